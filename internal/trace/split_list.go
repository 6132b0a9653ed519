package trace

import (
	"bytes"
	"errors"
	"regexp"
	"slices"
	"strings"
)

// A list is one series whose numbers run along the lines, as R, Python, MATLAB and JSON write it.

// allColumns, as a column's name, reads a file as a list.
const allColumns = "all"

const listMend = `if the file is one series wrapped over its lines, set column to "all", or give each value a line of its own`

var (
	// listOpening matches the start of a list, but not "[12.5] text" in a log.
	listOpening = regexp.MustCompile(`^\s*([\w.]+\s*(<-|=)\s*)?(c\(|(np\.)?(array\()?\[)[\[\s]*($|[\d.eL+-]+([,; ]+[\d.eL+-]+){2})`)
	// listMarks matches what stands round the numbers of a list: R's indices, a name, brackets and a type.
	listMarks  = regexp.MustCompile(`^\s*\[\d+\]\s|^\s*[\w.]+\s*(<-|=)|\b(c|(np\.)?array)\(|dtype=\w+|[\[\]()]|;\s*$|L\b`)
	printedByR = regexp.MustCompile(`^\s*\[1\]\s+\S+\s+\S`)
)

// isMarkedList reports whether the sample's brackets show a list. Several of them are a matrix's rows.
func isMarkedList(sample []line) (isList bool, err error) {
	var first *line
	opened, numbered := 0, false
	for i, s := range sample {
		if s.comment {
			continue
		}
		if first == nil && (listOpening.Match(s.text) || printedByR.Match(s.text)) {
			first = &sample[i]
		}
		opened += bytes.Count(s.text, []byte{'['}) + bytes.Count(s.text, []byte("c("))
		numbered = numbered || bytes.HasPrefix(bytes.TrimSpace(s.text), []byte("[2]"))
	}
	switch {
	case first == nil:
		return false, nil
	case printedByR.Match(first.text):
		return !numbered, nil
	case opened > 1:
		return false, errorf(first.number, "", "holds lists of numbers: give each packet, interval or frame a line of its own, with no brackets")
	}
	return true, nil
}

// isWrapped reports whether the rows, which are all the file's, can only be a list: they are bare
// numbers, of which the last line has fewer, or which fill one long line.
func (l *layout) isWrapped() bool {
	const widestRow = 16
	n := len(l.rows)
	last := filled(l.fields(l.rows[n-1]))
	return l.mayBeList() && (n == 1 && last > widestRow || n > 2 && last < len(l.pattern) && l.columnsAreAlike())
}

func (l *layout) mayBeList() bool {
	return len(l.pattern) > 1 && strings.Trim(l.pattern, string(numberField)) == "" && len(l.headings()) == 0
}

// columnsAreAlike reports whether three columns or more all hold values of one range, as a list's
// do and a table's seldom.
func (l *layout) columnsAreAlike() bool {
	if len(l.pattern) < 3 || !l.mayBeList() {
		return false
	}
	const mostCompared = 32
	var lows, highs, all []float64
	for i := range min(len(l.pattern), mostCompared) {
		if values := l.numbersIn(i, l.rows); len(values) > 0 {
			lows, highs, all = append(lows, slices.Min(values)), append(highs, slices.Max(values)), append(all, values...)
		}
	}
	// Few rows leave the ranges apart by chance, so each is widened.
	return len(all) > 0 && slices.Max(lows) <= 2*slices.Min(highs)
}

// readList reads every number of the file into the format's one column.
func readList(sample []line, lines *lineReader, format Format, assumed DateOrder) (*table, error) {
	unmark := func(s line) line {
		s.text = listMarks.ReplaceAll(s.text, []byte{' '})
		return s
	}
	bare := make([]line, len(sample))
	for i, s := range sample {
		bare[i] = unmark(s)
	}
	r := &rowReader{layout: &layout{separator: bestSeparator(bare)}, format: format, assumed: assumed, table: &table{}}
	first := slices.IndexFunc(bare, func(s line) bool { return !s.comment && slices.ContainsFunc(r.fields(s), isNumber) })
	r.rows = slices.DeleteFunc(bare[max(first, 0):], func(s line) bool { return s.comment })
	r.openColumns()
	c := r.wanted()[0]
	if format.columns() > 1 || c.Number > 0 || c.Name != "" && !sameName(c.Name, allColumns) {
		return nil, errorf(r.rows[0].number, c.Key, "the file holds a list of numbers, and no columns: to read it as one series, pick no column")
	}
	err := r.eachRow(lines, func(s line) error {
		for _, field := range r.fields(unmark(s)) {
			if len(field) == 0 {
				continue
			} else if len(r.table.lines) == maxRows {
				return errorf(0, "", "has more than the limit of %d values: use a part of it", maxRows)
			} else if err := c.add(field, s.number); err != nil {
				return err
			}
			r.table.lines = append(r.table.lines, int32(s.number))
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return r.finish()
}

// withListMend adds to an error in a row that the file may be a list, whose last line is short.
func (l *layout) withListMend(err error, format Format) error {
	if bad, ok := errors.AsType[*Error](err); ok && bad.Line > 0 && format.columns() == 1 && l.columnsAreAlike() {
		bad.Problem += "; " + listMend
	}
	return err
}
