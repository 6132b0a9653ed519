package trace

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/internal/base/text"
)

// heading is a line of the preamble that can name the columns.
type heading struct {
	line  int
	names []string
}

var (
	wideGap = regexp.MustCompile(`\s{2,}|\t`)
	// wordWithUnit keeps "Time [ms]" together.
	wordWithUnit = regexp.MustCompile(`\S+(\s+[\[(][^\])]*[\])])?`)
	bracketed    = regexp.MustCompile(`\s*[\[(]([^\])]*)[\])]$`)
	unitSuffix   = regexp.MustCompile(`(?i)(?:_|^)(s|ms|us|ns|sec|seconds|bits|bytes)$`)
)

// headings returns the lines that have a name for every column: the nearest first, and comments last.
func (l *layout) headings() (found []heading) {
	for _, comments := range []bool{false, true} {
		for _, s := range slices.Backward(l.preamble) {
			if names := l.namesIn(s); s.comment == comments && names != nil {
				found = append(found, heading{s.number, names})
			}
		}
	}
	return found
}

// namesIn allows for a heading that is not separated as the rows are.
func (l *layout) namesIn(s line) []string {
	var fields []string
	for _, field := range split(nil, s.text, l.separator) {
		fields = append(fields, strings.ReplaceAll(string(field), `""`, `"`))
	}
	text, width := strings.TrimSpace(string(s.text)), len(l.pattern)
	words, spaced := wordWithUnit.FindAllString(text, -1), wideGap.Split(text, -1)
	switch {
	case l.separator != spaces && len(fields) >= width, len(fields) == width && (len(words) == width || strings.Contains(text, `"`)):
		return fields
	case len(words) == width:
		return words
	case width == 1:
		return []string{text}
	case len(spaced) >= width:
		return spaced
	}
	return nil
}

func bareName(name string) string { return bracketed.ReplaceAllString(name, "") }

func sameName(a, b string) bool {
	return strings.EqualFold(strings.Join(strings.Fields(a), " "), strings.Join(strings.Fields(b), " "))
}

func namesColumn(heading, name string) bool {
	return sameName(heading, name) || sameName(bareName(heading), name)
}

// locate returns the index of a column, once its unit is known not to contradict its heading.
func (l *layout) locate(c Column) (index int, err error) {
	headings := l.headings()
	switch index = c.Number - 1; {
	case c.Name != "":
		index, err = l.locateName(c, headings)
	case c.Number == 0 && strings.Count(l.pattern, "n") == 1:
		index = strings.Index(l.pattern, "n")
	case c.Number == 0 && len(l.rows) == 1:
		err = errorf(l.rows[0].number, c.Key, "is missing, and all the numbers are on one line: give each packet, interval or frame a line of its own, or pick one of %s", l.describe(headings))
	case c.Number == 0:
		err = errorf(l.rows[0].number, c.Key, "is missing: the file has several columns of numbers; give the name or number of one of %s", l.describe(headings))
	case index >= len(split(nil, l.rows[0].text, l.separator)):
		err = errorf(l.rows[0].number, c.Key, "there is no column %d: the columns are %s", c.Number, l.describe(headings))
	}
	if err != nil || len(headings) == 0 || index >= len(headings[0].names) {
		return index, err
	}
	return index, checkUnit(c, headings[0].names[index], headings[0].line)
}

func (l *layout) locateName(c Column, headings []heading) (int, error) {
	for _, matches := range []func(heading, name string) bool{sameName, namesColumn} {
		for _, h := range headings {
			isIt := func(name string) bool { return matches(name, c.Name) }
			if i := slices.IndexFunc(h.names, isIt); i >= 0 && slices.ContainsFunc(h.names[i+1:], isIt) {
				return 0, errorf(h.line, c.Key, "several columns are called %q: give the number of one of %s", c.Name, l.describe([]heading{h}))
			} else if i >= 0 {
				return i, nil
			}
		}
	}
	if len(headings) == 0 {
		return 0, errorf(l.rows[0].number, c.Key, "no heading names the columns, so none is called %q: give the number of one of %s", c.Name, l.describe(nil))
	}
	return 0, errorf(headings[0].line, c.Key, "no column is called %q: %s", c.Name, text.Hint(c.Name, headings[0].names))
}

// describe lists the columns by number, with their names or else their first values.
func (l *layout) describe(headings []heading) string {
	const shown = 12
	var columns []string
	for i, field := range split(nil, l.rows[0].text, l.separator) {
		if i == shown {
			return strings.Join(columns, ", ") + ", …"
		}
		if len(headings) > 0 && i < len(headings[0].names) {
			field = []byte(headings[0].names[i])
		}
		columns = append(columns, fmt.Sprintf("%d (%s)", i+1, field))
	}
	return strings.Join(columns, ", ")
}

// checkUnit refuses a unit that the column's heading contradicts, as "Size [Bit]" does bytes.
func checkUnit(c Column, name string, line int) error {
	match := bracketed.FindStringSubmatch(name)
	if match == nil {
		match = unitSuffix.FindStringSubmatch(name)
	}
	if match != nil && contradicts(match[1], c.Unit) {
		return errorf(line, c.UnitKey, "is %q, but the column is headed %q: mend the one that is wrong", c.Unit, name)
	}
	return nil
}

// sameQuantity reports whether both are units of time, or both of size.
func sameQuantity(a, b string) bool {
	return quantity.BitsIn(a)*quantity.BitsIn(b) > 0 || quantity.SecondsIn(a)*quantity.SecondsIn(b) > 0
}

func contradicts(a, b string) bool {
	return sameQuantity(a, b) && (quantity.BitsIn(a) != quantity.BitsIn(b) || quantity.SecondsIn(a) != quantity.SecondsIn(b))
}
