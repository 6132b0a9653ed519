package switchchain

import (
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// observer follows one slot of a solved chain, and notes what each flow's cells find.
type observer struct {
	*chain
	model *model
	seen  [][]findings
}

// observe returns the solution of a chain with the steady state law.
func observe(m *model, c *chain, law []float64) *solution {
	o := observer{c, m, newFindings(len(m.classes), len(m.node.Flows))}
	after := make([]lanes, c.size)
	for _, b := range c.blocks {
		c.load(law, b)
		c.offerTimed(func(events int) { o.watchTimed(b, events) })
		for timed := range c.now {
			for r, rank := range c.ranks {
				o.watchSlotted(b, rank, c.now[timed])
				c.admit(timed, b.lattices[r])
			}
			used := usedLanes(b)
			for state, p := range c.now[timed] {
				after[state] = after[state].plus(1, p.times(used))
			}
		}
	}
	all, holds := lanes{1, 1, 1, 1}, c.holds.product(after)
	out := &solution{total: collapse(c.totals.product(after), all), tallies: m.tallies(o.seen)}
	for class, ports := range m.classes {
		each := lanes{}.plus(1/float64(len(ports)), all)
		out.ports = append(out.ports, collapse(holds[class*(c.longest+1):][:c.longest+1], each))
	}
	return out
}

func usedLanes(b block) (used lanes) {
	for lane := range b.phases {
		*used.at(lane) = 1
	}
	return used
}

// collapse returns the weighted sum of the lanes.
func collapse(values []lanes, weights lanes) markov.Law {
	law := make(markov.Law, len(values))
	for i, v := range values {
		v = v.times(weights)
		law[i] = v.a + v.b + v.c + v.d
	}
	return law
}

func (o observer) watchTimed(b block, events int) {
	for phase, now := range o.now {
		finds := collapse(o.finds.product(now), usedLanes(b))
		for kind, rates := range o.timed.rates {
			for power, spans := range o.timed.spans {
				if rates.Rows > 0 {
					o.note(finds, kind, power, spans[events], rates.Row(phase))
				}
			}
		}
	}
}

func (o observer) watchSlotted(b block, rank []int, before []lanes) {
	seen, mass := make([]lanes, o.size), lanes{}
	for _, p := range before {
		mass = mass.plus(1, p)
	}
	for marked, in := range o.slotted {
		if !slices.Contains(rank, in.kind) {
			continue
		}
		cells := slices.Clone(b.cells)
		cells[in.kind] = make([]lanes, len(cells[in.kind]))
		for lane, phase := range b.phases {
			law := o.cells(in.kind, phase, marked)
			setLane(cells[in.kind], lane, law[:min(len(law), len(cells[in.kind]))])
		}
		clear(seen)
		l := newLattice(rank, cells, o.filling)
		digit := slices.Index(l.kinds, in.kind)
		o.offer(before, l, digit, seen)
		finds := o.finds.product(seen)
		for class, ports := range o.model.classes {
			full := &finds[class*(o.longest+1)+o.longest]
			*full = full.plus(float64(len(ports)), mass.times(l.surplus[digit]))
		}
		for lane, phase := range b.phases {
			var only lanes
			*only.at(lane) = 1
			o.note(collapse(finds, only), in.kind, 0, 1, in.Shares(in.phase(phase)))
		}
	}
}

// note adds what weight × flows[f] cells of each flow f find, to the sums for one power of the wait.
func (o observer) note(finds markov.Law, kind, power int, weight float64, flows []float64) {
	for class, ports := range o.model.classes {
		found := finds[class*(o.longest+1):][:o.longest+1]
		for f, share := range flows {
			cells := weight * share * o.model.kinds[kind].weights[class] / float64(len(ports))
			if cells == 0 {
				continue
			}
			s := &o.seen[class][f]
			if s.ahead[power].Add(cells, found[:o.longest]); power == 0 {
				s.lost += cells * found[o.longest]
			}
		}
	}
}
