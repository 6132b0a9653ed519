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

// spoiltNumber matches what was meant as a value, however unreadable, but not a date.
var spoiltNumber = regexp.MustCompile(`(?i)^([-+−]?([.,]?\p{Nd}[^-/:]*(e-\d+)?|nan|inf|infinity)|na|n/a|null|#.*)$`)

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
	if above, found := l.lineAbove(); found && above.number == l.rows[0].number-1 && l.isNearlyRow(above) {
		return nil, errorf(above.number, "", "%q is neither a heading nor a row like those below: mend it, or start it with # to skip it", above.text)
	}
	return l, nil
}

// numberedHeading is what pandas writes above an index and columns that have no names.
var numberedHeading = regexp.MustCompile(`^[,;\t]0([,;\t]1([,;\t]\d+)*)?$`)

// isNearlyRow reports whether the line above the rows may be the first of them, spoilt.
func (l *layout) isNearlyRow(above line) bool {
	pattern := patternOf(above.text, l.separator, isNumber)
	switch numbers := strings.Count(pattern, "n"); {
	case numbers == 0 || numberedHeading.Match(above.text):
		return false
	case len(pattern) == len(l.pattern)+1: // a stray word; but "Run 12" is a title
		return numbers == strings.Count(l.pattern, "n") && (numbers > 1 || bytes.ContainsAny(above.text, ".,"))
	}
	return len(pattern) == len(l.pattern)
}

// isRow reports whether a line is meant as data, so that a fault in it is not skipped as a title.
func (l *layout) isRow(s line) bool {
	pattern := patternOf(s.text, l.separator, func(field []byte) bool { return isNumber(field) || spoiltNumber.Match(field) })
	matches := false
	for i := range min(len(pattern), len(l.pattern)) {
		switch {
		case l.pattern[i] != 'n':
		case i == 0:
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
