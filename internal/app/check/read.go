package check

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/scenarios"
)

const (
	metricColumn = "metric"
	// paramPrefix marks the column of a param that is named like another column.
	paramPrefix = "param_"
)

func columns() []string {
	return []string{
		"node", "flow", metricColumn, "method", "printed", "expected", "halfwidth", "tolerance",
		"reference", "reference_halfwidth", "status", "source", "note",
	}
}

// reader turns the rows of a sheet into the figures of a scenario.
type reader struct {
	*sheet
	file     string
	scenario *scenarios.Scenario
	index    map[string]int // by column, with the prefix on every param's
	params   []string       // those that have a column

	row      record
	fault    error // the first in the file
	warnings []string
}

// readFigures reads a figures file, and finds every fault in it before anything is run.
func (e *Experiment) readFigures(file string, data []byte) error {
	s, err := readSheet(file, data)
	if err != nil {
		return err
	}
	r := &reader{sheet: s, file: file, scenario: e.Scenario, index: map[string]int{}, row: s.header}
	r.readHeader()
	for _, r.row = range s.rows {
		if r.fault == nil {
			e.figures = append(e.figures, r.figure())
		}
	}
	if len(e.figures) == 0 {
		r.fail("", errors.New("there are no figures: add a row for each below this header"))
	}
	e.warnings = r.warnings
	return r.fault
}

func (r *reader) fail(column string, err error) {
	if r.fault == nil && err != nil {
		r.fault = &scenarios.Error{File: r.file, Line: r.row.line, Key: column, Problem: err.Error()}
	}
}

func (r *reader) readHeader() {
	params := slices.Sorted(maps.Keys(r.scenario.Models[0].Params))
	for i, title := range r.header.cells {
		name := strings.NewReplacer(" ", "_", "-", "_").Replace(strings.ToLower(title))
		name = strings.Replace(name, "half_width", "halfwidth", 1)
		param := slices.IndexFunc(params, func(p string) bool { return strings.EqualFold(p, name) || strings.EqualFold(paramPrefix+p, name) })
		switch {
		case name == "":
			continue
		case name == "expected":
			name = "printed"
		case slices.Contains(columns(), name):
		case param >= 0:
			name, r.params = paramPrefix+params[param], append(r.params, params[param])
		case text.Nearest(name, append(columns(), params...)) != "":
			r.fail(title, fmt.Errorf("there is no such column or param: %s", text.Hint(name, append(columns(), params...))))
		default:
			r.warnings = append(r.warnings, text.Safe(fmt.Sprintf("%s: the column %q is ignored: it is not a column of figures, nor a param", r.file, title)))
			continue
		}
		if _, twice := r.index[name]; twice {
			r.fail(title, errors.New("this column is there twice: keep one"))
		}
		r.index[name] = i
	}
}

func (r *reader) text(column string) string {
	if i, ok := r.index[column]; ok && i < len(r.row.cells) {
		return r.row.cells[i]
	}
	return ""
}

// title returns a column's name as the file has it.
func (r *reader) title(column string) string {
	if i, ok := r.index[column]; ok {
		return r.header.cells[i]
	}
	return strings.TrimPrefix(column, paramPrefix)
}

// number returns nil for an empty cell.
func (r *reader) number(column string) *number {
	if r.text(column) == "" {
		return nil
	}
	n, err := parseNumber(r.text(column), r.decimalComma)
	r.fail(r.title(column), err)
	return &n
}

// distance reads a half-width or a tolerance, in which a percentage is one of the figure.
func (r *reader) distance(column string, of *number) *number {
	n := r.number(column)
	switch {
	case n == nil:
	case of == nil:
		r.fail(r.title(column), errors.New("the figure that it belongs to is missing: give that, or clear this"))
	case n.value < 0:
		r.fail(r.title(column), fmt.Errorf("%s is negative: give a distance of 0 or more", n.text))
	case n.percent:
		n.value *= math.Abs(of.value)
	}
	return n
}

func (r *reader) target(column, halfWidthColumn string) *target {
	n := r.number(column)
	halfWidth := r.distance(halfWidthColumn, n)
	if n == nil {
		return nil
	}
	return &target{*n, halfWidth, n.halfDigit}
}

func (r *reader) figure() figure {
	for i, cell := range r.row.cells {
		if cell != "" && (i >= len(r.header.cells) || r.header.cells[i] == "") {
			r.fail("", fmt.Errorf("%q is in no column: put quotation marks round a cell that has a comma, and write 1.5, not 1,5", cell))
		}
	}
	f := figure{
		model: r.point(), method: cmp.Or(strings.ToLower(r.text("method")), simulation),
		printed: r.target("printed", "halfwidth"), reference: r.target("reference", "reference_halfwidth"),
		status: Verdict(strings.ToLower(r.text("status"))), source: r.text("source"), note: r.text("note"),
	}
	if first := f.first(); first == nil {
		r.fail("", errors.New("the row has no figure: give one in the column expected, printed or reference"))
	} else if tolerance := r.distance("tolerance", &first.number); tolerance != nil {
		first.slack = tolerance.value
	}
	methods := append([]string{simulation}, slices.DeleteFunc(scenarios.Methods(), func(name string) bool { return name == "none" })...)
	if !slices.Contains(methods, f.method) {
		r.fail("method", fmt.Errorf("there is no method %q: %s", f.method, text.Hint(f.method, methods)))
	}
	switch {
	case f.status == "":
	case f.status != Misprint && f.status != Unreproduced:
		r.fail("status", fmt.Errorf("%q is not a status: write %s or %s, or leave it empty", f.status, Misprint, Unreproduced))
	case f.note == "" || f.printed == nil:
		r.fail("status", errors.New("it needs a printed figure, and the reason in the column note"))
	}
	var column string
	var err error
	f.quantity, column, err = newQuantity(r.scenario.Models[f.model], r.text("node"), r.text("flow"), r.text(metricColumn))
	r.fail(column, err)
	return f
}

// point returns the index of the one model that has the row's params.
func (r *reader) point() int {
	models := r.scenario.Models
	left := make([]int, len(models))
	for i := range left {
		left[i] = i
	}
	for _, param := range r.params {
		n := r.number(paramPrefix + param)
		if n == nil {
			continue
		}
		matching := slices.DeleteFunc(slices.Clone(left), func(i int) bool {
			return math.Abs(models[i].Params[param]-n.value) > 1e-9*math.Abs(n.value)
		})
		if len(matching) == 0 {
			r.fail(param, fmt.Errorf("the scenario has no point at %s: it takes %s", n.text, r.values(param, left)))
			return 0
		}
		left = matching
	}
	for _, param := range r.scenario.Swept {
		if slices.ContainsFunc(left, func(i int) bool { return models[i].Params[param] != models[left[0]].Params[param] }) {
			column := param
			if slices.Contains(columns(), strings.ToLower(param)) {
				column = paramPrefix + param
			}
			r.fail(param, fmt.Errorf("the scenario sweeps it over %s: say which in a column called %s", r.values(param, left), column))
		}
	}
	return left[0]
}

func (r *reader) values(param string, models []int) string {
	var values []float64
	for _, i := range models {
		values = append(values, r.scenario.Models[i].Params[param])
	}
	slices.Sort(values)
	var texts []string
	for _, value := range slices.Compact(values) {
		texts = append(texts, text.Param(value))
	}
	return text.List(texts, 12)
}
