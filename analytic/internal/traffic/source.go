package traffic

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/sources"
)

// mostUnitPhases and mostCells bound what one unit of a source may be, before it is reduced.
const (
	mostUnitPhases = 400
	mostCells      = 20_000
)

var (
	errManyPhases  = fmt.Errorf("needs more than %d phases, which is too many to solve", mostUnitPhases)
	errLongBatches = fmt.Errorf("can send more than %d cells in a slot, which is too many to solve", mostCells)
	errNotMarkov   = errors.New("has no Markov description, so it can only be simulated")
)

// Source is one copy of a flow's source: the sum of Units independent units.
type Source struct {
	// Unit has steps of one slot, and one part with no leg. It counts packets where there are any.
	Unit  Stream
	Units int
	// Size is the law of the cells in a packet, or nil.
	Size markov.Law
	// Spacing is the least time between two of a copy's events.
	Spacing float64
	// periodic is set where it is also the most.
	periodic bool
}

// Copies returns the events of that many independent copies, in at most that many phases.
func (s Source) Copies(count, most int) Stream {
	if s.periodic && s.Spacing >= 1 && count <= mostPeriodic && float64(count)/s.Spacing >= leastPeriodicRate && most >= fewestPeriodicPhases {
		return periodic(s.Spacing, count, most)
	}
	return Copies(s.Unit, count*s.Units, most)
}

// NewSource describes a flow's source, or gives the reason why it cannot.
func NewSource(flow *problem.Flow) (Source, error) {
	s, traits, model := Source{Units: 1}, flow.Traits, flow.Source
	if packets, ok := model.(sources.Packets); ok {
		model = packets.Events
	}
	if traits.Packets != nil {
		s.Size, traits = markov.Unit{{Cells: traits.Packets.Size}}.Batches(faint, 1)[0], traits.Packets.Events
	}
	var err error
	switch clock, even := model.(sources.CBR); {
	case flow.Load() > mostCells || len(s.Size) > mostCells:
		err = errLongBatches
	case even:
		s.periodic = true
		s.Unit, s.Spacing = evenlySpaced(markov.New(1, 1), []float64{1}, 1, clock.Interval, 1), clock.Interval
	case traits.OnOff != nil:
		if s.Unit = onOffUnit(*traits.OnOff, max(1, traits.Together)); traits.Together <= 1 {
			s.Spacing = traits.OnOff.Interval
		}
	case traits.Chain != nil:
		if s.Unit, err = slottedUnit(traits.Chain.Terms, traits.Chain.Stationary, 1); err == nil {
			s.Units, s.Spacing = traits.Chain.Units, math.Floor(Ratio(1, float64(traits.Chain.Units*s.Unit.Longest())))
		}
	case traits.Modulated != nil:
		s.Unit, err = continuousUnit(traits.Modulated)
	default:
		err = errNotMarkov
	}
	if err != nil {
		return Source{}, fmt.Errorf("flow %q %w", flow.Name, err)
	}
	return s, nil
}

func unitOf(moves markov.Matrix, steady []float64, cells []markov.Law, step float64) Stream {
	unit := New(moves, steady, cells, step)
	unit.AddPart(Strand{}, unit.Rates[0], nil)
	return unit
}

func slottedUnit(terms markov.Unit, steady []float64, step float64) (Stream, error) {
	if len(steady) > mostUnitPhases {
		return Stream{}, errManyPhases
	}
	if terms.Reach(faint) > mostCells {
		return Stream{}, errLongBatches
	}
	batches := terms.Batches(faint, 1)
	if terms.Separable() {
		return unitOf(terms.Moves(), steady, terms.Cells(batches), step), nil
	}
	// The cells tell something of the next phase, so a new phase is a term with the phase that it leads to.
	type outcome struct{ term, to int }
	var outcomes []outcome
	var chances []float64
	var cells []markov.Law
	for t, term := range terms {
		for to, p := range markov.VecMul(steady, markov.FromRows(term.Moves)) {
			if p > 0 {
				outcomes, chances, cells = append(outcomes, outcome{t, to}), append(chances, p), append(cells, batches[t])
			}
		}
	}
	if len(outcomes) > mostUnitPhases {
		return Stream{}, errManyPhases
	}
	moves := markov.New(len(outcomes), len(outcomes))
	for i, from := range outcomes {
		for j, next := range outcomes {
			moves.Set(i, j, terms[next.term].Moves[from.to][next.to])
		}
	}
	return unitOf(moves, chances, cells, step), nil
}

// uniformised returns I + step × generator, for a step of at most a slot in which a phase ends
// with a probability of about that chance at most. extra adds to each phase's rate of events.
func uniformised(generator markov.Matrix, extra []float64, chance float64) (moves markov.Matrix, step float64) {
	step = 1
	for i := range generator.Rows {
		for (markov.Law(extra).At(i)-generator.At(i, i))*step > chance {
			step /= 2
		}
	}
	moves = markov.Identity(generator.Rows)
	moves.AddScaled(step, generator)
	return moves, step
}

// The chance of an event in the step of a continuous-time source. That is about the error in its variance.
const (
	switchingChance = 1.0 / 128
	arrivalChance   = 1.0 / 256
)

func continuousUnit(source *sources.Modulated) (Stream, error) {
	if len(source.Rates) > mostUnitPhases {
		return Stream{}, errManyPhases
	}
	if slices.Max(source.Rates) > mostCells {
		return Stream{}, errLongBatches
	}
	generator := markov.FromRows(source.Generator)
	if len(source.Terms) == 0 {
		moves, step := uniformised(generator, nil, switchingChance)
		cells := make([]markov.Law, len(source.Rates))
		for i, rate := range source.Rates {
			cells[i] = markov.Poisson(rate*step, faint*faint)
		}
		return unitOf(moves, source.Stationary, cells, step).Resampled(1, 0), nil
	}
	// The term that sends nothing takes all the moves that the others leave.
	sending := markov.Unit(source.Terms).Moves()
	silent, step := uniformised(generator, sending.RowSums(), arrivalChance*min(1, slices.Max(sending.RowSums())))
	silent.AddScaled(-step, sending)
	terms := markov.Unit{{Cells: sources.FixedBatch(0)}}
	for i := range silent.Rows {
		for j, move := range silent.Row(i) {
			silent.Set(i, j, max(0, move))
		}
		terms[0].Moves = append(terms[0].Moves, silent.Row(i))
	}
	for _, term := range source.Terms {
		brief := sources.Term{Cells: term.Cells}
		for _, row := range term.Moves {
			brief.Moves = append(brief.Moves, Scaled(step, row))
		}
		terms = append(terms, brief)
	}
	unit, err := slottedUnit(terms, source.Stationary, step)
	if err != nil {
		return Stream{}, err
	}
	return unit.Resampled(1, 0), nil
}
