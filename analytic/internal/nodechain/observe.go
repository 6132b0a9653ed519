package nodechain

import (
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// sighting holds, by state of the node, how many of a stream's cells for one port find it in a
// slot: all of them, and those that are the last of a packet.
type sighting struct {
	cells, lasts law
	// These count what is refused as a packet, and so finds no state as cells.
	refusedCells, refusedPackets float64
}

// observation is what a period in the steady state shows.
type observation struct {
	*chain
	states    markov.Law // the share of the boundaries at which each is observed
	occupancy markov.Law
	tallies   map[*stream][]tally // by port
	ahead     map[target][]ahead
}

// observe takes the steady state through a period.
func (c *chain) observe(x law) *observation {
	o := &observation{chain: c, states: make(markov.Law, len(c.keys)), tallies: make(map[*stream][]tally), ahead: c.cellsAhead()}
	for _, s := range c.streams {
		o.tallies[s] = make([]tally, c.node.Outputs())
	}
	for t := 1; t <= c.clock.period && c.ok(); t++ {
		work := c.left.Work
		x = o.watchContinuous(c.beforeArrivals(x, t), t)
		for k, stage := range c.stages {
			for _, s := range stage.streams {
				o.count(s, t, 0, func(sizes markov.Law, bySize bool) []sighting { return o.watchSlotted(s, x, sizes, bySize) })
			}
			x = c.admitStages(x, c.stages[k:k+1])
		}
		x = c.movePhases(c.afterArrivals(x, t))
		markov.AddScaled(o.states[x.first:], 1/float64(c.clock.period), x.RowSums())
		c.expect(float64(len(x.Data)), (work-c.left.Work)*float64(c.clock.period-t), 0)
	}
	o.occupancy = o.lawOf(func(s *state) int { return s.total() })
	return o
}

// lawOf returns that of a number which the state decides.
func (o *observation) lawOf(number func(*state) int) (law markov.Law) {
	o.eachState(func(n int, s *state) {
		k := number(s)
		law = append(law, make(markov.Law, max(0, k+1-len(law)))...)
		law[k] += o.states[n]
	})
	return law.Normalised().Trimmed()
}

// watchContinuous is admitContinuous, which also counts what its items find. It does so for each
// power of their wait for the boundary, up to the second.
func (o *observation) watchContinuous(x law, t int) law {
	var found [3]law
	after := o.admitContinuous(x, func(events int, x law) {
		for power, span := range o.spans {
			o.add(&found[power], span.At(events)*o.timed.Rate, x)
		}
	})
	for _, s := range o.streams {
		for power := 0; s.continuous() && power < len(found); power++ {
			// Item k of an event finds the k before it, and exists if the event sends more than k.
			var seen law
			x := found[power]
			for _, longer := range markov.LongerThan(s.sends) {
				o.addProduct(&seen, x, longer)
				x = o.item(s.kind, x)
			}
			o.count(s, t, power, func(sizes markov.Law, _ bool) []sighting {
				sightings := make([]sighting, o.node.Outputs())
				o.sightItem(sightings, s.kind, sizes, seen.marginal())
				return sightings
			})
		}
	}
	return after
}

// watchSlotted returns what the cells of a stream find, by port, when its stage begins with the law x.
func (o *observation) watchSlotted(s *stream, x law, sizes markov.Law, bySize bool) []sighting {
	g := s.tagged
	seen, lasts := make([]law, len(g.offers)), make([]law, len(g.offers))
	o.traverse(g, x, bySize && slices.ContainsFunc(g.offers, func(f offer) bool { return f.tagged && f.action != anItem }), func(sum *law, _ *vertex, e edge, x law) {
		if g.offers[e.offer].tagged && !e.refused && !x.empty() {
			o.spend(float64(entryWork * len(x.Data)))
			found := x.marginal()
			if o.add(&seen[e.offer], e.weight, found); e.to.past {
				o.add(&lasts[e.offer], e.weight, found)
			}
		}
		if !e.to.past {
			o.take(sum, g.offers[e.offer], e, x)
		}
	})
	sightings := make([]sighting, o.node.Outputs())
	for n, f := range g.offers {
		at, t := &sightings[f.port], f.kind.target(f.port)
		switch {
		case !f.tagged:
		case f.action == anItem:
			o.sightItem(sightings, f.kind, sizes, seen[n])
		case f.action == aCell:
			o.add(&at.cells, 1, seen[n])
			o.add(&at.lasts, 1, lasts[n])
		default:
			o.passing[t].addProduct(&at.cells, 1, seen[n])
			o.passing[t].addProduct(&at.lasts, 1, lasts[n])
			refused := markov.Sum(o.stopped[t].product(seen[n]).Data)
			at.refusedCells, at.refusedPackets = at.refusedCells+float64(f.cells)*refused, at.refusedPackets+refused
		}
	}
	return sightings
}

// sightItem adds what the cells of an item find, with nothing between them, if the first finds x.
func (o *observation) sightItem(sightings []sighting, k *kind, sizes markov.Law, x law) {
	for port, share := range k.ports {
		var found law
		o.add(&found, share, x)
		switch at := &sightings[port]; {
		case found.empty():
		case sizes == nil:
			o.add(&at.cells, 1, found)
		case o.wholePackets:
			o.sightWholePacket(at, k.target(port), sizes, found)
		default:
			o.sightPacket(at, k.target(port), sizes, found)
		}
	}
}

func (o *observation) sightPacket(at *sighting, t target, sizes markov.Law, x law) {
	refused, moments := markov.Sum(o.stopped[t].product(x).Data), sizes.Moments()
	at.refusedCells, at.refusedPackets = at.refusedCells+refused*moments[1], at.refusedPackets+refused*moments[0]
	x = o.passing[t].product(x)
	for cell, reached := range sizes.AtLeast()[1:] {
		o.add(&at.cells, reached, x)
		o.add(&at.lasts, sizes[cell+1], x)
		x = o.offers[t].product(x)
	}
}

// sightWholePacket sums over the cells of the packets that fit, by Horner's rule from the last cell.
func (o *observation) sightWholePacket(at *sighting, t target, sizes markov.Law, x law) {
	var cells, lasts, longer law
	for size := len(sizes) - 1; size > 0; size-- {
		cells, lasts = o.offers[t].product(cells), o.offers[t].product(lasts)
		if sizes[size] > 0 {
			fitting, refused := law{x.first, x.Clone()}, 0.0
			for n, room := range o.room[t][x.first:x.end()] {
				if int(room) < size {
					refused, fitting.Data[n] = refused+sizes[size]*x.Data[n], 0
				}
			}
			at.refusedCells, at.refusedPackets = at.refusedCells+float64(size)*refused, at.refusedPackets+refused
			o.add(&longer, sizes[size], fitting)
			o.add(&lasts, sizes[size], fitting)
		}
		o.add(&cells, 1, longer)
	}
	o.add(&at.cells, 1, cells)
	o.add(&at.lasts, 1, lasts)
}
