package nodechain

import (
	"cmp"
	"errors"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/queue"
	switching "github.com/atmsim/atmsim/switch"
)

// Under strict priority with fixed service and no loss, the classes down to any one hold together
// just what they would hold alone in one FIFO queue. So each class's mean is the difference of two
// such queues, and its cells' delays are those of a queue in which only the better classes overtake.

func (m *model) strictAndUnlimited() bool {
	classes := m.byPriority()
	tied := slices.CompactFunc(slices.Clone(classes), func(a, b int) bool { return m.priority(a) == m.priority(b) })
	return len(classes) > 1 && len(tied) == len(classes) && m.node.Ports == 0 && !m.node.CanLose() && m.node.Service == 1
}

func (m *model) priority(class int) int { return cmp.Or(m.node.Queues[class].Priority, 1) }

// byPriority returns the classes that have traffic, the best first.
func (m *model) byPriority() []int {
	classes := m.classes()
	slices.SortStableFunc(classes, func(a, b int) int { return cmp.Compare(m.priority(a), m.priority(b)) })
	return classes
}

func (m *model) solvePriority(meter *meter) (*solution, error) {
	s, classes := m.newSolution(), m.byPriority()
	port, before := &s.ports[0], 0.0
	for k, class := range classes {
		fifo, err := m.downTo(class, k > 0).solveFIFO(meter, 1/float64(2*(len(classes)-k)))
		if err != nil {
			return nil, err
		}
		var all measures
		for _, flow := range fifo.ports[0].cells {
			all.add(1, flow)
		}
		if port.queues[class], s.occupancy = nil, fifo.occupancy; k == 0 {
			port.queues[class] = fifo.occupancy
			m.takeClass(port, fifo, class)
		} else {
			m.shareClass(port, class, all.held-before)
		}
		before = all.held
	}
	port.occupancy = s.occupancy
	for _, class := range classes[1:] {
		meter.try(func() {
			overtaken := m.downTo(class, false)
			if overtaken.overtaking = true; !overtaken.hasPackets() {
				exact, err := overtaken.solveChain(meter)
				if err == nil {
					m.takeClass(port, exact, class)
				}
			}
		})
	}
	return s, meter.err
}

// downTo returns a single queue with the traffic of a class and of the better ones. These have
// class 0, and it has class 1, unless it is the best or they are merged. Where only the queue's
// length is wanted, merging lets it count identical sources together.
func (m *model) downTo(class int, merged bool) *model {
	best := m.byPriority()[0]
	single := m.with(func(in *input) bool {
		kept := m.priority(in.class) <= m.priority(class)
		if own := in.class == class; own && !merged && class != best {
			in.class = 1
		} else if in.class = 0; merged || !own {
			in.rank = 0
		}
		return kept
	})
	if single.node.Queues = nil; merged || single.node.Admission == switching.RoundRobin {
		single.node.Admission = switching.Random
	}
	return single
}

// takeClass copies the flows of a class from the solution of downTo.
func (m *model) takeClass(port *portSolution, from *solution, class int) {
	own := m.with(func(in *input) bool { return in.class == class })
	for _, in := range own.inputs {
		port.cells[in.flow], port.packets[in.flow] = from.ports[0].cells[in.flow], from.ports[0].packets[in.flow]
		// Who leads under round-robin depends on the flows of the other classes too.
		port.cells[in.flow].pooled = own.roundRobin() && in.events.Chain != nil
	}
}

// shareClass gives each flow of a class its share of the cells that the class holds on average.
func (m *model) shareClass(port *portSolution, class int, held float64) {
	own := m.with(func(in *input) bool { return in.class == class })
	var total float64
	for _, in := range own.inputs {
		total += in.load()
	}
	for _, in := range own.inputs {
		cells := measures{delivered: in.load(), held: held * in.load() / total, doubts: doubts{meanOnly: true, pooled: len(own.lump()) > 1}}
		if cells.delay = cells.held; in.events.Continuous {
			cells.delay += cells.delivered / 2
		}
		port.cells[in.flow], port.packets[in.flow] = cells, measures{delivered: in.items(), goodput: in.load(), doubts: doubts{untimed: true}}
	}
}

// items and load return the items and the cells that an input brings in a slot.
func (in input) items() float64 { return float64(in.copies) * in.keep * in.events.Load }

func (in input) load() float64 {
	if in.size != nil {
		return in.items() * in.size.Mean()
	}
	return in.items()
}

// solveFIFO solves a single unlimited queue: by package queue, which needs no law listed in full,
// wherever that applies. Its distributions may take that share of the budget.
func (m *model) solveFIFO(meter *meter, share float64) (*solution, error) {
	if m.node.OutputRate(0) < 1 || m.hasPackets() {
		return m.solveChain(meter)
	}
	q := queue.Problem{Node: switching.Node{Order: m.node.Order, Admission: m.node.Admission}, Priorities: make([]int, m.flows), Tail: m.tail}
	for _, in := range m.inputs {
		q.Priorities[in.flow] = in.rank
		q.Inputs = append(q.Inputs, queue.Input{Slotted: in.events.Chain, Continuous: in.events.Modulated, Copies: in.copies, Keep: in.keep, Flow: in.flow})
	}
	// Each queue may cost as much as it would at a FIFO node. The longest outweighs the others.
	least := queue.Estimate(q)
	solved, err := queue.Solve(meter.ctx, q, queue.Budget{Work: min(max(least.Work, share*meter.left.Work), meter.left.Work), Bytes: meter.left.Bytes})
	if _, large := errors.AsType[*queue.TooLargeError](err); large {
		return nil, tooLarge{least.Phases, least.Work, least.Bytes}
	}
	if err != nil {
		return nil, err
	}
	s := m.newSolution()
	s.occupancy = solved.Occupancy
	for f, flow := range solved.Flows {
		sent := flow.Throughput
		cells := measures{delivered: sent, held: flow.Occupancy, delay: sent * flow.Delay, square: sent * (flow.Delay*flow.Delay + flow.DelayStdDev*flow.DelayStdDev)}
		cells.delays.Add(sent, flow.Delays)
		s.ports[0].cells[f] = cells
	}
	return s, nil
}
