package trace

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/text"
)

// picker finds the fields of the columns that a format names.
type picker struct {
	*layout
	headings []heading
	// byColumn is set where a number counts columns as layout.starts does, and not fields.
	byColumn bool
}

func (p *picker) heading() heading {
	if len(p.headings) == 0 {
		return heading{}
	}
	return p.headings[0]
}

func (p *picker) fieldOf(number int, byColumn bool) int {
	if starts := p.starts(); byColumn && number <= len(starts) {
		return starts[number-1]
	} else if byColumn {
		return len(p.pattern) + number - len(starts) - 1
	}
	return number - 1
}

// chooseNumbering settles whether "2024-05-12 10:00:00 1500" has its size in column 2 or 3. Numbers
// count fields, as awk does, unless they make sense only as columns. It says so if both would do.
func (p *picker) chooseNumbering(format Format) (note string) {
	stamp := strings.Index(p.pattern, string([]byte{stampField, restOfStamp}))
	if stamp >= 0 && p.heading().name(stamp+1) != "" {
		return "" // the date and the time are columns in their own right
	}
	fits := func(byColumn bool) bool {
		if n := format.Size.Number; n > 0 && p.typeAt(p.fieldOf(n, byColumn)) != numberField {
			return false
		}
		n := format.Time.Number
		return n == 0 || strings.IndexByte("ns+", p.typeAt(p.fieldOf(n, byColumn))) >= 0
	}
	byField, byColumn := fits(false), fits(true)
	if byField && stamp >= 0 && p.separator != spaces && typeOf(p.usualRow()[stamp]) == dateField {
		return "" // and so they are between commas
	}
	p.byColumn = byColumn && (!byField || stamp >= 0 && format.Time.Number == stamp+1)
	if n := format.Size.Number; byField && byColumn && stamp >= 0 && n > stamp+1 {
		return fmt.Sprintf("%s = %d was taken for the column that starts with %s, since a date and time can count as one column or "+
			"as several: if that is the wrong one, give its neighbour's number", format.Size.Key, n, p.usualRow()[p.fieldOf(n, p.byColumn)])
	}
	return ""
}

// locate returns the index of a column's field.
func (p *picker) locate(c Column, holdsTimes bool) (int, error) {
	first := p.rows[0].number
	switch {
	case c.Name != "":
		return p.locateName(c)
	case c.Number > 0:
		if index := p.fieldOf(c.Number, p.byColumn); index < max(len(p.pattern), len(p.fields(p.rows[0]))) {
			return index, nil
		}
		return 0, errorf(first, c.Key, "there is no column %d: the columns are %s", c.Number, p.describe(p.heading()))
	}
	if index, found := p.onlyCandidate(holdsTimes); found {
		return index, nil
	}
	problem := "is missing: the file has several columns of numbers; give the name or number of one of " + p.describe(p.heading())
	if p.mayBeList() {
		problem += "; or, " + listMend
	}
	return 0, errorf(first, c.Key, "%s", problem)
}

// onlyCandidate returns the one column of numbers or, for times, the one of stamps if no number rises beside it.
func (p *picker) onlyCandidate(holdsTimes bool) (index int, found bool) {
	numbers, stamps := strings.Count(p.pattern, string(numberField)), strings.Count(p.pattern, string(stampField))
	if numbers == 1 && (stamps == 0 || !holdsTimes) {
		return strings.IndexByte(p.pattern, numberField), true
	}
	for i, letter := range p.pattern {
		if letter == numberField && (!holdsTimes || rises(p.numbersIn(i, p.rows))) {
			return 0, false
		}
	}
	return strings.IndexByte(p.pattern, stampField), stamps == 1
}

func rises(values []float64) bool {
	return len(values) > 1 && slices.IsSorted(values) && values[len(values)-1] > values[0]
}

func (p *picker) locateName(c Column) (int, error) {
	for _, matches := range []func(heading, name string) bool{sameName, namesColumn} {
		for _, h := range p.headings {
			isIt := func(name string) bool { return matches(name, c.Name) }
			if i := slices.IndexFunc(h.names, isIt); i >= 0 && slices.ContainsFunc(h.names[i+1:], isIt) {
				return 0, errorf(h.line, c.Key, "several columns are called %q: give the number of one of %s", c.Name, p.describe(h))
			} else if i >= 0 {
				return i, nil
			}
		}
	}
	if len(p.headings) == 0 {
		return 0, errorf(p.rows[0].number, c.Key, "no heading names the columns, so none is called %q: give the number of one of %s", c.Name, p.describe(heading{}))
	}
	names := slices.DeleteFunc(slices.Clone(p.heading().names), func(name string) bool { return name == "" })
	return 0, errorf(p.heading().line, c.Key, "no column is called %q: %s", c.Name, text.Hint(c.Name, names))
}

// describe lists the columns by number, with their names or else their first values.
func (p *picker) describe(h heading) string {
	const shown = 12
	var columns []string
	for i, field := range p.usualRow() {
		if len(columns) == shown {
			return strings.Join(columns, ", ") + ", …"
		}
		if name := cmp.Or(h.name(i), string(field)); name != "" {
			columns = append(columns, fmt.Sprintf("%d (%s)", i+1, name))
		}
	}
	return strings.Join(columns, ", ")
}

// partsOf returns the fields that make up the time in a field: all of its stamp, and a date that
// stands elsewhere in the row.
func (p *picker) partsOf(index int) (parts []int) {
	if p.typeAt(index) == dateField && strings.Count(p.pattern, string(stampField)) == 1 {
		if whole := p.partsOf(strings.IndexByte(p.pattern, stampField)); slices.Contains(whole, index) {
			return whole
		}
	}
	for p.typeAt(index) == restOfStamp {
		index--
	}
	for parts = []int{index}; p.typeAt(index+len(parts)) == restOfStamp; {
		parts = append(parts, index+len(parts))
	}
	if p.typeAt(index) == stampField && strings.Count(p.pattern, string(dateField)) == 1 {
		if m, _ := parseMoment(joinParts(nil, p.usualRow(), parts)); !m.hasDate {
			return append([]int{strings.IndexByte(p.pattern, dateField)}, parts...)
		}
	}
	return parts
}

func joinParts(into []byte, fields [][]byte, parts []int) []byte {
	for _, index := range parts {
		if index < len(fields) && len(fields[index]) > 0 {
			if len(into) > 0 {
				into = append(into, ' ')
			}
			into = append(into, fields[index]...)
		}
	}
	return into
}

var timeName = regexp.MustCompile(`(?i)^(t|ts|(second|minute|hour|day|slot|interval|sample|bin|bucket)s?|.*(time|stamp|epoch|date).*)$`)

// stampsBeside returns the field of a column that is not read, but seems to say when each row was.
func (p *picker) stampsBeside(read int) (index int, found bool) {
	for _, letter := range []byte{stampField, dateField} {
		if index = strings.IndexByte(p.pattern, letter); index >= 0 {
			return index, true
		}
	}
	for i, letter := range p.pattern {
		if letter == textField && hoursAndMinutes.Match(p.usualRow()[i]) {
			return i, true
		} else if letter != numberField || i == read {
			continue
		}
		if values := p.numbersIn(i, p.rows); rises(values) && (timeName.MatchString(p.heading().name(i)) || unixUnit(values[0]) > 0) {
			return i, true
		}
	}
	return 0, false
}

// unixUnit returns the seconds in the unit in which x is a Unix time of 2001 to 2039, or 0.
func unixUnit(x float64) float64 {
	for _, unit := range []float64{1, 1e-3, 1e-6, 1e-9} {
		if seconds := x * unit; seconds >= 1e9 && seconds < 2.2e9 {
			return unit
		}
	}
	return 0
}
