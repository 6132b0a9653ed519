package switchchain

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/superpose"
)

// arrivals is all the traffic of a switch. Its phase is a slotted phase, made of one digit for
// each slotted stream, times the number of continuous phases, plus a continuous phase.
type arrivals struct {
	slotted []input
	ranks   [][]int // the kinds of the slotted cells, in the order of admission
	blocks  []block
	timed   timed
	steady  []float64
	room    int // the most cells that a slot can bring without a loss
	filling int // so many cells are sure to fill the switch
}

type input struct {
	superpose.Stream
	kind   int
	stride int // the place value of its digit
}

func (in input) phase(slotted int) int { return slotted / in.stride % in.Phases() }

// block is up to four slotted phases that send about as many cells.
type block struct {
	phases   []int
	cells    [][]lanes  // by kind: the law of its cells in each phase
	lattices []*lattice // by rank
}

// timed is the continuous streams together, uniformised: events come at the rate rate, and each is
// a cell, a change of phase or nothing.
type timed struct {
	jumps markov.Matrix   // the chance that an event is a given move, or nothing
	rates []markov.Matrix // by kind: the cells per slot, by phase and flow; empty if it is slotted
	rate  float64
	// events is the law of the events in a slot. spans[p][j] is the time that a slot spends after
	// exactly j of them, weighted by the p-th power of the time left.
	events markov.Law
	spans  [3]markov.Law
}

func newArrivals(ctx context.Context, m *model) (*arrivals, error) {
	a := &arrivals{steady: []float64{1}, room: m.fullest(), filling: unlimited}
	if m.room.longest() == m.fullest() && m.room.alpha == 0 {
		a.filling = m.fullest()
	}
	var continuous []input
	for k, kind := range m.kinds {
		for _, group := range kind.groups {
			stream, err := group.Stream(ctx)
			if err != nil {
				return nil, err
			}
			if stream.Continuous() {
				continuous = append(continuous, input{stream, k, 0})
				continue
			}
			a.slotted = append(a.slotted, input{stream, k, len(a.steady)})
			a.steady = markov.KronVec(stream.Steady, a.steady)
		}
		if kind.rank == continuousRank {
			continue
		}
		if k == 0 || kind.rank != m.kinds[k-1].rank {
			a.ranks = append(a.ranks, nil)
		}
		a.ranks[len(a.ranks)-1] = append(a.ranks[len(a.ranks)-1], k)
	}
	a.formBlocks(len(m.kinds))
	a.steady = markov.KronVec(a.steady, a.setTimed(continuous, len(m.kinds)))
	return a, nil
}

// truncated drops the end of a law of cells where it cannot show in a loss: any slot that brings
// more than the switch holds loses a cell.
func (a *arrivals) truncated(law markov.Law) markov.Law {
	return law.Truncated(max(superpose.Negligible, 1e-14*law.AtLeast().At(a.room+1)))
}

// cells returns the law of the cells of a kind in a slotted phase. With the index of one of its
// streams as marked, each count is weighted by the share of it that this stream sends.
func (a *arrivals) cells(kind, phase, marked int) markov.Law {
	law := markov.Certain(0)
	for i, in := range a.slotted {
		if in.kind != kind {
			continue
		}
		part := in.Cells[in.phase(phase)]
		if i == marked {
			part = slices.Clone(part)
			for k := range part {
				part[k] *= float64(k)
			}
		}
		law = superpose.Sum(law, part)
	}
	for k := 1; marked >= 0 && k < len(law); k++ {
		law[k] /= float64(k)
	}
	return law
}

func (a *arrivals) formBlocks(kinds int) {
	type phase struct {
		number int
		cells  []markov.Law
	}
	phases := make([]phase, len(a.steady))
	for i := range phases {
		phases[i].number = i
		for k := range kinds {
			phases[i].cells = append(phases[i].cells, a.truncated(a.cells(k, i, -1)))
		}
	}
	slices.SortStableFunc(phases, func(p, q phase) int {
		return slices.CompareFunc(p.cells, q.cells, func(x, y markov.Law) int { return cmp.Compare(len(x), len(y)) })
	})
	for some := range slices.Chunk(phases, laneCount) {
		b := block{cells: make([][]lanes, kinds)}
		for lane, p := range some {
			b.phases = append(b.phases, p.number)
			for k, law := range p.cells {
				b.cells[k] = setLane(b.cells[k], lane, law)
			}
		}
		a.blocks = append(a.blocks, b)
	}
}

func setLane(laws []lanes, lane int, law markov.Law) []lanes {
	laws = append(laws, make([]lanes, max(0, len(law)-len(laws)))...)
	for k, p := range law {
		*laws[k].at(lane) = p
	}
	return laws
}

// setTimed joins the continuous streams, and returns the steady state of their phase.
func (a *arrivals) setTimed(streams []input, kinds int) []float64 {
	t, steady := timed{jumps: markov.New(1, 1), rates: make([]markov.Matrix, kinds), events: markov.Certain(0)}, []float64{1}
	for i := range streams {
		streams[i].stride = len(steady)
		t.jumps, steady = markov.KronSum(streams[i].Moves, t.jumps), markov.KronVec(streams[i].Steady, steady)
	}
	busy := make([]float64, len(steady))
	for _, in := range streams {
		if t.rates[in.kind].Data == nil {
			t.rates[in.kind] = markov.New(len(steady), in.Rates.Cols)
		}
		for i := range steady {
			floats.Add(t.rates[in.kind].Row(i), in.Rates.Row(in.phase(i)))
			busy[i] += markov.Sum(in.Rates.Row(in.phase(i))) - in.Moves.At(in.phase(i), in.phase(i))
		}
	}
	if t.rate = slices.Max(busy); t.rate > 0 {
		for i := range steady {
			t.jumps.Set(i, i, t.rate-busy[i])
		}
		floats.Scale(1/t.rate, t.jumps.Data)
		t.events = a.truncated(markov.Poisson(t.rate, superpose.Negligible).Truncated(superpose.Negligible))
		t.spans = markov.Spans(t.events, t.rate)
	}
	a.timed = t
	return steady
}

// formLattices comes last, as it may take much memory.
func (a *arrivals) formLattices() {
	for i, b := range a.blocks {
		for _, rank := range a.ranks[len(b.lattices):] {
			a.blocks[i].lattices = append(a.blocks[i].lattices, newLattice(rank, b.cells, a.filling))
		}
	}
}

func (a *arrivals) latticeSize() (size latticeSize) {
	timedKinds := 0
	for _, rates := range a.timed.rates {
		timedKinds += min(1, rates.Rows)
	}
	for _, b := range a.blocks {
		size.products += float64((len(a.timed.events) - 1) * (timedKinds + 1))
		for _, rank := range a.ranks {
			size.add(rank, b.cells, a.filling)
		}
	}
	size.products *= float64(a.timed.jumps.Rows)
	return size
}
