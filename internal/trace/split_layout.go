package trace

import (
	"bytes"
	"slices"
	"strconv"
	"strings"
)

// The layout of a file is told from its first lines.
const (
	sampleRows  = 500
	sampleBytes = 1 << 18
)

// layout is how a file is set out.
type layout struct {
	separator byte
	pattern   string          // of a usual row
	labels    map[string]bool // the first fields of the lines that have values
	preamble  []line          // the titles, comments and headings
	rows      []line          // the sample's rows of data
}

func takeSample(lines *lineReader) (sample []line, err error) {
	for rows, size := 0, 0; rows < sampleRows && size < sampleBytes; {
		l, more := lines.next()
		if !more {
			break
		}
		if !l.comment {
			rows, size = rows+1, size+len(l.text)
		} else if n := len(sample); n >= sampleRows && sample[n-1].comment {
			sample = sample[:n-1] // of a long run of comments, only the last can head the columns
		}
		if l.comment {
			l.text = l.text[:min(len(l.text), sampleBytes/16)]
		}
		l.text = bytes.Clone(l.text)
		sample = append(sample, l)
	}
	return sample, lines.err
}

func findLayout(sample []line, format Format) (*layout, error) {
	l, err := newLayout(sample, bestSeparator(sample))
	if err != nil || l.separator != spaces || len(l.starts()) > 1 {
		return l, err
	}
	if separates, err := l.commaSeparates(format); err != nil || !separates {
		return l, err
	}
	return newLayout(sample, ',')
}

func (l *layout) fields(s line) [][]byte { return split(nil, s.text, l.separator) }

// newLayout takes the commonest pattern for that of a row, and all before the first row for the preamble.
func newLayout(sample []line, separator byte) (*layout, error) {
	l, seen := &layout{separator: separator, labels: make(map[string]bool)}, make(map[string]int)
	for _, s := range sample {
		fields := l.fields(s)
		if pattern := patternOf(fields); !s.comment && countValues(pattern) > 0 {
			l.labels[string(fields[0])] = true
			if seen[pattern]++; seen[pattern] >= seen[l.pattern] {
				l.pattern = pattern
			}
		}
	}
	first := slices.IndexFunc(sample, l.isRow)
	if l.pattern == "" || first < 0 {
		return nil, errorf(0, "", "holds no rows of numbers: give one line to each packet, interval or frame, with plain numbers and no units; %s", timeForms)
	}
	if first > 0 && sample[first-1].number == sample[first].number-1 && l.isNearlyRow(sample[first-1]) {
		// Straight under a heading it is a row, which is judged by the columns that are read.
		top := first - 1
		for top > 0 && l.isNearlyRow(sample[top-1]) {
			top--
		}
		if above := sample[first-1]; top == 0 || len(patternOf(l.fields(sample[top-1]))) != len(l.pattern) {
			return nil, errorf(above.number, "", "%q is neither a heading nor a row like those below: mend it, or if it is a title, start it with #", above.text)
		}
		first = top
	}
	l.preamble = sample[:first:first]
	l.rows = slices.DeleteFunc(slices.Clone(sample[first:]), func(s line) bool { return s.comment })
	return l, nil
}

// isNearlyRow reports whether a line above the rows may be one of them, spoilt.
func (l *layout) isNearlyRow(above line) bool {
	fields := l.fields(above)
	pattern := patternOf(fields)
	switch values := countValues(pattern); {
	case values == 0 || above.comment || l.isIndexHeading(fields):
		return false
	case len(pattern) == len(l.pattern)+1: // a stray word; but "Run 12" is a title
		return values == countValues(l.pattern) && !strings.Contains(pattern, string(stampField)) && (values > 1 || bytes.ContainsAny(above.text, ".,"))
	}
	return len(pattern) == len(l.pattern)
}

// isRow reports whether a line is meant as data, so that a fault in it is not skipped as a title.
func (l *layout) isRow(s line) bool {
	fields := l.fields(s)
	if s.comment || l.pattern == "" || l.isIndexHeading(fields) {
		return false
	}
	pattern, agree, differ := patternOf(fields), 0, 0
	for i := range min(len(pattern), len(l.pattern)) {
		switch usual, letter := l.pattern[i], pattern[i]; {
		case usual != numberField && usual != stampField, letter == emptyField:
		case letter == usual, usual == stampField && letter == dateField, letter == textField && spoiltValue.Match(fields[i]),
			usual == stampField && letter == textField && isDigit(fields[i][0]) && len(pattern) == len(l.pattern):
			if agree++; i == 0 {
				return true
			}
		default:
			differ++
		}
	}
	// A row whose one value is missing still starts as the others do.
	if countValues(pattern) == 0 && len(fields) >= len(l.pattern) && len(pattern) > 0 && pattern[0] == l.pattern[0] && l.separator != spaces {
		return agree > 0 && differ == 0 || pattern[0] == dateField && len(fields) == len(l.pattern) || len(fields[0]) > 0 && l.labels[string(fields[0])]
	}
	whole := len(pattern) == len(l.pattern)
	return agree > 0 && differ == 0 && (whole || pattern[0] != emptyField) || whole && agree > differ
}

// countsUp reports whether the fields are 0, 1, 2 and so on, as pandas heads columns that have no names.
func countsUp(fields [][]byte) bool {
	for i, field := range fields {
		if string(field) != strconv.Itoa(i) {
			return false
		}
	}
	return len(fields) > 0
}

// isIndexHeading recognises those names after the empty one of pandas' index.
func (l *layout) isIndexHeading(fields [][]byte) bool {
	return len(fields) > 1 && len(fields[0]) == 0 && countsUp(fields[1:])
}

// dropNumberedHeading moves a first row of 0, or of 0,1,2, to the preamble if the rows below show
// that it is none of them: by a column far above its name, by how they are written, or by a clock
// that is far past 0.
func (l *layout) dropNumberedHeading(format Format) (dropped bool) {
	const farAbove, farPast = 20, 100 // times the name; times the longest gap
	names := l.fields(l.rows[0])
	if _, headed := l.lineAbove(); headed || len(l.rows) < 3 || !countsUp(names) {
		return false
	}
	dropped = format.Time.Name == "0" || format.Size.Name == "0"
	for i := range names {
		values := l.numbersIn(i, l.rows[1:])
		switch {
		case len(values) == 0:
			dropped = true
		case i > 0:
			dropped = dropped || slices.Min(values) > float64(farAbove*i)
		case format.Kind.ByInterval() && len(names) == 1:
			// A program that writes 4800.0 would have written 0.0.
			dropped = dropped || slices.ContainsFunc(l.rows, func(s line) bool { return bytes.HasSuffix(s.text, []byte(".0")) }) &&
				!slices.ContainsFunc(l.rows[1:], func(s line) bool { return !bytes.Contains(s.text, []byte(".")) })
		case format.Kind == Times && format.Time.Number <= 1 && slices.IsSorted(values):
			span := values[len(values)-1] - values[0]
			dropped = dropped || span > 0 && values[0] > max(span, farPast*longestGap(values))
		}
	}
	if dropped {
		l.preamble, l.rows = append(l.preamble, l.rows[0]), l.rows[1:]
	}
	return dropped
}

// mayHideHeading reports a first row of 0 that stayed among gaps or counts, whose values cannot show it up.
// A column that is picked by its number says that it has no name.
func (l *layout) mayHideHeading(format Format) bool {
	names := l.fields(l.rows[0])
	return format.Kind != Times && len(l.preamble) == 0 && len(names) == 1 && countsUp(names) && format.Time.Number+format.Size.Number == 0
}

// numbersIn returns the numbers in a field of the rows, roughly: a decimal mark in doubt is a point.
func (l *layout) numbersIn(index int, rows []line) (values []float64) {
	for _, row := range rows {
		if fields := l.fields(row); index < len(fields) {
			for _, mark := range []byte{'.', ','} {
				if x, ok := parsePlain(plainForm(nil, fields[index], mark)); ok {
					values = append(values, x)
					break
				}
			}
		}
	}
	return values
}

// starts returns the field at which each column starts, as a reader would count them: a stamp is
// one column, and tabs that only line the columns up are none.
func (l *layout) starts() (fields []int) {
	for i, letter := range l.pattern {
		if letter != restOfStamp && (letter != emptyField || l.separator != '\t') {
			fields = append(fields, i)
		}
	}
	return fields
}

// typeAt returns the usual type of a field.
func (l *layout) typeAt(index int) byte {
	if index < 0 || index >= len(l.pattern) {
		return emptyField
	}
	return l.pattern[index]
}

// usualRow returns the fields of the first row that has the usual pattern.
func (l *layout) usualRow() [][]byte {
	for _, row := range l.rows {
		if fields := l.fields(row); patternOf(fields) == l.pattern {
			return fields
		}
	}
	fields := l.fields(l.rows[0])
	return append(fields, make([][]byte, max(0, len(l.pattern)-len(fields)))...)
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

// likelyDecimal returns the mark that the sample's numbers prove to be decimal, if they prove just one.
func (l *layout) likelyDecimal() byte {
	var point, comma bool
	for _, row := range l.rows {
		for _, field := range l.fields(row) {
			withPoint, withComma := readings(field)
			point, comma = point || withPoint && !withComma, comma || withComma && !withPoint
		}
	}
	switch {
	case point && !comma:
		return '.'
	case comma && !point:
		return ','
	}
	return 0
}
