package slotwise

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// The chains take the order of a slot's cells only roughly. The fates follow from their steady state by the true
// order: a cell of each strand is offered at each instant, behind all that comes before that.

// Fate is what becomes of some cells at a port, in a slot.
type Fate struct {
	Offered, Lost float64
	// Ahead is the cells that the admitted ones wait for, summed over them.
	Ahead float64
}

// Loss returns the share of the cells that are lost.
func (f Fate) Loss() float64 { return min(1, traffic.Ratio(f.Lost, f.Offered)) }

// Waits returns the mean number of cells that an admitted one waits for.
func (f Fate) Waits() float64 { return max(0, traffic.Ratio(f.Ahead, f.Offered-f.Lost)) }

// Plus returns the fate of the cells of both.
func (f Fate) Plus(other Fate) Fate {
	return Fate{f.Offered + other.Offered, f.Lost + other.Lost, f.Ahead + other.Ahead}
}

// prospects is the fate of one more cell, by the cells that are offered before it: by row those of
// the port, and by column the others'.
type prospects struct{ lost, ahead markov.Matrix }

func (s *shuffle) prospects(into *prospects) {
	into.lost, into.ahead = reused(into.lost, len(s.roomy), s.columns), reused(into.ahead, len(s.roomy), s.columns)
	held := float64(s.level)
	if s.lingers() && s.level > 0 {
		held -= s.Service
	}
	for own := range s.roomy {
		for others := range s.columns {
			least, admitted := s.admitted(own, others)
			for k, chance := range admitted {
				if s.admits(least+k, others) {
					into.ahead.Data[own*s.columns+others] += chance * (held + float64(least+k))
				} else {
					into.lost.Data[own*s.columns+others] += chance
				}
			}
		}
	}
}

// trial is some tags of one instant that have the same common cells before them.
type trial struct {
	instant int
	common  []markov.Matrix // as from spread
	offers  []offer         // by common phase
	strands []traffic.Strand
	own     []markov.Matrix // by strand: the own cells before it, by own phase
	fates   []Fate
}

func (p *port) trials() (trials []*trial) {
	add := func(instant int, common []markov.Law, strand traffic.Strand, own []markov.Law, shared bool) {
		i := slices.IndexFunc(trials, func(t *trial) bool { return shared && t.instant == instant })
		if i < 0 {
			i, trials = len(trials), append(trials, &trial{instant: instant, common: p.spread(common), offers: make([]offer, len(common))})
		}
		t := trials[i]
		t.strands, t.own, t.fates = append(t.strands, strand), append(t.own, table(own, p.faint, p.mostCells())), append(t.fates, Fate{})
	}
	for _, g := range p.own.Tags {
		add(g.Instant, p.common.Before[g.Instant], g.Strand, g.Before, true)
	}
	for _, g := range p.common.Tags {
		if p.Share > 0 {
			add(g.Instant, g.Before, g.Strand, p.own.Before[g.Instant], false)
		}
	}
	return trials
}

// fates returns those of the port's strands, given what passes the limits of the others before each instant.
// A common strand's is that of all its cells, were each of them to come here.
func (p *port) fates(others [][]act) map[traffic.Strand]Fate {
	trials, s, seen := p.trials(), shuffle{port: p}, prospects{}
	weights, likely := markov.New(p.common.Phases(), p.own.Phases()), make([]bool, p.common.Phases())
	for x := range p.points() {
		var rows, columns int
		for e := range likely {
			if likely[e] = p.phasesAt(weights.Row(e), e, x) > p.floor*p.faint; !likely[e] {
				continue
			}
			for _, t := range trials {
				t.offers[e].set(p, t.common[e], p.onward(others[t.instant], e, x))
				rows, columns = max(rows, t.longest()+t.offers[e].Rows-1), max(columns, t.offers[e].Cols)
			}
		}
		s.set(x, rows, columns)
		s.prospects(&seen)
		for e := range likely {
			for _, t := range trials {
				if likely[e] {
					t.add(weights.Row(e), t.offers[e].Matrix, seen)
				}
			}
		}
	}
	fates := make(map[traffic.Strand]Fate)
	for _, t := range trials {
		for n, strand := range t.strands {
			fates[strand] = fates[strand].Plus(t.fates[n])
		}
	}
	return fates
}

func (t *trial) longest() (columns int) {
	for _, own := range t.own {
		columns = max(columns, own.Cols)
	}
	return columns
}

// add counts the cells at a point, where the own phases have those weights.
func (t *trial) add(weights []float64, offer markov.Matrix, seen prospects) {
	offered := markov.Sum(offer.Data)
	for count := range t.longest() {
		var lost, ahead float64
		for more := range offer.Rows {
			lost += floats.Dot(offer.Row(more), seen.lost.Row(count + more)[:offer.Cols])
			ahead += floats.Dot(offer.Row(more), seen.ahead.Row(count + more)[:offer.Cols])
		}
		for n, own := range t.own {
			var weight float64
			for i := 0; count < own.Cols && i < own.Rows; i++ {
				weight += weights[i] * own.At(i, count)
			}
			t.fates[n] = t.fates[n].Plus(Fate{weight * offered, weight * lost, weight * ahead})
		}
	}
}
