package fifo

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/reduce"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// sent returns, for each part that is followed, the probability of its cell in each state of the output.
// The sequence knows in which phases cells are lost, but not whose: it offers the kinds in a fixed order. So the
// cells of each phase change hands, first where the buffer is nearly full, until each part has lost its own.
func (m mix) sent(d departures, output reduce.Chain, states []state, service float64, kept func(traffic.Strand) float64) [][]float64 {
	sent := make([][]float64, len(m.followed))
	for n := range sent {
		sent[n] = make([]float64, len(states))
	}
	// places lists, by phase, the states that send a cell, and free is the share of a state that no part has.
	places, free, served := make([][]int, m.Phases()), slices.Repeat([]float64{1}, len(states)), make([]float64, m.Phases())
	for x, at := range states {
		t := d.tokens[at.token]
		if t.failed || t.kind == endOfStep {
			continue
		}
		if t.kind == m.kinds()-1 {
			free[x] = service // its failed tries have no tokens of their own
		}
		places[t.phase], served[t.phase] = append(places[t.phase], x), served[t.phase]+output.Steady[x]*free[x]
		for n, f := range m.followed {
			if t.kind == f.kind {
				sent[n][x], free[x] = f.rates[t.phase]/m.rate(f.kind, t.phase), 0
			}
		}
	}
	crowded := func(x int) bool { return d.fills && states[x].level == d.reads.Rows-2 }
	// move takes up to that many cells of a phase from one list to another, and first those of the crowded states.
	move := func(cells float64, phase int, from, to []float64) {
		for _, first := range []bool{true, false} {
			var there float64
			share := func(x int) float64 {
				if first && !crowded(x) {
					return 0
				} else if first {
					return crowdedShare
				}
				return 1
			}
			for _, x := range places[phase] {
				there += output.Steady[x] * from[x] * share(x)
			}
			taken := max(0, min(1, traffic.Ratio(cells, there)))
			for _, x := range places[phase] {
				moved := taken * from[x] * share(x)
				from[x], to[x] = from[x]-moved, to[x]+moved
			}
			cells -= taken * there
		}
	}
	surplus := markov.New(len(sent), m.Phases())
	for n := range sent {
		for i, states := range places {
			for _, x := range states {
				surplus.Row(n)[i] += output.Steady[x] * sent[n][x]
			}
		}
	}
	surplus.AddScaled(-1, m.keptByPhase(surplus, served, kept))
	for n := range sent {
		for i, cells := range surplus.Row(n) {
			move(cells, i, sent[n], free)
		}
	}
	busy := make([]float64, len(states))
	for n, f := range m.followed {
		for i, cells := range surplus.Row(n) {
			move(-cells, i, free, sent[n])
		}
		floats.Scale(traffic.Ratio(kept(f.Strand)*m.Mean(f.rates), output.Mean(sent[n])), sent[n])
		floats.Add(busy, sent[n])
	}
	// What no longer fits in its step goes to the steps that have room.
	room := make([]float64, len(states))
	for x := range busy {
		room[x], busy[x] = max(0, 1-busy[x]), max(1, busy[x])
	}
	for n, f := range m.followed {
		floats.Div(sent[n], busy)
		floats.AddScaled(sent[n], min(1, traffic.Ratio(max(0, kept(f.Strand)*m.Mean(f.rates)-output.Mean(sent[n])), output.Mean(room))), room)
	}
	return sent
}

// crowdedShare is the most of a nearly full buffer's cells that change hands before any others do.
const crowdedShare = 0.9

// keptByPhase returns the cells that each part sends in each phase, given those that it does in the sequence and
// those that all do. Each phase keeps its sum, so that no busy period is broken, and each part its share.
func (m mix) keptByPhase(rough markov.Matrix, served []float64, kept func(traffic.Strand) float64) markov.Matrix {
	// The last row is for the cells that are not followed.
	offered, cells, wanted := markov.New(rough.Rows+1, rough.Cols), markov.New(rough.Rows+1, rough.Cols), make([]float64, rough.Rows+1)
	floats.MulTo(offered.Row(rough.Rows), m.Steady, m.Rates[m.kinds()])
	for n, f := range m.followed {
		wanted[n] = kept(f.Strand) * markov.Sum(floats.MulTo(offered.Row(n), m.Steady, f.rates))
	}
	wanted[rough.Rows] = max(0, min(markov.Sum(offered.Row(rough.Rows)), markov.Sum(served)-markov.Sum(wanted)))
	odds := markov.New(offered.Rows, offered.Cols)
	for i, all := range offered.Transposed().RowSums() {
		for n := range odds.Rows {
			// A part's loss is between what its kind loses in that order, and what all cells do.
			loss := 1 - traffic.Ratio(served[i], all)
			if n < rough.Rows {
				loss = (loss + 1 - traffic.Ratio(rough.At(n, i), offered.At(n, i))) / 2
			}
			odds.Set(n, i, max(0, loss)/max(1e-9, 1-loss))
		}
	}
	for n := range cells.Rows {
		keepByOdds(cells.Row(n), offered.Row(n), odds.Row(n), wanted[n])
	}
	const rounds = 4
	for range rounds {
		sums := cells.Transposed().RowSums()
		for n := range cells.Rows {
			for i, sum := range sums {
				cells.Row(n)[i] = min(offered.At(n, i), cells.At(n, i)*traffic.Ratio(served[i], sum)*markov.Sum(wanted)/markov.Sum(served))
			}
			floats.Scale(traffic.Ratio(wanted[n], markov.Sum(cells.Row(n))), cells.Row(n))
		}
	}
	floats.Scale(max(1, traffic.Ratio(markov.Sum(served), markov.Sum(wanted))), cells.Data)
	return markov.Matrix{Rows: rough.Rows, Cols: rough.Cols, Data: cells.Data[:len(rough.Data)]}
}

// keepByOdds sets the cells that are kept of those offered, so many in all, where the odds of a loss are a multiple of those given.
func keepByOdds(cells, offered, odds []float64, all float64) {
	// A part whose odds are further from those has lost the rest to other ports.
	const mostFactor = 12.0
	for low, high := 1/mostFactor, mostFactor; high > 1.01*low; {
		factor := math.Sqrt(low * high)
		for i := range cells {
			cells[i] = offered[i] / (1 + factor*odds[i])
		}
		if markov.Sum(cells) > all {
			low = factor
		} else {
			high = factor
		}
	}
	floats.Scale(traffic.Ratio(all, markov.Sum(cells)), cells)
}
