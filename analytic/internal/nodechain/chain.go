package nodechain

import (
	"github.com/atmsim/atmsim/analytic/internal/markov"
	switching "github.com/atmsim/atmsim/switch"
)

// chain takes a law over a space through the slots.
type chain struct {
	*model
	*traffic
	*meter
	*space
	clock *clock
	rules *rules
	// passing and stopped keep the states in which early discard lets a packet in, and those in
	// which it does not. whole[t][s] offers a whole packet of s cells.
	passing, stopped map[target]*table
	whole            map[target][]*table
	// shortcuts stand for the traversal of some graphs.
	shortcuts map[*graph]func(law) law
	// trim, if above 0, is the weight of the highest states that a step may leave out.
	trim float64
	// resolved is the least rate of loss that the steady state gives to several digits.
	resolved float64
}

// newChain returns nil if the meter runs out.
func newChain(m *model, t *traffic, clock *clock, meter *meter, ceiling int) *chain {
	c := &chain{model: m, traffic: t, meter: meter, clock: clock, rules: newRules(m, ceiling), resolved: 1e6 * t.cut}
	e := newExplorer(meter)
	e.number(c.rules.emptyState())
	if c.space = e.explore(c.rules, m.targets(), clock.duties); c.space == nil {
		return nil
	}
	c.passing, c.stopped, c.whole = make(map[target]*table), make(map[target]*table), make(map[target][]*table)
	for _, k := range t.kinds {
		for port, share := range k.ports {
			if target := k.target(port); share > 0 && k.sizes != nil && m.wholePackets {
				c.addWholePackets(target, k.sizes)
			} else if share > 0 && k.sizes != nil && c.passing[target] == nil {
				c.addEarlyDiscard(target)
			}
		}
	}
	if !meter.ok() {
		return nil
	}
	return c
}

// eachState reads the states in turn, into the same memory.
func (c *chain) eachState(visit func(n int, s *state)) {
	s := c.rules.emptyState()
	for n, key := range c.keys {
		s.read(key)
		visit(n, s)
	}
	c.spend(float64(len(c.keys) * runWork * len(s.fields)))
}

func (c *chain) addEarlyDiscard(t target) {
	c.passing[t], c.stopped[t] = newTable(c.meter, len(c.keys)), newTable(c.meter, len(c.keys))
	c.eachState(func(n int, s *state) {
		if c.node.EPDLimit > 0 && s.length(c.rules.queueOf(t)) >= c.node.EPDLimit {
			c.stopped[t].put(0, n, n, 1)
		} else {
			c.passing[t].put(0, n, n, 1)
		}
	})
}

func (c *chain) addWholePackets(t target, sizes markov.Law) {
	next, reached := c.offers[t].successors(), make([]int32, len(c.keys))
	for n := range reached {
		reached[n] = int32(n)
	}
	c.whole[t] = append(c.whole[t], make([]*table, max(0, len(sizes)-len(c.whole[t])))...)
	for size := 1; size < len(sizes) && c.ok(); size++ {
		c.spend(float64(runWork * len(next)))
		for n := range reached {
			reached[n] = next[reached[n]]
		}
		if sizes[size] == 0 || c.whole[t][size] != nil {
			continue
		}
		c.whole[t][size] = newTable(c.meter, len(next))
		for n, room := range c.room[t] {
			if int(room) >= size {
				c.whole[t][size].put(0, n, int(reached[n]), 1)
			} else {
				c.whole[t][size].put(0, n, n, 1)
			}
		}
	}
}

// step takes the law observed at boundary t−1 to that at t.
func (c *chain) step(x law, t int) law {
	return c.movePhases(c.afterArrivals(c.admit(c.beforeArrivals(x, t)), t))
}

func (c *chain) beforeArrivals(x law, t int) law {
	if c.node.Order == switching.ArrivalsFirst {
		return x
	}
	return c.serves[c.clock.dutyAt[t%c.clock.period]].product(x)
}

func (c *chain) afterArrivals(x law, t int) law {
	if c.node.Order == switching.DeparturesFirst {
		return x
	}
	return c.serves[c.clock.dutyAt[t%c.clock.period]].product(x)
}

// movePhases moves the slotted phase. The continuous one moves as its items arrive.
func (c *chain) movePhases(x law) (moved law) {
	if c.slottedMoves.Rows == 1 {
		return x
	}
	c.addProduct(&moved, x, c.moves)
	return moved
}

// admit offers all that a slot brings.
func (c *chain) admit(x law) law { return c.admitStages(c.admitContinuous(x, nil), c.stages) }

func (c *chain) admitStages(x law, stages []stage) law {
	for _, s := range stages {
		if shortcut := c.shortcuts[s.graph]; shortcut != nil {
			x = shortcut(x)
		} else {
			x = c.traverse(s.graph, x, false, func(sum *law, _ *vertex, e edge, x law) { c.take(sum, s.offers[e.offer], e, x) })
		}
	}
	if c.trim > 0 && !x.empty() {
		return x.trimmed(c.trim)
	}
	return x
}

// admitContinuous offers the items that arrive within a slot, by uniformization. watch, unless nil,
// sees the law after each number of events.
func (c *chain) admitContinuous(x law, watch func(events int, x law)) (sum law) {
	if c.events == nil {
		return x
	}
	for events, reached := range c.events.AtLeast() {
		if !c.ok() || x.empty() {
			break
		}
		if events > 0 {
			before := x
			if x = c.event(x); events > 1 {
				c.release(before)
			}
			if c.trim > 0 && !x.empty() {
				x = x.trimmed(c.trim / reached)
			}
		}
		if c.add(&sum, c.events[events], x); watch != nil {
			watch(events, x)
		}
	}
	return sum
}

func (c *chain) event(x law) (sum law) {
	c.addProduct(&sum, x, c.timed.Quiet)
	for _, k := range c.kinds {
		offered := x
		for _, sends := range k.sends {
			offered = c.item(k, offered)
			c.addProduct(&sum, offered, sends)
		}
		if len(k.sends) > 0 {
			c.release(offered)
		}
	}
	return sum
}

// take adds to sum what an edge of a graph makes of x.
func (c *chain) take(sum *law, o offer, e edge, x law) {
	switch t := o.kind.target(o.port); {
	case o.action == anItem:
		c.addItem(sum, e.weight, o.kind, x)
	case e.refused:
		c.stopped[t].addProduct(sum, e.weight, x)
	case o.action == aFirstCell:
		c.offers[t].addProduct(sum, e.weight, c.passing[t].product(x))
	default:
		c.offers[t].addProduct(sum, e.weight, x)
	}
}

func (c *chain) item(k *kind, x law) (sum law) {
	c.addItem(&sum, 1, k, x)
	return sum
}

// addItem adds to sum the law after a cell, or a packet with nothing between its cells.
func (c *chain) addItem(sum *law, weight float64, k *kind, x law) {
	for port, share := range k.ports {
		switch t := k.target(port); {
		case share == 0 || c.err != nil:
		case k.sizes == nil:
			c.offers[t].addProduct(sum, weight*share, x)
		case c.wholePackets:
			for size, p := range k.sizes {
				if p > 0 {
					c.whole[t][size].addProduct(sum, weight*share*p, x)
				}
			}
		default:
			c.stopped[t].addProduct(sum, weight*share, x)
			offered := c.passing[t].product(x)
			for _, p := range k.sizes[1:] {
				next := c.offers[t].product(offered)
				c.release(offered)
				offered = next
				c.add(sum, weight*share*p, offered)
			}
		}
	}
}
