package carriedoutput

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/reduce"
	"github.com/atmsim/atmsim/sources"
)

const (
	// mostUnitPhases and mostCells bound what one unit of a source may be, before it is reduced.
	mostUnitPhases = 400
	mostCells      = 20_000
	// clockStages is the most phases that stand for the period of a CBR source.
	clockStages = 16
)

// sourceStream returns the cells that a flow's source sends on the given first legs, in at most
// that many phases.
func sourceStream(legs []*problem.Leg, most int) (stream, error) {
	flow := legs[0].Flow
	unit, units, err := unitStream(flow)
	if err != nil {
		return stream{}, err
	}
	if flow.Load() > mostCells {
		return stream{}, errLongBatches(flow)
	}
	s := copies(unit.shrunk(most), units, most)
	s.continuous, s.legs = flow.Traits.Continuous, flow.First
	for _, leg := range s.legs {
		s.shares = append(s.shares, slices.Repeat([]float64{leg.Share}, s.Phases()))
	}
	return s.thinned(among(legs)), nil
}

func errLongBatches(flow *problem.Flow) error {
	return fmt.Errorf("flow %q can send more than %d cells in a slot, which is too many to solve", flow.Name, mostCells)
}

// countUnits returns the number of independent units that a flow is made of.
func countUnits(flow *problem.Flow) int {
	if flow.Traits.Chain != nil {
		return flow.Count * flow.Traits.Chain.Units
	}
	return flow.Count
}

func unitStream(flow *problem.Flow) (unit stream, units int, err error) {
	traits := flow.Traits
	if clock, ok := flow.Source.(sources.CBR); ok && (traits.Chain == nil || len(traits.Chain.Stationary) > clockStages) {
		return clockStream(clock.Interval), flow.Count, nil
	}
	if err := flow.Markovian(); err != nil {
		return stream{}, 0, err
	}
	if traits.Chain != nil {
		unit, err = slottedUnit(flow)
	} else {
		unit, err = continuousUnit(flow)
	}
	return unit, countUnits(flow), err
}

func errManyPhases(flow *problem.Flow) error {
	return fmt.Errorf("flow %q needs more than %d phases, which is too many to solve", flow.Name, mostUnitPhases)
}

func slottedUnit(flow *problem.Flow) (stream, error) {
	chain := flow.Traits.Chain
	phases := len(chain.Stationary)
	if phases > mostUnitPhases {
		return stream{}, errManyPhases(flow)
	}
	unit := markov.Unit(chain.Terms)
	if unit.Reach(faint) > mostCells {
		return stream{}, errLongBatches(flow)
	}
	batches := unit.Batches(faint, 1)
	if !unit.Separable() {
		return termsAsPhases(flow, batches)
	}
	return newStream(unit.Moves(), chain.Stationary, unit.Cells(batches)), nil
}

// termsAsPhases describes a unit whose cells tell something of its next phase. A new phase is
// the term taken together with the phase that it leads to.
func termsAsPhases(flow *problem.Flow, batches []markov.Law) (stream, error) {
	type step struct{ term, to int }
	chain := flow.Traits.Chain
	var steps []step
	var steady []float64
	var cells []markov.Law
	for t, term := range chain.Terms {
		for to, p := range markov.VecMul(chain.Stationary, markov.FromRows(term.Moves)) {
			if p > 0 {
				steps, steady, cells = append(steps, step{t, to}), append(steady, p), append(cells, batches[t])
			}
		}
	}
	if len(steps) > mostUnitPhases {
		return stream{}, errManyPhases(flow)
	}
	moves := markov.New(len(steps), len(steps))
	for i, from := range steps {
		for j, next := range steps {
			moves.Set(i, j, chain.Terms[next.term].Moves[from.to][next.to])
		}
	}
	return newStream(moves, steady, cells), nil
}

// continuousUnit holds the phase of an MMPP for a whole slot. That would make it a little
// burstier, so the rates are drawn towards their mean until the long-run variance is the MMPP's.
func continuousUnit(flow *problem.Flow) (stream, error) {
	source, load := flow.Traits.Modulated, flow.Traits.Load
	phases := len(source.Rates)
	if phases > mostUnitPhases {
		return stream{}, errManyPhases(flow)
	}
	if slices.Max(source.Rates) > mostCells {
		return stream{}, errLongBatches(flow)
	}
	moves := markov.New(phases, phases)
	mat.NewDense(phases, phases, moves.Data).Exp(mat.NewDense(phases, phases, slices.Concat(source.Generator...)))
	for n, move := range moves.Data {
		moves.Data[n] = max(0, move)
	}
	held := reduce.Chain{Moves: moves, Steady: source.Stationary, Rates: [][]float64{source.Rates}}
	variance := 2 * held.Memory()
	for i, rate := range source.Rates {
		variance += source.Stationary[i] * (rate - load) * (rate - load)
	}
	spread := math.Sqrt(min(1, max(0, ratio(flow.Traits.Variance-load, variance))))
	cells := make([]markov.Law, phases)
	for i, rate := range source.Rates {
		cells[i] = poisson(load + spread*(rate-load))
	}
	return newStream(moves, source.Stationary, cells), nil
}

func poisson(mean float64) markov.Law {
	return markov.Poisson(mean, 1e-18)
}

// clockStream stands for a CBR source with a long period. Between one cell and the next it passes
// through a few stages of geometric length, which makes the gaps nearly even.
func clockStream(interval float64) stream {
	stages := int(min(interval, clockStages)) - 1
	if stages < 1 {
		whole, part := math.Modf(1 / interval)
		law := append(make(markov.Law, int(whole)), 1-part, part)
		return newStream(markov.Identity(1), []float64{1}, []markov.Law{law})
	}
	leave := float64(stages) / (interval - 1)
	moves := markov.New(stages+1, stages+1)
	moves.Set(0, 1, 1)
	steady, cells := []float64{1 / interval}, []markov.Law{markov.Certain(1)}
	for i := 1; i <= stages; i++ {
		moves.Set(i, i, 1-leave)
		moves.Set(i, (i+1)%(stages+1), leave)
		steady, cells = append(steady, 1/(interval*leave)), append(cells, markov.Certain(0))
	}
	return newStream(moves, steady, cells)
}
