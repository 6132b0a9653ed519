package results

import (
	"io"

	"github.com/atmsim/atmsim/internal/display"
)

// WriteTable writes the result for people to read.
func (r *Result) WriteTable(w io.Writer) error { // PLACEHOLDER: the layout
	t := display.Table{Header: []string{"node", "flow", "metric", "simulated", "analytic", "verdict"}}
	for m := range r.rows() {
		var sim, value string
		if m.Sim != nil {
			sim = display.Estimate(m.Sim.Mean, m.Sim.Lo, m.Sim.Hi)
		}
		if m.Analytic != nil {
			value = display.Number(m.Analytic.Value, 5)
		}
		t.Add(m.Node, m.Flow, m.Metric, sim, value, string(m.Verdict))
	}
	_, err := io.WriteString(w, t.String()+"\n"+display.Wrap(r.Summary(), "")+"\n")
	return err
}
