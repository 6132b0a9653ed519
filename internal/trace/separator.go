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
			if l.comment || separator != spaces && len(fields) < 2 || !slices.ContainsFunc(fields, isNumber) {
				continue
			}
			if score++; !slices.ContainsFunc(fields, func(f []byte) bool { return isUncut(f, separator) && !isQuoted(f, l.text) }) {
				score++
			}
			widths[len(fields)] = true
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

// isUniform reports whether all the lines that start with a number have one width.
func isUniform(sample []line, separator byte) bool {
	widths := make(map[int]bool)
	for _, l := range sample {
		if fields := split(nil, l.text, separator); !l.comment && len(fields) > 0 && isNumber(fields[0]) {
			widths[len(fields)] = true
		}
	}
	return len(widths) == 1
}

var zeroAfterComma = regexp.MustCompile(`,0\d`)

// commaSeparates decides between two columns and one, for rows such as 1,5.
func (l *layout) commaSeparates(format Format) (bool, error) {
	var example line
	commas, zeroLed := make(map[int]bool), false
	for _, row := range l.rows {
		n := len(split(nil, row.text, ',')) - 1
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
	case column.Number > 1 || column.Name != "" || format.Time.Key != "" && format.Size.Key != "" || filled(split(nil, above.text, ',')) > 1:
		return true, nil
	case len(commas) > 1 || headed && !strings.ContainsAny(bareName(heading), " ,") || zeroLed && column.Number == 0 && format.Decimal == 0:
		return false, nil
	case format.Decimal == '.':
		return true, nil
	}
	return false, errorf(example.number, "decimal", `%q may be one number with a decimal comma, or several columns: `+
		`set decimal to "," for the first, or to "." for the second`, bytes.TrimSpace(example.text))
}
