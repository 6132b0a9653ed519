package trace

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/atmsim/atmsim/internal/base/text"
)

// table is the columns that were read, in the file's order and not yet interpreted.
type table struct {
	// times holds gaps, or readings of a clock less the origin. Sizes that are a running total are less firstTotal.
	times, sizes       []float64
	origin, firstTotal stamp
	clock              clockKind
	lines              []int32  // of each row; in a capture, its packet's number
	ports              []uint16 // the interface of each packet of a capture
	// beside holds the stamps of counts that are timed by their interval, in units of besideUnit seconds (0 if not known).
	beside     []float64
	besideUnit float64
	besideName string
	// dateOrder is the order in which the dates must be read again, if it is not the one assumed.
	dateOrder DateOrder
	notes     []string
}

func (t *table) note(format string, args ...any) {
	t.notes = append(t.notes, fmt.Sprintf(format, args...))
}

// push is append for a long column, which it copies less often.
func push[T any](column []T, value T) []T {
	if len(column) == cap(column) {
		column = append(make([]T, 0, max(64, 2*len(column))), column...)
	}
	return append(column, value)
}

// rowReader takes the rows of a text through their columns, into a table.
type rowReader struct {
	*layout
	format               Format
	assumed              DateOrder
	times, sizes, beside *column // nil where there is none
	table                *table
}

// readText splits a text into rows and types their columns.
func readText(stream *bufio.Reader, format Format, assumed DateOrder) (*table, error) {
	lines := newLineReader(stream)
	sample, err := takeSample(lines)
	if err != nil {
		return nil, err
	}
	isList, err := isMarkedList(sample)
	if err != nil {
		return nil, err
	} else if isList {
		return readList(sample, lines, format, assumed)
	}
	l, err := findLayout(sample, format)
	if err != nil {
		return nil, err
	}
	r := &rowReader{layout: l, format: format, assumed: assumed, table: &table{}}
	if l.dropNumberedHeading(format) {
		above, _ := l.lineAbove()
		r.table.note("line %d, %q, was taken for a heading, as pandas writes one over columns with no names", above.number, above.text)
	} else if l.mayHideHeading(format) {
		r.table.note(`line %d, "0", was read as data, but pandas heads a column with no name so: `+
			`if it is a heading, set column = "0"; if it is data, set column = 1`, l.rows[0].number)
	}
	p := &picker{layout: l, headings: l.headings()}
	if name := cmp.Or(format.Time.Name, format.Size.Name); l.isWrapped() || sameName(name, allColumns) && !slices.ContainsFunc(p.heading().names, func(n string) bool { return sameName(n, name) }) {
		return readList(sample, lines, format, assumed)
	}
	if err := l.checkHeadingWidth(); err != nil {
		return nil, err
	}
	return r.readTable(p, lines)
}

// openColumns makes the columns that the format asks for.
func (r *rowReader) openColumns() {
	f := r.format
	if f.Time.Key != "" && f.Kind == Gaps {
		r.times = r.newColumn(f.Time, durations)
	} else if f.Time.Key != "" {
		r.times = r.newColumn(f.Time, instants)
	}
	if f.Size.Key != "" && f.Cumulative == Yes {
		r.sizes = r.newColumn(f.Size, totals)
	} else if f.Size.Key != "" {
		r.sizes = r.newColumn(f.Size, amounts)
	}
}

func (r *rowReader) newColumn(c Column, role role) *column {
	return &column{
		Column: c, role: role, decimal: cmp.Or(r.format.Decimal, r.likelyDecimal()), decimalGiven: r.format.Decimal != 0,
		calendar: calendar{order: r.assumed}, stampsCounts: r.format.Kind == Counts,
	}
}

func (r *rowReader) wanted() []*column {
	return slices.DeleteFunc([]*column{r.times, r.sizes}, func(c *column) bool { return c == nil })
}

// place finds the fields of the columns, and holds their headings to their units.
func (r *rowReader) place(p *picker) (err error) {
	if note := p.chooseNumbering(r.format); note != "" {
		r.table.note("%s", note)
	}
	r.openColumns()
	for _, c := range r.wanted() {
		if c.index, err = p.locate(c.Column, c.role == instants); err != nil {
			return err
		}
		c.parts, c.heading = []int{c.index}, p.heading().name(c.index)
		if usual := r.usualRow(); c.role == instants || c.role == durations && c.index < len(usual) && typeOf(usual[c.index]) != stampField {
			c.parts = p.partsOf(c.index)
		}
		if kind := r.typeAt(c.index); kind != stampField && kind != restOfStamp && kind != dateField {
			if err := c.checkUnit(p.heading().line, r.format.Interval); err != nil {
				return err
			}
		}
	}
	if r.times != nil && r.sizes != nil && slices.Contains(r.times.parts, r.sizes.index) {
		return errorf(0, r.sizes.Key, "is column %d, which also holds the times: give each its own column", r.sizes.index+1)
	}
	if r.format.Kind == Counts && r.times == nil {
		if index, found := p.stampsBeside(r.sizes.index); found {
			r.beside = r.newColumn(Column{}, instants)
			r.beside.index, r.beside.parts, r.beside.heading = index, p.partsOf(index), p.heading().name(index)
		}
	}
	return nil
}

func (r *rowReader) readTable(p *picker, lines *lineReader) (*table, error) {
	if err := r.place(p); err != nil {
		return nil, err
	}
	filter, matched := newFilter(r.format.Where), make([]int, len(r.format.Where))
	for i, match := range r.format.Where {
		var err error
		if matched[i], err = p.locate(match.Column, false); err != nil {
			return nil, err
		}
	}
	wanted := r.wanted()
	usual := p.newRowCheck(wanted, r.times != nil && r.times.role == instants)
	above, _ := r.lineAbove()
	var fields [][]byte
	matchedField := func(match int) []byte {
		if matched[match] >= len(fields) {
			return nil
		}
		return fields[matched[match]]
	}
	var skipped float64 // the gaps of the rows left out since the last one kept
	err := r.eachRow(lines, func(row line) error {
		// Files joined end to end repeat their heading.
		if fields = split(fields[:0], row.text, r.separator); len(fields) == 0 || bytes.Equal(row.text, above.text) {
			return nil
		}
		if !filter.passes(matchedField) {
			gap, err := r.gapOf(fields, row.number)
			skipped += gap
			return err
		}
		if err := usual.check(fields, row.number); err != nil {
			return err
		}
		for _, c := range wanted {
			if err := c.read(fields, row.number); err != nil {
				return err
			}
		}
		if skipped > 0 {
			r.times.values[len(r.times.values)-1] += skipped
			skipped = 0
		}
		if r.beside != nil && r.beside.read(fields, row.number) != nil {
			r.beside = nil // only the columns that are used need to be sound
		}
		r.table.lines = push(r.table.lines, int32(row.number))
		return nil
	})
	if err == nil && len(r.table.lines) == 0 {
		err = noneKept(r.format.Where, filter.seen)
	}
	if err == nil {
		err = usual.finish(r.table, wanted[len(wanted)-1].values)
	}
	if err != nil {
		return nil, p.withListMend(err, r.format)
	}
	p.checkSample(r.table, r.format, matched)
	return r.finish()
}

// gapOf reads the gap of a row that is left out, since its time passes all the same.
func (r *rowReader) gapOf(fields [][]byte, line int) (float64, error) {
	if r.format.Kind != Gaps {
		return 0, nil
	}
	if err := r.times.read(fields, line); err != nil {
		return 0, err
	}
	last := len(r.times.values) - 1
	gap := r.times.values[last]
	r.times.values = r.times.values[:last]
	return gap, nil
}

// eachRow visits the sample's rows, and then the rest of the file's.
func (l *layout) eachRow(rest *lineReader, visit func(line) error) error {
	for _, row := range l.rows {
		if err := visit(row); err != nil {
			return err
		}
	}
	for {
		row, more := rest.next()
		if !more {
			return rest.err
		} else if row.comment {
			continue
		} else if err := visit(row); err != nil {
			return err
		}
	}
}

// finish settles what only the whole of a column can show, and fills the table.
func (r *rowReader) finish() (*table, error) {
	t := r.table
	if len(t.lines) == 0 {
		return nil, errorf(0, "", "holds no numbers: check that it is the right file")
	}
	for _, c := range r.wanted() {
		if err := c.checkMarks(r.format.Kind); err != nil {
			return nil, err
		}
	}
	if c := r.sizes; c != nil {
		if t.sizes, t.firstTotal = c.values, c.origin; c.repeats > 0 {
			t.note("%s has several values in %s, as for a tunnelled packet: the first, which is the outer, was taken", c.heading, text.Counted(c.repeats, "row"))
		}
	}
	c := cmp.Or(r.times, r.beside)
	if c == nil {
		return t, nil
	}
	order, err := c.calendar.settle(r.format.DateOrder)
	if err == nil && len(c.calendar.open) > 0 && order != r.assumed {
		t.dateOrder = order
	}
	if c == r.times {
		if t.times, t.origin, t.clock = c.values, c.origin, c.clock; c.midnights > 0 {
			t.note("its times of day pass midnight %s: with no dates, a day with no row cannot be seen", text.Counted(c.midnights, "time"))
		}
		if c.lacksSeconds {
			t.note("its times were read as hours and minutes")
		}
		return t, err
	} else if err == nil {
		t.beside, t.besideName, t.besideUnit = c.values, fmt.Sprintf("%q", c.heading), c.likelyUnit()
		if c.heading == "" {
			t.besideName = fmt.Sprint(c.index + 1)
		}
	}
	return t, nil
}

// likelyUnit returns the seconds in the unit of a column of times that was given none, or 0.
func (c *column) likelyUnit() float64 {
	if c.clock != counted {
		return 1
	} else if stated, found := timeUnitIn(c.heading); found {
		return stated.sizes[0]
	}
	return unixUnit(c.origin.value())
}
