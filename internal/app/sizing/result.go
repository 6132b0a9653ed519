package sizing

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"

	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/results"
)

// format is the version of the JSON that Result writes.
const format = 1

// Result is what `atmsim size` prints.
type Result struct {
	Kind      string            `json:"kind"`
	Format    int               `json:"format"`
	Version   string            `json:"version"`
	Title     string            `json:"title"`
	Scenario  string            `json:"scenario"`
	Overrides results.Overrides `json:"overrides"`
	Vary      Range             `json:"vary"`
	Targets   []string          `json:"targets"`
	Partial   bool              `json:"partial"`
	// Answer is that of the only point. It is absent in a sweep.
	Answer *Answer `json:"answer"`
	Points []Point `json:"points"`

	swept []string
}

// Point is the answer at one setting of the other swept params.
type Point struct {
	Params map[string]float64 `json:"params"`
	Answer *Answer            `json:"answer"`
}

func (s *Sizing) newResult() *Result {
	r := &Result{
		Kind: "size", Format: format, Title: s.scenario.Title, Scenario: s.scenario.Text,
		Vary: s.request.Range, Points: []Point{}, swept: s.swept,
	}
	for _, t := range s.request.Targets {
		r.Targets = append(r.Targets, t.text)
	}
	return r
}

// AllMet reports whether every point has a value that meets the targets.
func (r *Result) AllMet() bool {
	return !slices.ContainsFunc(r.Points, func(p Point) bool { return p.Answer.Status == NotMet })
}

// Warnings returns those of the answers, each once.
func (r *Result) Warnings() (warnings []string) {
	for _, p := range r.Points {
		for _, warning := range p.Answer.Warnings {
			warnings = addNew(warnings, warning)
		}
	}
	return warnings
}

// WriteJSON writes the whole result.
func (r *Result) WriteJSON(w io.Writer) error { return text.WriteJSON(w, r) }

// WriteCSV writes a row for each point: its params, then its answer. Where any has a second end,
// further columns hold that.
func (r *Result) WriteCSV(w io.Writer) error {
	columns := []string{"vary", "value", "goal", "status", "nearest", "basis", "lo", "hi", "sure"}
	if slices.ContainsFunc(r.Points, func(p Point) bool { return len(p.Answer.OtherEnds) > 0 }) {
		columns = append(columns, "other_value", "other_basis", "other_lo", "other_hi", "other_sure")
	}
	rows := [][]string{text.CSVHeader(r.swept, columns)}
	for _, p := range r.Points {
		var row []string
		for _, name := range r.swept {
			row = append(row, text.Exact(p.Params[name]))
		}
		a := p.Answer
		row = append(append(row, r.Vary.Param, text.CSVNumber(a.Value), a.Goal, string(a.Status), text.Exact(a.Nearest)), a.certaintyCells()...)
		if len(a.OtherEnds) > 0 {
			row = append(append(row, text.CSVNumber(a.OtherEnds[0].Value)), a.OtherEnds[0].certaintyCells()...)
		}
		rows = append(rows, append(row, make([]string, len(rows[0])-len(row))...))
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func (e End) certaintyCells() []string {
	return []string{string(e.Basis), text.CSVNumber(e.Lo), text.CSVNumber(e.Hi), strconv.FormatBool(e.Sure)}
}
