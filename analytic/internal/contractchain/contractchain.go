// Package contractchain solves one connection's shaper and policer exactly, as a Markov chain on the
// theoretical arrival times (TATs) of the GCRA and the phase of the source. Its rules are its own,
// since it checks the simulator's.
package contractchain

import (
	"context"
	"errors"
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/muxchain"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/internal/base/feature"
	"github.com/atmsim/atmsim/internal/engine/gate"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
)

// Method labels the values.
const Method = "contract-chain"

// Features returns those of the flows that it models. Copies that are together still pass their
// contracts one by one.
func Features() feature.Set {
	return gate.WithPackets(muxchain.Features().With(
		"flow.police", "flow.police.peak", "flow.police.sustained", "flow.police.burst", "flow.police.tolerance", "flow.police.tag",
		"flow.shape", "flow.shape.peak", "flow.shape.sustained", "flow.shape.burst", "flow.together", "model.whole_packets",
	))
}

// cut is the probability that the laws of batches and of Poisson counts leave out, and resolved the
// least share of the cells that is then known to several digits.
const cut, resolved = 1e-32, 1e-25

var errTooLarge = errors.New("the chain of its contract is past the budget")

// connection is one copy of a flow. Its items are whole packets, or else cells.
type connection struct {
	items         sources.Traits
	sizes         markov.Law // of an item, by cells
	shape, police *scenarios.Contract
}

// tally counts cells, in the same unit of time for all its fields.
type tally struct {
	offered, dropped, tagged float64
	// drops and tags are set if any state does so, however rare.
	drops, tags bool
	// rounded is set where the spacings were, which makes the values approximate.
	rounded bool
	// hold and square sum the slots from birth to entry, and their squares.
	hold, square float64
	// backlog counts the cells by what they find in the shaper, in the unit of the chain's ceiling.
	backlog markov.Law
}

// fail counts cells that the policer tags, or else drops.
func (t *tally) fail(cells float64, tag bool) {
	if tag {
		t.tagged, t.tags = t.tagged+cells, true
	} else {
		t.dropped, t.drops = t.dropped+cells, true
	}
}

// Solve gives the rows of the flow's shaper and policer.
func Solve(ctx context.Context, p *problem.Problem, flow *problem.Flow, budget problem.Budget) (*problem.Answer, error) {
	if flow.Shape == nil && flow.Police == nil || flow.Load() == 0 {
		return nil, problem.ErrOtherKind
	}
	c := connection{flow.Traits, markov.Certain(1), flow.Shape, flow.Police}
	if packets := flow.Traits.Packets; packets != nil && p.Model.WholePackets {
		if float64(packets.Size.Reach(cut)) > math.Sqrt(budget.Work) {
			return nil, errTooLarge
		}
		c.items, c.sizes = packets.Events, markov.Unit{{Cells: packets.Size}}.Batches(cut, 1)[0]
	}
	if c.shapedToPass() {
		c.police = nil
	}
	e := &explorer{ctx: ctx, left: budget}
	var t tally
	var err error
	switch tail := p.Tail() / 100; {
	case c.items.Chain != nil:
		t, err = e.solveSlotted(c, tail)
	case c.items.Modulated != nil:
		t, err = e.solveContinuous(c, tail)
	default:
		err = errors.New("its source has no Markov description")
	}
	if err != nil {
		return nil, err
	}
	return t.report(flow, c), nil
}

// shapedToPass reports whether the policer asks no more than the shaper gives. Its tolerance must
// cover the wait for the boundary.
func (c connection) shapedToPass() bool {
	if c.shape == nil || c.police == nil || *c.police.Tolerance < 1 {
		return false
	}
	return (c.police.Peak == 0 || c.police.Peak == c.shape.Peak) &&
		(c.police.Sustained == 0 || c.police.Peak == c.shape.Peak && c.police.Sustained == c.shape.Sustained && c.police.Burst >= c.shape.Burst)
}

func (t tally) report(flow *problem.Flow, c connection) *problem.Answer {
	answer, load := new(problem.Answer), flow.Load()
	if flow.Shape != nil {
		row := answer.Add(problem.Place{Node: problem.Shaper, Flow: flow.Name}, Method, !t.rounded)
		hold := t.hold / t.offered
		delay, variance := hold, markov.Variance(hold, t.square/t.offered)
		if c.items.Continuous {
			// The wait for the boundary is uniform, whatever the hold. On average it spans no boundary.
			delay, variance = hold+0.5, variance+1.0/12
		} else {
			row.Delay = t.backlog.Normalised()
		}
		row.Set(results.Load, load)
		row.Set(results.Throughput, load)
		row.Set(results.Delay, delay)
		row.Set(results.DelayStdDev, math.Sqrt(variance))
		row.Set(results.Occupancy, load*hold)
	}
	if flow.Police != nil {
		row := answer.Add(problem.Place{Node: problem.Policer, Flow: flow.Name}, Method, !t.rounded)
		share := func(cells float64, possible bool) results.Analytic {
			return results.Analytic{Value: cells / t.offered, Method: Method, Exact: !t.rounded && (!possible || cells > resolved*t.offered)}
		}
		row.Set(results.Load, load)
		row.Set(results.Throughput, load*(1-t.dropped/t.offered))
		if row.Put(results.Loss, share(t.dropped, t.drops)); flow.Police.Tag {
			row.Put(results.Tagged, share(t.tagged, t.tags))
		}
	}
	return answer
}
