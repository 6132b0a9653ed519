package check

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/atmsim/atmsim/internal/base/text"
)

// outcomeFormat is the version of the JSON form.
const outcomeFormat = 1

// Outcome is the result of a check.
type Outcome struct {
	Format   int      `json:"format"`
	Version  string   `json:"version"`
	Full     bool     `json:"full"`
	Warnings []string `json:"warnings"`
	Rows     []Row    `json:"figures"`

	experiments []*Experiment
}

// Row is one figure with our value and the verdict. What is absent is null.
type Row struct {
	Experiment string             `json:"experiment"`
	Kind       Kind               `json:"kind"`
	Params     map[string]float64 `json:"params"`
	Node       string             `json:"node"`
	Flow       string             `json:"flow"`
	Metric     string             `json:"metric"`
	Method     string             `json:"method"`

	Printed            *float64 `json:"printed"`
	HalfWidth          *float64 `json:"halfwidth"`
	Reference          *float64 `json:"reference"`
	ReferenceHalfWidth *float64 `json:"reference_halfwidth"`
	// Allowance is how far from Printed, or without it from Reference, the true value may lie.
	Allowance float64 `json:"allowance"`

	// Lo and Hi are the 95% interval of Ours, and WideLo and WideHi the one that it is judged by.
	Ours   *float64 `json:"ours"`
	Lo     *float64 `json:"lo"`
	Hi     *float64 `json:"hi"`
	WideLo *float64 `json:"wide_lo"`
	WideHi *float64 `json:"wide_hi"`

	Seed         *uint64 `json:"seed"`
	Replications *int    `json:"replications"`
	Slots        *int64  `json:"slots"`

	Verdict Verdict `json:"verdict"`
	// Reason explains every verdict but Pass. Source and Note are those of the figures file.
	Reason string `json:"reason"`
	Source string `json:"source"`
	Note   string `json:"note"`

	figure     figure
	experiment *Experiment
	settings   string
}

func newRow(j *job, f figure) Row {
	row := Row{
		Experiment: j.experiment.Name, Kind: j.experiment.Kind, Params: j.model.Params, Node: f.node(), Flow: f.flow(), Metric: f.metric, Method: f.method,
		Allowance: f.first().allowance(), Source: f.source, Note: f.note,
		figure: f, experiment: j.experiment, settings: j.settings(),
	}
	if row.Params == nil {
		row.Params = map[string]float64{}
	}
	row.Printed, row.HalfWidth = f.printed.values()
	row.Reference, row.ReferenceHalfWidth = f.reference.values()
	if f.method == simulation {
		row.Seed, row.Replications, row.Slots = &j.point.Seed, &j.point.Replications, &j.point.Slots
	}
	return row
}

func (t *target) values() (value, halfWidth *float64) {
	switch {
	case t == nil:
		return nil, nil
	case t.halfWidth == nil:
		return &t.value, nil
	}
	return &t.value, &t.halfWidth.value
}

// Counts is the number of figures with each verdict.
type Counts struct {
	Pass         int `json:"pass"`
	Misprint     int `json:"misprint"`
	Unreproduced int `json:"unreproduced"`
	Unresolved   int `json:"unresolved"`
	Fail         int `json:"fail"`
}

func count(rows []Row) Counts {
	by := make(map[Verdict]int)
	for _, row := range rows {
		by[row.Verdict]++
	}
	return Counts{by[Pass], by[Misprint], by[Unreproduced], by[Unresolved], by[Fail]}
}

// Failures returns the number of figures that failed or could not be judged.
func (o *Outcome) Failures() int {
	counts := count(o.Rows)
	return counts.Fail + counts.Unresolved
}

// headline is such as "20 figures: 18 pass, 2 misprints, 0 fail".
func headline(rows []Row) string {
	c := count(rows)
	parts := []string{fmt.Sprintf("%d pass", c.Pass)}
	if c.Misprint > 0 {
		parts = append(parts, text.Counted(c.Misprint, "misprint"))
	}
	if c.Unreproduced > 0 {
		parts = append(parts, fmt.Sprintf("%d unreproduced", c.Unreproduced))
	}
	if c.Unresolved > 0 {
		parts = append(parts, fmt.Sprintf("%d unresolved", c.Unresolved))
	}
	return fmt.Sprintf("%s: %s, %d fail", text.Counted(len(rows), "figure"), strings.Join(parts, ", "), c.Fail)
}

// subtotals has a headline for each kind of experiment, where there are several.
func (o *Outcome) subtotals() (lines []string) {
	titles := map[Kind]string{Paper: "The five papers", Classic: "Classic results", Own: "Your own"}
	if kinds := byKind(o.Rows); len(kinds) > 1 {
		for _, rows := range kinds {
			lines = append(lines, titles[rows[0].Kind]+", "+headline(rows))
		}
	}
	return lines
}

// WriteJSON writes the outcome, with its counts.
func (o *Outcome) WriteJSON(w io.Writer) error {
	whole := struct {
		Outcome
		Counts Counts          `json:"counts"`
		ByKind map[Kind]Counts `json:"counts_by_kind"`
	}{*o, count(o.Rows), make(map[Kind]Counts)}
	for _, rows := range byKind(o.Rows) {
		whole.ByKind[rows[0].Kind] = count(rows)
	}
	whole.Warnings = append([]string{}, o.Warnings...)
	return text.WriteJSON(w, whole)
}

// WriteCSV writes a line for each figure. The swept params share one column, as the experiments differ in them.
func (o *Outcome) WriteCSV(w io.Writer) error {
	lines := [][]string{strings.Fields("experiment params node flow metric method printed halfwidth reference reference_halfwidth " +
		"allowance ours lo hi wide_lo wide_hi verdict reason source note seed replications slots kind")}
	for _, r := range o.Rows {
		run := make([]string, 3)
		if r.Seed != nil {
			run = []string{strconv.FormatUint(*r.Seed, 10), strconv.Itoa(*r.Replications), strconv.FormatInt(*r.Slots, 10)}
		}
		lines = append(lines, slices.Concat(
			csvTexts(r.Experiment, r.settings, r.Node, r.Flow, r.Metric, r.Method),
			csvNumbers(r.Printed, r.HalfWidth, r.Reference, r.ReferenceHalfWidth, &r.Allowance, r.Ours, r.Lo, r.Hi, r.WideLo, r.WideHi),
			csvTexts(string(r.Verdict), r.Reason, r.Source, r.Note), run, csvTexts(string(r.Kind))))
	}
	return csv.NewWriter(w).WriteAll(lines)
}

func csvTexts(texts ...string) []string {
	for i, written := range texts {
		texts[i] = text.CSVText(written)
	}
	return texts
}

func csvNumbers(numbers ...*float64) []string {
	texts := make([]string, len(numbers))
	for i, x := range numbers {
		texts[i] = text.CSVNumber(x)
	}
	return texts
}
