package periodic

import (
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// window counts the cells, other than the tagged one, in the slots up to that of the tagged one.
type window struct {
	exact  bool
	tagged group
	cycles []group // the CBR units, without the tagged one
	tail   float64 // of its laws
	// slot is the law of the cells in one of the independent slots, and last that in the tagged cell's.
	// There, continuous cells are admitted before slotted ones.
	slot, last          markov.Law
	continuous, slotted markov.Law
	// randomSlot and randomLast are their parts that are not CBR, whose load is randomLoad.
	randomSlot, randomLast markov.Law
	randomLoad             float64

	slots               int
	independent, random pmf // the sums of slot and of randomSlot over the slots before the last
}

func (q *Queue) newWindow(tagged int, tail float64) *window {
	one := markov.Certain(0)
	w := &window{
		exact: q.Exact(), tagged: q.groups[tagged], tail: tail, slot: one, continuous: one, slotted: one,
		randomSlot: one, randomLast: one, independent: pmf{0, one}, random: pmf{0, one},
	}
	add := func(sum *markov.Law, law markov.Law) {
		*sum = markov.Convolve(*sum, law, math.MaxInt32).Truncated(tail)
	}
	for k, g := range q.groups {
		others := g
		if k == tagged && !g.continuous {
			others.units--
		}
		slot, last := markov.Binomial(g.units, g.rate, tail), markov.Binomial(others.units, g.rate, tail)
		if g.continuous || w.exact { // Poisson slots are spread uniformly, given their sum
			slot = markov.Poisson(float64(g.units)*g.rate, tail)
			last = slot
		}
		if add(&w.slot, slot); g.continuous {
			add(&w.continuous, last)
		} else {
			add(&w.slotted, last)
		}
		if g.interval > 0 {
			w.cycles = append(w.cycles, others)
			continue
		}
		add(&w.randomSlot, slot)
		add(&w.randomLast, last)
		w.randomLoad += float64(g.units) * g.rate
	}
	w.last = markov.Convolve(w.continuous, w.slotted, len(w.slot)-1)
	return w
}

// widen adds a slot. For the paths that end with each of so many levels of the unlimited queue, it
// returns the ratio of their true probability to that under independent slots; the same with the
// queue empty before the window; the true probability of that; and its work.
func (w *window) widen(levels int) (likely, weights, idle markov.Law, work float64) {
	w.slots++
	// The queue is empty before the window with about 1 − the rate of the cells that are due there.
	cells, due, steady := pmf{0, markov.Certain(0)}, pmf{}, w.randomLoad
	sum := func(a, b pmf) pmf {
		work += float64(500 + len(a.law)*len(b.law))
		return pmf{a.first + b.first, markov.Convolve(a.law, b.law, math.MaxInt32)}
	}
	for _, g := range w.cycles {
		// A unit sends rounds cells, and one more with the probability part. One that is due sends no more.
		rounds, part := math.Modf(float64(w.slots) / g.interval)
		if w.exact {
			rounds, part = 0, min(1, rounds+part)
		}
		sent := func(units int) pmf {
			return pmf{g.units * int(rounds), markov.Binomial(units, part, w.tail)}.trimmed(w.tail)
		}
		all := sent(g.units)
		if due = sum(due, all); g.units > 0 {
			due.add(float64(g.units)*g.rate, sum(cells, sent(g.units-1)))
		}
		cells, work = sum(cells, all).trimmed(w.tail), work+40*float64(g.units)
	}
	first := w.slots - 1 // the cells that leave the unlimited queue empty
	if earlier := int(float64(w.slots-1) / w.tagged.interval); w.tagged.interval > 0 && !w.exact && earlier > 0 {
		first, steady = first-earlier, steady+w.tagged.rate
	}
	random := sum(w.random, pmf{0, w.randomLast})
	likely, busy := cells.sumFrom(first, levels, random), due.sumFrom(first, levels, random)
	weights, idle = make(markov.Law, levels), make(markov.Law, levels)
	for k, p := range w.independent.sumFrom(w.slots-1, levels, pmf{0, w.last}) {
		if idle[k] = max(0, (1-steady)*likely[k]-busy[k]); p > 0 {
			likely[k], weights[k] = likely[k]/p, idle[k]/p
		}
	}
	w.independent, w.random = sum(w.independent, pmf{0, w.slot}).trimmed(w.tail*w.tail), sum(w.random, pmf{0, w.randomSlot}).trimmed(w.tail)
	return likely, weights, idle, work + float64(2*levels*len(cells.law))
}

// positions returns, for each number of other cells in its slot, the probability of that number
// and of each count of them before the tagged cell.
func (w *window) positions() []markov.Law {
	laws := make([]markov.Law, len(w.last))
	for others := range laws {
		laws[others] = make(markov.Law, others+1)
		for continuous := range others + 1 {
			peers := laws[others][continuous:]
			if w.tagged.continuous {
				peers = laws[others][:continuous+1]
			}
			for k := range peers {
				peers[k] += w.continuous.At(continuous) * w.slotted.At(others-continuous) / float64(len(peers))
			}
		}
	}
	return laws
}

// pmf is a law of the counts from first on.
type pmf struct {
	first int
	law   markov.Law
}

func (p pmf) trimmed(tail float64) pmf {
	for len(p.law) > 1 && p.law[0] <= tail {
		p.first, p.law = p.first+1, p.law[1:]
	}
	return pmf{p.first, p.law.Truncated(tail)}
}

func (p *pmf) add(weight float64, other pmf) {
	if len(p.law) == 0 {
		p.first = other.first
	}
	first := min(p.first, other.first)
	*p = pmf{first, append(make(markov.Law, p.first-first), p.law...)}
	p.law.Add(weight, append(make(markov.Law, other.first-first), other.law...))
}

// sumFrom returns the probabilities of so many counts from first on, for the sum of p and other.
func (p pmf) sumFrom(first, counts int, other pmf) markov.Law {
	if len(p.law) > len(other.law) {
		p, other = other, p
	}
	sum := make(markov.Law, counts)
	for k, weight := range p.law {
		shift := p.first + k + other.first - first // where other.law[0] lands
		if from, to := max(0, -shift), min(len(other.law), counts-shift); from < to {
			markov.AddScaled(sum[from+shift:], weight, other.law[from:to])
		}
	}
	return sum
}
