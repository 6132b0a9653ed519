package sources

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/internal/base/arrival"
)

// Together is that many Copies of a Source as one. They share one phase process and, given its
// path, draw their cells independently. Copies of an OnOff share their periods and keep their own
// clocks; those of a CBR or a Trace, which have nothing to draw, keep in step.
type Together struct {
	Source Source
	Copies int
}

// Describe implements Source.
func (t Together) Describe() (Traits, error) {
	if t.Source == nil || t.Copies < 1 || t.Copies > maxCells {
		return Traits{}, badParam("together", "needs a source, and from 1 to %g copies", maxCells)
	}
	describe := t.describe
	if p, ok := t.Source.(Packets); ok {
		describe = Packets{Together{p.Events, t.Copies}, p.Size}.Describe
	}
	traits, err := describe()
	if err == nil && traits.Peak > maxBurst {
		return Traits{}, badParam("count", "the copies would send %.3g cells at once, more than the limit of %g: use fewer", traits.Peak, maxBurst)
	}
	return traits, err
}

func (t Together) describe() (Traits, error) {
	one, err := t.Source.Describe()
	if err != nil {
		return Traits{}, err
	}
	n := float64(t.Copies)
	all := inStep(one, n)
	switch t.Source.(type) {
	case OnOff:
		all.Together = t.Copies
		return all, nil
	case CBR, Phased, Trace, packetTrace:
		if one.Chain == nil {
			return all, nil
		}
	}
	var laws convolver
	var own float64 // the part of one copy's variance that the others do not share
	switch c, m := one.Chain, one.Modulated; {
	case one.Packets != nil || c == nil && m == nil:
		return Traits{}, badParam("together", "this source does not describe its phases, so its copies cannot share them: "+
			"give it a Chain or a Modulated")
	case c != nil:
		terms, variance := laws.shareMoves(c.Terms, sumMoves(c.Terms), c.Stationary, t.Copies)
		all.Chain, own = &Chain{c.Units, terms, c.Stationary}, float64(c.Units)*variance
		all.Peak = one.Peak
		for _, cells := range sumTerms(c.Terms, Batch.Mean) {
			all.Peak = max(all.Peak, n*floats.SumCompensated(cells))
		}
	default:
		all.Modulated, own = laws.shareModulated(m, t.Copies)
		if len(m.Terms) > 0 {
			all.Peak = max(all.Peak, n) // a change of phase may set them all off
		}
	}
	if all.Variance = n*n*max(0, one.Variance-own) + n*own; !laws.withinBudget() {
		all.Chain, all.Modulated = nil, nil
	}
	return all, nil
}

// inStep returns the traits of n copies that send the very same cells.
func inStep(t Traits, n float64) Traits {
	t.Load, t.Variance, t.Peak = n*t.Load, n*n*t.Variance, n*t.Peak
	if p := t.Packets; p != nil {
		t.Packets = &PacketTraits{inStep(p.Events, n), p.Size}
	}
	return t
}

// shareModulated lets the copies send on their own within a phase, and as shareMoves has it at a change.
func (c *convolver) shareModulated(m *Modulated, copies int) (all *Modulated, own float64) {
	n := float64(copies)
	all = &Modulated{Generator: m.Generator, Rates: scaled(n, m.Rates), Stationary: m.Stationary}
	changes := newSquare(len(m.Rates))
	for _, term := range m.terms() {
		stays := newSquare(len(m.Rates))
		for i, row := range term.Moves {
			stays[i][i], own = n*row[i], own+m.Stationary[i]*row[i]*term.Cells.meanSquare()
			for j, rate := range row {
				if rate > 0 && j != i {
					changes[i][j] = m.Generator[i][j]
				}
			}
		}
		if len(m.Terms) > 0 {
			all.Terms = append(all.Terms, Term{stays, term.Cells})
		}
	}
	terms, variance := c.shareMoves(m.Terms, changes, m.Stationary, copies)
	all.Terms = append(all.Terms, terms...)
	return all, own + variance
}

// shareMoves returns the terms of copies that make each of the moves together. Given the move from
// phase i to j, a copy takes a term with probability Moves[i][j] / moves[i][j], or else sends
// nothing. It also returns the mean variance of one copy's cells, given the move.
func (c *convolver) shareMoves(terms []Term, moves [][]float64, stationary []float64, copies int) (shared []Term, variance float64) {
	var mixtures [][]float64 // of the shared terms
	mixture := make([]float64, len(terms))
	for i, row := range moves {
		for j, weight := range row {
			if weight == 0 {
				continue
			}
			var mean, square float64
			for t, term := range terms {
				mixture[t] = term.Moves[i][j] / weight
				mean, square = mean+mixture[t]*term.Cells.Mean(), square+mixture[t]*term.Cells.meanSquare()
			}
			variance += stationary[i] * weight * max(0, square-mean*mean)
			if !c.affords(0, float64(len(mixtures))) {
				continue
			}
			at := slices.IndexFunc(mixtures, func(other []float64) bool { return slices.EqualFunc(other, mixture, nearlyEqual) })
			if at < 0 {
				c.work += tableEntryWork * float64(len(moves)*len(moves))
				at, mixtures = len(shared), append(mixtures, slices.Clone(mixture))
				shared = append(shared, Term{newSquare(len(moves)), c.sumOfMixture(terms, mixture, copies)})
			}
			shared[at].Moves[i][j] = weight
		}
	}
	return shared, variance
}

// tableEntryWork makes a matrix entry count for more than a product, since it takes memory.
const tableEntryWork = 4

// mixtureRounding is the relative error that dividing by a move's weight can leave.
const mixtureRounding = 1e-14

func nearlyEqual(a, b float64) bool { return math.Abs(a-b) <= mixtureRounding*a }

func (c *convolver) sumOfMixture(terms []Term, mixture []float64, copies int) Batch {
	one := []float64{0}
	if rest := 1 - floats.SumCompensated(mixture); rest > mixtureRounding {
		one[0] = rest
	}
	for t, share := range mixture {
		if cells := terms[t].Cells; share == 1 && cells.law == lawPoisson {
			return poissonBatch(float64(copies) * cells.mean)
		} else if share > 0 {
			one = c.add(one, share, cells)
		}
	}
	return tableBatch(c.power(one, copies))
}

// Start implements Source.
func (t Together) Start(copies int, stream *Stream) Generator { return t.start(copies, false, stream) }

// Replay implements Replayer. It is Start, unless the source is recorded.
func (t Together) Replay(copies int, stream *Stream) Generator { return t.start(copies, true, stream) }

func (t Together) start(groups int, replay bool, stream *Stream) Generator {
	if groups > 1 {
		return merge(Connect(t, arrival.Copies{Count: groups, Replay: replay}, stream))
	}
	return merge(Connect(t.Source, arrival.Copies{Count: t.Copies, Together: true, Replay: replay}, stream))
}
