package results

import (
	"fmt"
	"strings"

	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/text"
)

// String writes the estimate to the digits that its interval supports: "3.505 ± 0.008", or for
// a loss that was never seen, "none in 4.1e7 cells".
func (e *Estimate) String() string {
	switch {
	case e == nil:
		return "no cells"
	case e.Mean == 0 && e.Episodes != nil && e.Cells != nil:
		return "none in " + text.Rough(*e.Cells, "cell")
	case e.StdErr == nil && e.Lo != nil && e.Hi != nil && *e.Lo < *e.Hi:
		return fmt.Sprintf("%s [%s, %s]", text.Exact(e.Mean), text.Exact(*e.Lo), text.Exact(*e.Hi))
	}
	return text.Estimate(e.Mean, e.Lo, e.Hi)
}

// SimulatedText writes the row's estimate as a table does, with its Note.
func (m Metric) SimulatedText() string {
	switch {
	case m.Sim == nil && m.Note != "":
		return string(m.Note)
	case m.Note != "":
		return m.Sim.String() + " (" + string(m.Note) + ")"
	case m.isRareEvent() && m.Sim.Lo == nil:
		return "about " + text.Number(m.Sim.Mean, 2)
	case metric.Named(m.Metric).Packets:
		return strings.Replace(m.Sim.String(), " cell", " packet", 1)
	}
	return m.Sim.String()
}

func (m Metric) isShare() bool { return metric.Named(m.Metric).Pooling == metric.Share }

func (m Metric) isRareEvent() bool { return m.Sim != nil && m.Sim.Cells == nil && m.isShare() }
