package trace

import (
	"regexp"
	"strings"
)

// rowCheck is what every row must have in common with the first.
type rowCheck struct {
	*layout
	first          line
	fields, filled int
	headed         int    // the columns that the line above names
	heading        []byte // that line, which files joined end to end repeat
	beforeText     bool   // the wanted columns precede all text, which may hold separators
	readsFirst     bool   // the first column is wanted, and so is checked as it is read
}

func (l *layout) newRowCheck(wanted []*column) rowCheck {
	fields := split(nil, l.rows[0].text, l.separator)
	r := rowCheck{layout: l, first: l.rows[0], fields: len(fields), filled: filled(fields), beforeText: true}
	for _, c := range wanted {
		r.beforeText = r.beforeText && c.index < strings.Index(l.pattern, "t")
		r.readsFirst = r.readsFirst || c.index == 0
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

// check refuses a row whose columns may have shifted, and one that sums up the others.
func (r *rowCheck) check(fields [][]byte, number int) error {
	n, label := filled(fields), fields[0]
	if n != r.filled && len(fields) != r.fields && n > r.headed && !r.beforeText {
		return errorf(number, "", "has %d fields where line %d has %d: mend the row, or start it with # to skip it", n, r.first.number, r.filled)
	}
	if len(label) > 0 && isDigit(label[0]) || r.readsFirst {
		return nil
	}
	if r.pattern[0] == 'n' && !isNumber(label) || len(label) >= len("sum") && summaryWord.Match(label) {
		return errorf(number, "", "starts with %q, unlike the rows above: if it is a total or a note, remove it or start it with #", label)
	}
	return nil
}
