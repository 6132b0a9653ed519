package trace

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
)

// The layout of a file is told from its first lines.
const (
	sampleRows  = 500
	sampleBytes = 1 << 18
	maxRowBytes = 1 << 20
)

// line is a line of the sample that is not blank.
type line struct {
	number  int
	offset  int    // in the text
	text    []byte // without a comment's mark
	comment bool
}

// layout is how a file is set out.
type layout struct {
	separator byte
	// pattern has a letter for each field of a usual row: n for a number, t for text, - for none.
	pattern  string
	preamble []line // the titles, comments and headings
	rows     []line // the sample's rows of data
}

func takeSample(text []byte) (sample []line, err error) {
	rest := text
	for number, rows, size := 1, 0, 0; len(rest) > 0 && rows < sampleRows && size < sampleBytes; number++ {
		l := line{number: number, offset: len(text) - len(rest)}
		if l.text, rest = cutLine(rest); len(l.text) > maxRowBytes {
			return nil, tooLong(number)
		}
		if words, isComment := cutComment(l.text); isComment {
			l.text, l.comment = words, true
		} else if isBlank(l.text) {
			continue
		} else {
			rows, size = rows+1, size+len(l.text)
		}
		// Of a long run of comments, only the last can head the columns.
		if n := len(sample); l.comment && n >= sampleRows && sample[n-1].comment {
			sample = sample[:n-1]
		}
		sample = append(sample, l)
	}
	return sample, nil
}

func tooLong(line int) error {
	return errorf(line, "", "the line is longer than the limit of %d MiB: give each packet, interval or frame a line of its own", maxRowBytes>>20)
}

func findLayout(text []byte, format Format) (*layout, error) {
	sample, err := takeSample(text)
	if err != nil {
		return nil, err
	}
	l, err := newLayout(sample, bestSeparator(sample))
	if err != nil || l.separator != spaces || len(l.pattern) > 1 {
		return l, err
	}
	if separates, err := l.commaSeparates(format); err != nil || !separates {
		return l, err
	}
	return newLayout(sample, ',')
}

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

// spoiltNumber matches what was meant as a value, however unreadable, but not a date.
var spoiltNumber = regexp.MustCompile(`(?i)^([-+−]?([.,]?\d[^-/:]*(e-\d+)?|nan|inf|infinity)|na|n/a|null|#.*)$`)

func patternOf(text []byte, separator byte, isValue func([]byte) bool) string {
	fields := split(nil, text, separator)
	pattern := bytes.Repeat([]byte{'t'}, filled(fields))
	for i := range pattern {
		if len(fields[i]) == 0 {
			pattern[i] = '-'
		} else if isValue(fields[i]) {
			pattern[i] = 'n'
		}
	}
	return string(pattern)
}

// newLayout takes the commonest pattern for that of a row, and all before the first row for the preamble.
func newLayout(sample []line, separator byte) (*layout, error) {
	l, seen := &layout{separator: separator}, make(map[string]int)
	for _, s := range sample {
		if pattern := patternOf(s.text, separator, isNumber); !s.comment && strings.Contains(pattern, "n") {
			if seen[pattern]++; seen[pattern] >= seen[l.pattern] {
				l.pattern = pattern
			}
		}
	}
	first := slices.IndexFunc(sample, l.isRow)
	if l.pattern == "" || first < 0 {
		return nil, errorf(0, "", "holds no rows of numbers: give one line to each packet, interval or frame, with plain numbers and no units")
	}
	l.preamble = sample[:first]
	l.rows = slices.DeleteFunc(slices.Clone(sample[first:]), func(s line) bool { return s.comment })
	if above, found := l.lineAbove(); found && above.number == l.rows[0].number-1 {
		pattern := patternOf(above.text, separator, isNumber)
		if len(pattern) == len(l.pattern) && pattern[0] != '-' && strings.Contains(pattern, "n") {
			return nil, errorf(above.number, "", "%q is neither a heading nor a row like those below: mend it, or start it with # to skip it", above.text)
		}
	}
	return l, nil
}

// isRow reports whether a line is meant as data, so that a fault in it is not skipped as a title.
func (l *layout) isRow(s line) bool {
	pattern := patternOf(s.text, l.separator, func(field []byte) bool { return isNumber(field) || spoiltNumber.Match(field) })
	matches := false
	for i := range min(len(pattern), len(l.pattern)) {
		switch {
		case l.pattern[i] != 'n':
		case i == 0: // also for an index column, whose heading is empty
			return pattern[0] == 'n' && !s.comment
		case pattern[i] == 't':
			return false
		default:
			matches = matches || pattern[i] == 'n'
		}
	}
	return matches && !s.comment
}

// lineAbove returns the last line before the rows that is not a comment.
func (l *layout) lineAbove() (above line, found bool) {
	for _, s := range slices.Backward(l.preamble) {
		if !s.comment {
			return s, true
		}
	}
	return above, false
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

// decimalMarks reports which marks the sample's numbers prove to be decimal.
func (l *layout) decimalMarks() (point, comma bool) {
	for _, row := range l.rows {
		for _, field := range split(nil, row.text, l.separator) {
			withPoint, withComma := readings(field)
			point, comma = point || withPoint && !withComma, comma || withComma && !withPoint
		}
	}
	return point, comma
}
