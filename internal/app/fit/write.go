package fit

import (
	"encoding/csv"
	"fmt"
	"io"
	"strings"

	"github.com/atmsim/atmsim/internal/base/text"
)

// WriteTable writes the flow, and all else as comments, so that the whole can go into a scenario.
func (r *Result) WriteTable(w io.Writer) error {
	var notes strings.Builder
	fmt.Fprintf(&notes, "%s fitted to %s over %s\n\n%s\n", r.Source, text.Counted(r.Cells, "cell"), r.time(r.Duration), r.table())
	if r.Hurst != nil {
		fmt.Fprintf(&notes, "Hurst exponent of the trace, over its longest scales: about %.2f (0.5 for traffic that forgets)\n", *r.Hurst)
	} else {
		fmt.Fprintf(&notes, "No Hurst exponent: %s.\n", r.noHurst)
	}
	if r.SlotSeconds != nil && (r.Source == "ibp" || r.Source == "mmbp") {
		fmt.Fprintf(&notes, "The parameters hold only for slots of %s.\n", text.Duration(*r.SlotSeconds))
	} else if r.SlotSeconds != nil || r.TimeUnit == "s" {
		notes.WriteString("The scenario needs a link_rate or a slot.\n")
	}
	var out strings.Builder
	for line := range strings.Lines(notes.String()) {
		out.WriteString(strings.TrimSpace("# "+line) + "\n")
	}
	for _, warning := range r.Warnings {
		out.WriteString("#\n" + text.Wrap("# Warning: "+warning+".", "#   ") + "\n")
	}
	_, err := io.WriteString(w, out.String()+"\n"+r.Flow)
	return err
}

func (r *Result) table() string {
	table := text.Table{Header: []string{"", "window", "trace", "model"}, Right: []int{1, 2, 3}}
	labels := map[string]string{
		"mean":      "mean, cells per " + map[string]string{"s": "second", "slots": "slot"}[r.TimeUnit],
		"variation": "variability: stddev / mean", "dispersion": "dispersion: variance / mean",
	}
	for i, c := range r.Statistics {
		label, window := labels[c.Statistic], ""
		if c.Window != nil {
			window = r.time(*c.Window)
		}
		if c.Lag != nil {
			table.Add(fmt.Sprint("autocorrelation at lag ", *c.Lag), window, thousandths(c.Trace), thousandths(c.Model))
			continue
		}
		if i > 0 && r.Statistics[i-1].Statistic == c.Statistic {
			label = ""
		}
		table.Add(label, window, text.Number(c.Trace, 4), text.Number(c.Model, 4))
	}
	return table.String()
}

func thousandths(x float64) string {
	return strings.Replace(fmt.Sprintf("%.3f", x), "-0.000", "0.000", 1)
}

func (r *Result) time(t float64) string {
	switch {
	case r.TimeUnit == "s":
		return text.Duration(t)
	case r.SlotSeconds != nil:
		return text.Duration(t * *r.SlotSeconds)
	case t == 1:
		return "1 slot"
	}
	return text.Number(t, 3) + " slots"
}

// WriteJSON writes the whole result.
func (r *Result) WriteJSON(w io.Writer) error { return text.WriteJSON(w, r) }

// WriteCSV writes the statistics.
func (r *Result) WriteCSV(w io.Writer) error {
	rows := [][]string{{"statistic", "window", "lag", "trace", "model", "time_unit"}}
	for _, c := range r.Statistics {
		lag := ""
		if c.Lag != nil {
			lag = fmt.Sprint(*c.Lag)
		}
		rows = append(rows, []string{c.Statistic, text.CSVNumber(c.Window), lag, text.Exact(c.Trace), text.Exact(c.Model), r.TimeUnit})
	}
	return csv.NewWriter(w).WriteAll(rows)
}
