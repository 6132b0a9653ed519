package check

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/atmsim/atmsim/internal/base/text"
)

// groupBy parts the rows by a key, in the order that the keys first appear.
func groupBy[K comparable](rows []Row, key func(Row) K) (groups [][]Row) {
	index := make(map[K]int)
	for _, row := range rows {
		i, ok := index[key(row)]
		if !ok {
			i, index[key(row)], groups = len(groups), len(groups), append(groups, nil)
		}
		groups[i] = append(groups[i], row)
	}
	return groups
}

func byExperiment(rows []Row) [][]Row {
	return groupBy(rows, func(r Row) *Experiment { return r.experiment })
}

func byKind(rows []Row) [][]Row { return groupBy(rows, func(r Row) Kind { return r.Kind }) }

func byMethod(rows []Row) [][]Row { return groupBy(rows, func(r Row) string { return r.Method }) }

// block is the rows of one experiment by one method, as text.
type block struct {
	caption string
	header  []string
	cells   [][]string
	notes   []string // numbered from 1, as the rows refer to them
}

func newBlock(rows []Row) block {
	first := rows[0]
	b := block{caption: "by " + first.Method}
	if first.Method == simulation {
		b.caption += fmt.Sprintf(", seed %d", *first.Seed)
	}
	b.header = append(slices.Clone(first.experiment.Scenario.Swept), "place", "metric", "printed", "reference", "ours", "allowed", "verdict")
	for _, r := range rows {
		var cells []string
		for _, param := range first.experiment.Scenario.Swept {
			cells = append(cells, text.Param(r.Params[param]))
		}
		verdict, allowed := string(r.Verdict), ""
		if r.Verdict == Fail || r.Verdict == Unresolved {
			verdict = strings.ToUpper(verdict)
		}
		if note := cmp.Or(r.Reason, r.Note); note != "" {
			if !slices.Contains(b.notes, note) {
				b.notes = append(b.notes, note)
			}
			verdict += fmt.Sprintf(" [%d]", slices.Index(b.notes, note)+1)
		}
		if t := r.figure.first(); t.slack != t.halfDigit && r.figure.status == "" {
			allowed = "± " + text.Number(r.Allowance, 2)
		}
		b.cells = append(b.cells, append(cells, r.figure.place(), r.Metric, r.figure.printed.String(), r.figure.reference.String(), r.ours(), allowed, verdict))
	}
	return b
}

// ours writes our value with its interval or, where it has none, to a digit more than the figure.
func (r Row) ours() string {
	if r.Ours == nil {
		return "none"
	}
	if r.Lo != nil {
		return text.Estimate(*r.Ours, r.Lo, r.Hi)
	}
	if *r.Ours == 0 && r.Method == simulation && r.figure.isProbability() {
		return "none seen"
	}
	digits := 4
	for _, t := range []*target{r.figure.printed, r.figure.reference} {
		if t != nil && t.halfDigit > 0 {
			digits = max(digits, int(math.Log10(math.Abs(t.value)/t.halfDigit/2)+1e-9)+2)
		}
	}
	return text.Number(*r.Ours, min(digits, 15))
}

// name says which figure of its experiment a row is.
func (r Row) name() string {
	return strings.TrimPrefix(fmt.Sprintf("%s, %s, %s, by %s", r.settings, r.figure.place(), r.Metric, r.Method), ", ")
}

// summary counts the verdicts of each experiment's simulated figures and of its analytic ones.
func (o *Outcome) summary() (header []string, cells [][]string) {
	for _, rows := range byExperiment(o.Rows) {
		for _, rows := range byMethod(rows) {
			c, line := count(rows), []string{rows[0].Experiment, rows[0].Method, strconv.Itoa(len(rows))}
			for _, n := range []int{c.Pass, c.Misprint, c.Unreproduced, c.Unresolved, c.Fail} {
				line = append(line, strings.TrimPrefix(strconv.Itoa(n), "0"))
			}
			cells = append(cells, line)
		}
	}
	return []string{"experiment", "by", "figures", "pass", "misprint", "unreproduced", "unresolved", "fail"}, cells
}

// WriteTable writes every figure and then, where they will be seen last, the counts and the failures.
func (o *Outcome) WriteTable(w io.Writer) error {
	var out strings.Builder
	for _, rows := range byExperiment(o.Rows) {
		e := rows[0].experiment
		fmt.Fprintln(&out, text.Wrap(strings.TrimSuffix(e.Name+": "+e.Scenario.Title, ": "), "  "))
		for _, rows := range byMethod(rows) {
			b := newBlock(rows)
			fmt.Fprintf(&out, "\n  %s\n%s", b.caption, aligned(b.header, b.cells, "  "))
			for i, note := range b.notes {
				fmt.Fprintln(&out, text.Wrap(fmt.Sprintf("  [%d] %s", i+1, note), "      "))
			}
		}
		fmt.Fprintln(&out)
	}
	if len(o.experiments) > 1 {
		header, cells := o.summary()
		fmt.Fprintln(&out, aligned(header, cells, "", 2, 3, 4, 5, 6, 7))
	}
	if len(o.experiments) > 1 || len(o.Rows) > rowsAtAGlance {
		o.writeFailures(&out)
	}
	fmt.Fprintln(&out, strings.Join(append(o.subtotals(), headline(o.Rows)), "\n"))
	_, err := io.WriteString(w, out.String())
	return err
}

// rowsAtAGlance is about how many figures fit on a screen.
const rowsAtAGlance = 12

// writeFailures repeats the first figures that fail, and then those that are unresolved. It keeps
// to a screen, so that the counts above it stay in sight.
func (o *Outcome) writeFailures(out *strings.Builder) {
	listed := 0
	for _, verdict := range []Verdict{Fail, Unresolved} {
		for _, r := range o.Rows {
			if r.Verdict == verdict && listed < rowsAtAGlance {
				fmt.Fprintln(out, text.Wrap(fmt.Sprintf("%s %s, %s: %s against %s: %s", strings.ToUpper(string(verdict)),
					r.Experiment, r.name(), r.ours(), r.figure.first(), r.Reason), "    "))
				listed++
			}
		}
	}
	if more := o.Failures() - listed; more > 0 {
		fmt.Fprintf(out, "and %d more, marked FAIL or UNRESOLVED above\n", more)
	}
	if listed > 0 {
		fmt.Fprintln(out)
	}
}

func aligned(header []string, cells [][]string, indent string, right ...int) string {
	table := text.Table{Header: header, Indent: indent, Right: right}
	for _, row := range cells {
		table.Add(row...)
	}
	return table.String()
}
