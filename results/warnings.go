package results

import (
	"regexp"
	"slices"

	"github.com/atmsim/atmsim/internal/base/text"
)

// recurring is a warning that several points give, perhaps with different figures.
type recurring struct {
	text, at string // at the first point
	points   int
	varies   bool
}

// Warnings returns the warnings of all points, each once. In a sweep, one that does not hold
// at every point says where it does, and those that differ only in their figures are one.
func (r *Result) Warnings() (warnings []string) {
	var all []*recurring
	index, swept := make(map[string]*recurring), r.sweep().Swept
	namesAndFigures := regexp.MustCompile(`"[^"]*"|\d[\d.,e+-]*`)
	for _, p := range r.Points {
		var keys []string
		for _, written := range p.Warnings {
			key := namesAndFigures.ReplaceAllStringFunc(written, withoutFigure)
			for slices.Contains(keys, key) {
				key += "'" // a point's own warnings stay apart
			}
			if keys = append(keys, key); index[key] == nil {
				index[key] = &recurring{text: written, at: text.Settings(swept, p.Params)}
				all = append(all, index[key])
			}
			index[key].points++
			index[key].varies = index[key].varies || written != index[key].text
		}
	}
	for _, w := range all {
		warnings = append(warnings, w.where(len(r.Points))+w.text)
	}
	return warnings
}

func withoutFigure(match string) string {
	if match[0] == '"' {
		return match
	}
	return "#"
}

func (w *recurring) where(points int) string {
	switch more := text.Counted(w.points-1, "more point"); {
	case w.at == "" || w.points == points && !w.varies:
		return ""
	case w.varies:
		return "at " + w.at + ", and likewise at " + more + ": "
	case w.points > 1:
		return "at " + w.at + " and " + more + ": "
	}
	return "at " + w.at + ": "
}
