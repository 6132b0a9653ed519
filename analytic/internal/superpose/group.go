package superpose

import (
	"context"
	"fmt"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/sources"
)

// Limits on one slot's cells and on a unit's phases, which keep the laws and matrices small.
const (
	mostCells  = 1 << 13
	mostPhases = 1 << 10
)

// Group is a number of independent, identical units, of one flow or of several.
type Group struct {
	Unit  Stream
	Units int
	// TimeScale is about how many slots a unit takes to forget its phase.
	TimeScale float64
	// Unbounded is set where a slot has no largest number of cells.
	Unbounded bool
}

// NewGroup returns the cells of flows[flow] that are left when each is kept with probability keep.
func NewGroup(flows []*problem.Flow, flow int, keep float64) (Group, error) {
	f := flows[flow]
	if err := f.Markovian(); err != nil {
		return Group{}, err
	}
	c := Group{Units: f.Count, TimeScale: f.Traits.TimeScale, Unbounded: f.Traits.Continuous}
	var rates []float64
	if m := f.Traits.Modulated; m != nil {
		c.Unit, rates = Stream{Moves: markov.FromRows(m.Generator), Steady: m.Stationary}, m.Rates
	} else {
		if err := c.setChain(f.Traits.Chain); err != nil {
			return Group{}, fmt.Errorf("flow %q: %w", f.Name, err)
		}
		for _, law := range c.Unit.Cells {
			rates = append(rates, law.Moments()[1])
		}
	}
	if f.Load() > mostCells/4 || f.Traits.Peak > mostCells/4 {
		return Group{}, fmt.Errorf("flow %q sends more than %d cells in a slot", f.Name, mostCells/4)
	}
	c.Unit.Rates = markov.New(len(rates), len(flows))
	for i, rate := range rates {
		c.Unit.Rates.Set(i, flow, rate)
	}
	c.Unit = c.Unit.Thinned(keep)
	return c, nil
}

// setChain makes the unit of a D-BMAP. Where its cells tell something of the next phase, a phase
// of the unit is a move of the D-BMAP.
func (c *Group) setChain(chain *sources.Chain) error {
	c.Units *= chain.Units
	unit := markov.Unit(chain.Terms)
	if unit.Reach(Negligible) > mostCells {
		return fmt.Errorf("a batch may hold more than %d cells", mostCells)
	}
	moves, batches := unit.Moves(), unit.Batches(Negligible, 1)
	for t, term := range unit {
		c.Unbounded = c.Unbounded || term.Cells.Prob(len(batches[t])) > 0
	}
	cells := func(i, j int) (law markov.Law) {
		for t, term := range chain.Terms {
			if term.Moves[i][j] > 0 {
				law.Add(term.Moves[i][j]/moves.At(i, j), batches[t])
			}
		}
		return law.Trimmed()
	}
	if unit.Separable() {
		c.Unit = Stream{Moves: moves, Steady: chain.Stationary}
		for _, law := range unit.Cells(batches) {
			c.Unit.Cells = append(c.Unit.Cells, law.Trimmed())
		}
		return nil
	}
	var from, to []int
	for k, move := range moves.Data {
		if move > 0 {
			from, to = append(from, k/moves.Cols), append(to, k%moves.Cols)
		}
	}
	if len(from) > mostPhases {
		return fmt.Errorf("its D-BMAP has more than %d moves", mostPhases)
	}
	c.Unit.Moves = markov.New(len(from), len(from))
	for a := range from {
		c.Unit.Steady = append(c.Unit.Steady, chain.Stationary[from[a]]*moves.At(from[a], to[a]))
		c.Unit.Cells = append(c.Unit.Cells, cells(from[a], to[a]))
		for b := range from {
			if from[b] == to[a] {
				c.Unit.Moves.Set(a, b, moves.At(from[b], to[b]))
			}
		}
	}
	return nil
}

// Gather adds a group to the list, as more units of one that it matches if there is one.
func Gather(groups []Group, c Group) []Group {
	i := slices.IndexFunc(groups, func(other Group) bool {
		return slices.Equal(other.Unit.Moves.Data, c.Unit.Moves.Data) && reflect.DeepEqual(other.Unit.Cells, c.Unit.Cells) &&
			floats.EqualFunc(other.Unit.Rates.RowSums(), c.Unit.Rates.RowSums(), markov.Nearly)
	})
	if i < 0 {
		return append(groups, c)
	}
	joined := &groups[i]
	units := float64(joined.Units + c.Units)
	floats.Scale(float64(joined.Units)/units, joined.Unit.Rates.Data)
	joined.Unit.Rates.AddScaled(float64(c.Units)/units, c.Unit.Rates)
	joined.Units += c.Units
	return groups
}

// Phases returns the number of phases of Stream, which may be far too many to build.
func (c Group) Phases() float64 { return markov.CountMultisets(c.Units, c.Unit.Phases()) }

// Work is about the work of Stream.
func (c Group) Work() float64 {
	if c.Units == 1 || c.Unit.Phases() == 1 {
		return 0
	}
	return 2 * float64(c.Units) * float64(c.Unit.Phases()) * c.Phases() * c.Phases()
}

// Stream returns the exact sum of the units, whose phase says how many are in each of theirs.
func (c Group) Stream(ctx context.Context) (Stream, error) {
	if c.Units == 1 {
		return c.Unit, nil
	}
	if float64(c.Units)*slices.Max(c.Unit.Rates.RowSums()) > mostCells/4 {
		return Stream{}, fmt.Errorf("its sources may send more than %d cells in a slot", mostCells/4)
	}
	states := markov.NewMultisets(c.Units, c.Unit.Phases())
	s := Stream{Steady: states.Multinomial(c.Unit.Steady), Rates: markov.New(len(states.States), c.Unit.Rates.Cols)}
	for i, state := range states.States {
		for phase, units := range state {
			floats.AddScaled(s.Rates.Row(i), float64(units), c.Unit.Rates.Row(phase))
		}
	}
	if c.Unit.Continuous() {
		s.Moves = states.Generator(c.Unit.Moves)
		return s, nil
	}
	unit := markov.Process{Moves: []markov.Matrix{c.Unit.Moves}, Extra: c.Unit.Cells, Start: c.Unit.Steady}
	all, err := unit.Copies(ctx, c.Units, mostCells)
	if err != nil {
		return Stream{}, err
	}
	s.Moves, s.Cells = all.Moves[0], all.Extra
	return s, nil
}
