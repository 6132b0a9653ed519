package estimate

import (
	"math"

	"github.com/atmsim/atmsim/internal/base/interval"
	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/results"
)

// Precision is the widest interval among the rows that `precision` governs.
type Precision struct {
	// Width is half the interval over the mean. It is +Inf while a row has no interval, or
	// rests on a handful of loss episodes.
	Width              float64
	Node, Flow, Metric string
}

// String names the row: `the loss of node "mux"`.
func (p Precision) String() string {
	return "the " + p.Metric + " of " + text.Place(p.Node, p.Flow)
}

// Precision looks at the loss, delay and occupancy of each whole node and of each flow end to
// end. It passes over a row that is 0 or absent, such as a loss where none was seen, which no
// number of replications is sure to change. Its cost does not depend on the distributions.
func (p *Pool) Precision() Precision {
	worst := Precision{Width: math.Inf(1), Node: p.places[0].Node, Metric: results.Delay}
	if p.replications < 2 {
		return worst
	}
	worst.Width = 0
	t := p.studentT()
	for i := range p.places {
		at := &p.places[i]
		if at.kind != metric.Node && at.kind != metric.EndToEnd {
			continue
		}
		u := p.unseenAt(at)
		for _, name := range []string{metric.Loss, metric.Delay, metric.Occupancy} {
			row := p.row(i, metric.Named(name), u)
			if width := relativeWidth(row, t); width > worst.Width {
				worst = Precision{width, at.Node, at.Flow, row.Metric}
			}
		}
	}
	return worst
}

func relativeWidth(row results.Metric, t float64) float64 {
	switch e := row.Sim; {
	case e == nil || e.Mean == 0 || row.Metric == results.Loss && e.Mean == 1:
		return 0
	case e.StdErr == nil || e.Episodes != nil && *e.Episodes < interval.FewEpisodes:
		return math.Inf(1)
	case row.Metric == results.Loss:
		lo, hi := interval.Proportion(e.Mean, t**e.StdErr)
		return (hi - lo) / 2 / e.Mean
	default:
		return t * *e.StdErr / e.Mean
	}
}
