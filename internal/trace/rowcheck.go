package trace

import (
	"bytes"
	"regexp"
	"strings"
)

// rowCheck is what every row must have in common with the first.
type rowCheck struct {
	*layout
	first          line
	fields, filled int
	headed         int       // the columns that the line above names
	heading        []byte    // that line, which files joined end to end repeat
	beforeText     bool      // the wanted columns precede all text but a tag; text may hold separators
	tag            []byte    // the text that starts the first row, as "frame" starts those of ffprobe
	readsFirst     bool      // the first column is wanted, and so is checked as it is read
	withUnit       []*column // those followed by a unit in each row, as in "10 ms"
}

func (l *layout) newRowCheck(wanted []*column) rowCheck {
	fields := split(nil, l.rows[0].text, l.separator)
	r := rowCheck{layout: l, first: l.rows[0], fields: len(fields), filled: filled(fields), beforeText: true}
	if l.pattern[0] == 't' {
		r.tag = fields[0]
	}
	for _, c := range wanted {
		r.beforeText = r.beforeText && c.index <= strings.Index(l.pattern[1:], "t")
		r.readsFirst = r.readsFirst || c.index == 0
		if c.index+1 < len(fields) && sameQuantity(string(fields[c.index+1]), c.Unit) {
			r.withUnit = append(r.withUnit, c)
		}
	}
	if headings := l.headings(); len(headings) > 0 && l.separator != spaces {
		r.headed = len(headings[0].names)
	}
	above, _ := l.lineAbove()
	r.heading = above.text
	return r
}

// checkHeadingWidth catches a CSV file whose numbers hold commas with no quotes round them.
func (l *layout) checkHeadingWidth() error {
	above, _ := l.lineAbove()
	names, first := filled(split(nil, above.text, ',')), l.rows[0].number
	if l.separator == ',' && names > 1 && above.number == first-1 && len(l.headings()) == 0 {
		return errorf(first, "", "has %d fields under a heading of %d: if commas stand within numbers, save the file "+
			"with semicolons between its columns; if line %d is a title, start it with #", len(l.pattern), names, above.number)
	}
	return nil
}

var summaryWord = regexp.MustCompile(`(?i)^((grand |sub)?totals?|sum|mean|average)\b`)

// check refuses a row whose columns may have shifted, one in another unit, and one that sums up the others.
func (r *rowCheck) check(fields [][]byte, number int) error {
	n, label := filled(fields), fields[0]
	if n != r.filled && len(fields) != r.fields && n > r.headed && !(r.beforeText && (r.tag == nil || bytes.Equal(label, r.tag))) {
		return errorf(number, "", "has %d fields where line %d has %d: mend the row, or start it with # to skip it", n, r.first.number, r.filled)
	}
	for _, c := range r.withUnit {
		if next := c.index + 1; next < n && string(fields[next]) != c.Unit && contradicts(string(fields[next]), c.Unit) {
			return errorf(number, c.UnitKey, "is %q, but this row says %s %s: mend the one that is wrong, and give all rows one unit", c.Unit, fields[c.index], fields[next])
		}
	}
	if len(label) > 0 && isDigit(label[0]) || r.readsFirst {
		return nil
	}
	if r.pattern[0] == 'n' && !isNumber(label) || len(label) >= len("sum") && summaryWord.Match(label) {
		return errorf(number, "", "starts with %q, unlike the rows above: if it is a total or a note, remove it or start it with #", label)
	}
	return nil
}

// checkNotAList refuses numbers that run along a line, of which only one would be read.
func (l *layout) checkNotAList() error {
	first := l.rows[0]
	const widestRow = 16
	if listStart.Match(first.text) || len(l.rows) == 1 && strings.Count(l.pattern, "n") > widestRow {
		return errorf(first.number, "", "holds a list of numbers: give each packet, interval or frame a line of its own, with no brackets")
	}
	return nil
}

// listStart matches a list as JSON, Python, NumPy and MATLAB print one, but not "[12.5] text" in a log.
var listStart = regexp.MustCompile(`^\s*\[[\[\s]*[\d.e+-]+([,; ]+[\d.e+-]+){2}`)

// checkNotTimes refuses gaps that keep growing, which are times under the wrong kind.
func checkNotTimes(gaps []float64) error {
	const beyondChance = 500
	rises := 0
	for i := 1; i < len(gaps); i++ {
		if gaps[i] < gaps[i-1] {
			return nil
		} else if gaps[i] > gaps[i-1] {
			rises++
		}
	}
	if rises < beyondChance {
		return nil
	}
	return errorf(0, "kind", `is "gaps", but none of the %d values is less than the one before: check the column, or set kind to "times"`, len(gaps))
}
