package trace

import (
	"regexp"
	"slices"
	"strings"
)

// heading is a line of the preamble that can name the columns.
type heading struct {
	line  int
	names []string // by field; "" for one that starts no column
}

func (h heading) name(index int) string {
	if index < len(h.names) {
		return h.names[index]
	}
	return ""
}

var (
	wideGap = regexp.MustCompile(`\s{2,}|\t`)
	// wordWithUnit keeps "Time [ms]" together.
	wordWithUnit = regexp.MustCompile(`\S+(\s+[\[(][^\])]*[\])])?`)
	bracketed    = regexp.MustCompile(`\s*[\[(]([^\])]*)[\])]$`)
)

// headings returns the lines that have a name for every column: the nearest first, and comments last.
func (l *layout) headings() (found []heading) {
	for _, comments := range []bool{false, true} {
		for _, s := range slices.Backward(l.preamble) {
			if s.comment != comments {
				continue
			}
			if names := l.namesIn(s); names != nil {
				found = append(found, heading{s.number, names})
			}
		}
	}
	return found
}

// namesIn allows for a heading that is not separated as the rows are, and for one that has a name
// for each column where the rows have more fields.
func (l *layout) namesIn(s line) []string {
	var fields []string
	for _, field := range l.fields(s) {
		fields = append(fields, strings.ReplaceAll(string(field), `""`, `"`))
	}
	starts := l.starts()
	if l.separator == '\t' && len(fields) > len(l.pattern) {
		// The heading may be lined up with more tabs than the rows.
		named := slices.DeleteFunc(slices.Clone(fields), func(name string) bool { return name == "" })
		if len(named) == len(starts) && len(fields) != len(l.fields(l.rows[0])) {
			fields = named
		}
	}
	text := strings.TrimSpace(string(s.text))
	if names := l.cutNames(text, fields, len(l.pattern)); names != nil && (len(fields) != len(starts) || len(starts) == len(l.pattern)) {
		return names
	}
	names := l.cutNames(text, fields, len(starts))
	if names == nil {
		return nil
	}
	byField := make([]string, len(l.pattern))
	for i, start := range starts {
		byField[start] = names[i]
	}
	return append(byField, names[len(starts):]...)
}

// cutNames returns at least width names, or nil.
func (l *layout) cutNames(text string, fields []string, width int) []string {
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
