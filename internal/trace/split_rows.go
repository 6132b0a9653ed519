package trace

import (
	"bytes"
	"regexp"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"

	"github.com/atmsim/atmsim/internal/base/text"
)

// rowCheck holds each row to the usual one, as far as the columns that are read depend on it.
type rowCheck struct {
	*layout
	width, filled int       // of a usual row
	headed        int       // the columns that the heading names
	last          int       // the last field that is read
	leading       bool      // so are all before it
	timed         bool      // a time is read, which no total or note has
	withUnit      []*column // those followed by a unit in each row, as in "10 ms"
	// uneven is the first of the unevenRows whose width differs with nothing to show why.
	uneven, unevenRows int
	// footer starts the rows at the end that are not labelled as the others are.
	footer line
}

func (p *picker) newRowCheck(wanted []*column, timed bool) *rowCheck {
	usual := p.usualRow()
	r := &rowCheck{layout: p.layout, width: len(usual), filled: len(p.pattern), timed: timed}
	read := 0
	for _, c := range wanted {
		r.last, read = max(r.last, slices.Max(c.parts)), read+len(c.parts)
		if c.index+1 < len(usual) && sameQuantity(string(usual[c.index+1]), c.Unit) {
			r.withUnit = append(r.withUnit, c)
		}
	}
	if r.leading = read > r.last; p.separator != spaces {
		r.headed = len(p.heading().names)
	}
	return r
}

var summaryWord = regexp.MustCompile(`(?i)^((grand |sub)?totals?|sum|mean|average)\b`)

// check refuses a row whose columns have shifted, one in another unit, and one that sums up the others.
func (r *rowCheck) check(fields [][]byte, number int) error {
	n, label := filled(fields), fields[0]
	if n != r.filled && len(fields) != r.width && n > r.headed {
		if err := r.checkWidth(fields[:n], number); err != nil {
			return err
		}
	}
	for _, c := range r.withUnit {
		if next := c.index + 1; next < n && string(fields[next]) != c.Unit && contradicts(string(fields[next]), c.Unit) {
			return errorf(number, c.UnitKey, "is %q, but this row says %s %s: mend the one that is wrong, and give all rows one unit", c.Unit, fields[c.index], fields[next])
		}
	}
	switch {
	case len(label) > 0 && isDigit(label[0]) || r.timed || r.leading:
		r.footer = line{}
	case len(label) >= len("sum") && summaryWord.Match(label):
		return footerError(number, label)
	case r.pattern[0] == textField && len(label) > 0 || r.pattern[0] == emptyField || typeOf(label) == r.pattern[0] || len(label) > 0 && r.typeAt(1) == restOfStamp:
		r.footer = line{}
	case r.footer.number == 0:
		r.footer = line{number: number, text: slices.Clone(label)}
	}
	return nil
}

// checkWidth judges a row with more or fewer fields than usual. Its columns are in place if it has the
// usual types up to the first text after them, or up to text of its own where a usual row ends.
func (r *rowCheck) checkWidth(fields [][]byte, number int) error {
	if len(fields) <= r.last {
		return nil // the column says that it has no value
	}
	anchor := r.last + 1
	for anchor < r.filled && r.pattern[anchor] != textField {
		anchor++
	}
	same := 0
	for ; same < min(anchor+1, len(fields)); same++ {
		usual, field := r.typeAt(same), fields[same]
		if usual == stampField || usual == restOfStamp || len(field) == 0 || usual == emptyField && same < r.filled {
			continue
		}
		if isValue := isDigit(field[0]) && isNumber(field) || usual == numberField && spoiltValue.Match(field); isValue != (usual == numberField) {
			break
		}
	}
	shorter := len(fields) < r.filled
	switch {
	case same > anchor, same == len(fields) && (same == anchor || r.separator != spaces):
		return nil
	case same > r.last && r.last > 1 && r.pattern[min(r.last, r.filled)-1] == textField && (r.separator == spaces || !r.mayBeCutNumber(fields[r.last:], 0)):
		return nil // or up to text just before the last of them, as in tshark's "TCP 1500 …"
	case same <= r.last, shorter && !r.leading && r.separator == spaces, !shorter && r.mayBeCutNumber(fields, r.last), !shorter && r.headed > 0 && r.separator == ',',
		!shorter && !r.leading && r.typeAt(anchor) == textField:
		return errorf(number, "", "has %d fields where the usual row has %d, so its columns may have shifted: mend the row, or pick rows with where; %s",
			len(fields), r.filled, noteMend)
	}
	if r.unevenRows++; r.uneven == 0 {
		r.uneven = number
	}
	return nil
}

// mayBeCutNumber reports whether the separator may have cut a number up to that field, as in 1,500.
func (r *rowCheck) mayBeCutNumber(fields [][]byte, last int) bool {
	for i := range last + 1 {
		if i+1 < len(fields) && (r.separator == ',' || r.separator == spaces) &&
			groupedByComma.Match(slices.Concat(fields[i], []byte{','}, fields[i+1])) {
			return true
		}
	}
	return false
}

func footerError(number int, label []byte) error {
	return errorf(number, "", "starts with %q, unlike the rows above: if it is a total or a note, remove it or start it with #", label)
}

// finish judges the rows at the end that have a word or nothing for a label. The last is a total if it adds up.
func (r *rowCheck) finish(t *table, values []float64) error {
	if r.unevenRows > 0 {
		t.note("it has %s, from line %d, with more or fewer fields than the usual %d: check that the columns which are read are in place there",
			text.Counted(r.unevenRows, "row"), r.uneven, r.filled)
	}
	if r.footer.number == 0 {
		return nil
	}
	n, label := len(values), r.footer.text
	sum := floats.SumCompensated(values[:n-1])
	if len(bytes.Trim(label, "-")) > 0 && !spoiltValue.Match(label) || n > 3 && scalar.EqualWithinRel(sum, values[n-1], 1e-6) {
		return footerError(r.footer.number, label)
	}
	return nil
}
