package switchchain

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// chain is the queues and the arrivals together. It is never stored as a matrix: a step offers the
// cells one at a time, lets the ports send, and then moves each stream's phase. A law of the chain
// lists, phase by phase, the probability of each embedded state.
type chain struct {
	*space
	*arrivals
	// These hold a vector of the states for each continuous phase.
	now, spare, sum [][]lanes
	ring            [][]lanes
	departed        []lanes
	moved           []float64
}

func newChain(s *space, a *arrivals) *chain {
	vectors := func(count int) [][]lanes { return slices.Collect(slices.Chunk(make([]lanes, count*s.size), s.size)) }
	c := &chain{space: s, arrivals: a, now: vectors(a.timed.jumps.Rows), departed: make([]lanes, len(s.embedded))}
	if a.timed.rate > 0 {
		c.spare, c.sum = vectors(len(c.now)), vectors(len(c.now))
	}
	a.formLattices()
	c.ring, c.moved = vectors(int(a.latticeSize().vectors)), make([]float64, len(a.steady)*len(s.embedded))
	return c
}

// empty returns the law of an empty switch whose sources are in their steady state.
func (c *chain) empty() []float64 {
	law := make([]float64, len(c.moved))
	for phase, p := range c.steady {
		law[phase*len(c.embedded)] = p
	}
	return law
}

func (c *chain) rebalance(law []float64) { rebalance(law, c.steady) }

// row returns the part of a law for a lane of a block, in a continuous phase.
func (c *chain) row(law []float64, b block, lane, timed int) []float64 {
	return law[(b.phases[min(lane, len(b.phases)-1)]*len(c.now)+timed)*len(c.embedded):][:len(c.embedded)]
}

func (c *chain) step(law []float64) {
	for _, b := range c.blocks {
		c.load(law, b)
		c.offerTimed(nil)
		for timed := range c.now {
			for _, l := range b.lattices {
				c.admit(timed, l)
			}
			clear(c.departed)
			c.leave.addProduct(c.departed, 1, c.now[timed])
			// The lanes that a block does not use stand for its last phase, and are written first.
			w, x, y, z := c.row(law, b, 0, timed), c.row(law, b, 1, timed), c.row(law, b, 2, timed), c.row(law, b, 3, timed)
			for i, p := range c.departed {
				z[i], y[i], x[i], w[i] = p.d, p.c, p.b, p.a
			}
		}
	}
	c.movePhases(law)
}

func (c *chain) load(law []float64, b block) {
	for timed, now := range c.now {
		clear(now)
		w, x, y, z := c.row(law, b, 0, timed), c.row(law, b, 1, timed), c.row(law, b, 2, timed), c.row(law, b, 3, timed)
		for i, state := range c.embedded {
			now[state] = lanes{w[i], x[i], y[i], z[i]}
		}
	}
}

func (c *chain) movePhases(law []float64) {
	from, to := law, c.moved
	for _, in := range c.slotted {
		if in.Phases() == 1 {
			continue
		}
		clear(to)
		width := in.stride * len(c.now) * len(c.embedded)
		for start := 0; start < len(law); start += width * in.Phases() {
			for k, move := range in.Moves.Data {
				if move != 0 {
					floats.AddScaled(to[start+k%in.Phases()*width:][:width], move, from[start+k/in.Phases()*width:][:width])
				}
			}
		}
		from, to = to, from
	}
	copy(law, from)
}

// offerTimed lets the continuous streams run for a slot. watch, unless nil, sees the law after each
// number of events.
func (c *chain) offerTimed(watch func(events int)) {
	t := c.timed
	if t.rate == 0 {
		return
	}
	for _, sum := range c.sum {
		clear(sum)
	}
	for events, chance := range t.events {
		if watch != nil {
			watch(events)
		}
		for phase, next := range c.spare {
			addLanes(c.sum[phase], chance, c.now[phase])
			clear(next)
			for from, now := range c.now {
				addLanes(next, t.jumps.At(from, phase), now)
			}
			for k, rates := range t.rates {
				if rates.Rows > 0 {
					c.offers[k].addProduct(next, markov.Sum(rates.Row(phase))/t.rate, c.now[phase])
				}
			}
		}
		c.now, c.spare = c.spare, c.now
	}
	c.now, c.sum = c.sum, c.now
}

// admit lets the cells of one rank change the law of a continuous phase.
func (c *chain) admit(timed int, l *lattice) {
	c.offer(c.now[timed], l, 0, nil)
	c.now[timed], c.ring[0] = c.ring[0], c.now[timed]
}
