package trace

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
)

// bestSeparator returns the first separator that cuts the most lines into clean numbers.
func bestSeparator(sample []line) (best byte) {
	best, bestScore := spaces, 0
	for _, separator := range []byte{';', '|', '\t', spaces, ','} {
		score, widths := 0, make(map[int]bool)
		for _, l := range sample {
			fields := split(nil, l.text, separator)
			if l.comment || separator != spaces && len(fields) < 2 {
				continue
			}
			if pattern := patternOf(fields); countValues(pattern) > 0 {
				if score++; isCutCleanly(l.text, fields, pattern, separator) {
					score++
				}
				widths[len(fields)] = true
			}
		}
		// Rows of several widths suggest tabs that only line the columns up.
		if separator == '\t' && len(widths) > 1 && isUniform(sample, spaces) {
			continue
		}
		if score > bestScore {
			best, bestScore = separator, score
		}
	}
	return best
}

func isCutCleanly(text []byte, fields [][]byte, pattern string, separator byte) bool {
	for i, letter := range pattern {
		if letter != stampField && letter != restOfStamp && isUncut(fields[i], separator) && !isQuoted(fields[i], text) ||
			letter == numberField && separator == spaces && endsMoment(fields[:i+1]) {
			return false
		}
	}
	return true
}

// endsMoment recognises the last field of "10:00:00 +0200,64" or "2 May 2024,64", which is no number
// with a decimal comma.
func endsMoment(fields [][]byte) bool {
	last := len(fields) - 1
	head, _, hasComma := bytes.Cut(fields[last], []byte{','})
	for start := max(0, last-mostStampFields); hasComma && start < last; start++ {
		if _, isMoment := parseMoment(bytes.Join(append(fields[start:last:last], head), []byte{' '})); isMoment {
			return true
		}
	}
	return false
}

func isQuoted(field, line []byte) bool {
	return bytes.Contains(line, slices.Concat([]byte{'"'}, field, []byte{'"'}))
}

// isUncut reports whether a field looks like several that another separator would part.
func isUncut(field []byte, separator byte) bool {
	switch {
	case separator == ',' && groupedBySpace.Match(field):
		return bytes.ContainsRune(field, ' ')
	case isNumber(field):
		return false
	case separator == spaces:
		return bytes.ContainsAny(field, ",;|")
	}
	parts := bytes.FieldsFunc(field, func(r rune) bool { return strings.ContainsRune(" \t,;|", r) })
	return len(parts) > 0 && !slices.ContainsFunc(parts, func(part []byte) bool { return !isNumber(part) })
}

// isUniform reports whether all the lines that start with a value have one width.
func isUniform(sample []line, separator byte) bool {
	widths := make(map[int]bool)
	for _, l := range sample {
		if fields := split(nil, l.text, separator); !l.comment && len(fields) > 0 && countValues(patternOf(fields[:1])) > 0 {
			widths[len(fields)] = true
		}
	}
	return len(widths) == 1
}

var zeroAfterComma = regexp.MustCompile(`,0\d`)

// commaSeparates decides between two columns and one, for rows such as 1,5 or 10:00:00,26.
func (l *layout) commaSeparates(format Format) (bool, error) {
	var example line
	commas, zeroLed := make(map[int]bool), false
	for _, row := range l.rows {
		fields := split(nil, row.text, ',')
		n := len(fields) - 1 - strings.Count(patternOf(fields), string(restOfStamp))
		if commas[n], zeroLed = true, zeroLed || zeroAfterComma.Match(row.text); n > 0 && example.text == nil {
			example = row
		}
	}
	column := format.Time
	if column.Key == "" {
		column = format.Size
	}
	above, headed := l.lineAbove()
	heading := string(bytes.TrimSpace(above.text))
	switch {
	case example.text == nil || format.Decimal == ',' || column.Name != "" && namesColumn(heading, column.Name):
		return false, nil
	case column.Number > 1 || column.Name != "" || format.columns() > 1 || filled(split(nil, above.text, ',')) > 1,
		l.pattern[0] == stampField && format.Time.Key == "":
		return true, nil
	case len(commas) > 1 || headed && !strings.ContainsAny(bareName(heading), " ,") || zeroLed && column.Number == 0 && format.Decimal == 0:
		return false, nil
	case format.Decimal == '.':
		return true, nil
	}
	return false, errorf(example.number, "decimal", `%q may be one number with a decimal comma, or several columns: `+
		`set decimal to "," for the first, or to "." for the second`, bytes.TrimSpace(example.text))
}
