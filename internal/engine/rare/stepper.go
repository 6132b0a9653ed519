package rare

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/internal/base/random"
	switching "github.com/atmsim/atmsim/switch"
)

// stepper moves the states of a network on by the slot rule, one boundary at a time.
type stepper struct {
	net      *network
	stream   *random.Stream
	emitters []emitter
	plain    []course
	inboxes  [][]arrival // by node
	sent     []int32     // by port: 1 if a cell left at this boundary

	// What the last step did.
	lost     []arrival // at the target
	cells    []int     // by flow
	switched bool      // a unit changed its phase

	// By jump: the twist of the target's port draws, during stepBeside, and what that returns.
	leans  []lean
	ratios []float64
}

// lean weights the draw of one port by 1 + bonus. Its port may be none.
type lean struct {
	port   int
	bonus  float64
	active bool    // the draws follow the twist; otherwise it is only weighed
	ratio  float64 // of the twisted to the plain probability of this step's draws
}

func newStepper(n *network, stream *random.Stream) *stepper {
	s := &stepper{
		net: n, stream: stream, inboxes: make([][]arrival, len(n.nodes)), sent: make([]int32, n.ports),
		cells: make([]int, len(n.flows)),
	}
	for _, f := range n.flows {
		s.emitters, s.plain = append(s.emitters, newEmitter(f.class, stream)), append(s.plain, f.class.plainCourse())
	}
	return s
}

// start returns a state with stationary sources and empty queues. It draws new phases for the
// CBR sources, after which no earlier state may be stepped.
func (s *stepper) start(scores int) *state {
	x := newState(s.net, scores)
	for f := range s.emitters {
		if e := &s.emitters[f]; e.interval > 0 {
			x.beats[f] = e.startBeat(0, 0, 0)
		} else {
			e.start(own(&s.net.flows[f], x.counts), floats.CumSum(slices.Clone(e.stationary), e.stationary))
		}
	}
	for i := range x.leaders {
		x.leaders[i] = int32(s.stream.IntN(len(s.net.flows)))
	}
	return x
}

// step takes x over one boundary, with the sources on the given courses.
func (s *stepper) step(x *state, courses []course) {
	s.lost, s.switched = s.lost[:0], false
	for i := range s.net.nodes {
		s.depart(x, i)
	}
	for f := range s.emitters {
		if e := &s.emitters[f]; e.interval > 0 {
			s.cells[f] = e.emitBeat(&x.beats[f])
		} else {
			s.cells[f] = e.emit(courses[f].kernel, courses[f].odds, own(&s.net.flows[f], x.counts))
			s.switched = s.switched || len(e.landed) > 0
		}
		if s.cells[f] > 0 {
			s.launch(&s.net.flows[f], s.cells[f])
		}
	}
	for i := range s.net.nodes {
		node := &s.net.nodes[i]
		if len(s.inboxes[i]) > 0 {
			s.admit(x, i)
		}
		if node.Order == switching.ArrivalsFirst {
			s.release(x, i)
		}
	}
}

func (s *stepper) depart(x *state, i int) {
	node := &s.net.nodes[i]
	held, sent := x.held[node.firstPort:][:node.ports], s.sent[node.firstPort:][:node.ports]
	for port, cells := range held {
		sent[port] = min(cells, 1)
	}
	if node.Service < 1 {
		for port, cells := range held {
			if cells > 0 && s.stream.Float64() >= node.Service {
				sent[port] = 0
			}
		}
	}
	if node.forwards {
		s.forward(x, i, sent)
	}
	if node.Order == switching.DeparturesFirst {
		s.release(x, i)
	}
}

// release frees the room of the cells that left a node.
func (s *stepper) release(x *state, i int) {
	node := &s.net.nodes[i]
	held, gone := x.held[node.firstPort:][:node.ports], int32(0)
	for port, sent := range s.sent[node.firstPort:][:node.ports] {
		held[port] -= sent
		gone += sent
	}
	x.totals[i] -= gone
}

// forward passes the cells that leave a node to their next one, or to the link on the way.
func (s *stepper) forward(x *state, i int, sent []int32) {
	node, link := &s.net.nodes[i], &x.queues[s.net.ports+i]
	for port, cells := range sent {
		if cells == 0 {
			continue
		}
		l := &s.net.legs[x.queues[node.firstPort+port].pop()]
		if l.bound {
			x.pending--
		}
		if l.next != none && node.LinkDelay > 0 {
			link.push(int32(l.next))
		} else if l.next != none {
			s.arrive(l.next, none)
		}
	}
	if node.LinkDelay > 0 {
		link.push(endOfSlot)
		for next := link.pop(); next != endOfSlot; next = link.pop() {
			s.arrive(int(next), none)
		}
	}
}

// launch sends a flow's new cells to their first nodes.
func (s *stepper) launch(f *flow, cells int) {
	for nth := range cells {
		first := f.firstLegs[0]
		if f.pickRoute != nil {
			first = f.firstLegs[f.pickRoute.Pick(s.stream.Uint64())]
		}
		if !f.traits.Continuous {
			nth = none
		}
		if first != none {
			s.arrive(first, nth)
		}
	}
}

func (s *stepper) arrive(index, nth int) {
	l := &s.net.legs[index]
	port := l.port
	if l.draw != nil {
		if port = l.draw.Pick(s.stream.Uint64()); l.node == 0 && len(s.leans) > 0 {
			port = s.redraw(port, l.weights)
		}
	}
	s.inboxes[l.node] = append(s.inboxes[l.node], arrival{flow: int32(l.flow), leg: int32(index), port: int32(port), nth: int32(nth)})
}

// redraw turns a plain draw of a port into that of the active lean, and weighs it by every lean.
func (s *stepper) redraw(port int, weights []float64) int {
	for _, l := range s.leans {
		if l.active && l.port != none && s.stream.Float64()*(1+l.bonus*weights[l.port]) > 1 {
			port = l.port
		}
	}
	for i := range s.leans {
		if l := &s.leans[i]; l.port != none {
			if l.ratio /= 1 + l.bonus*weights[l.port]; port == l.port {
				l.ratio *= 1 + l.bonus
			}
		}
	}
	return port
}

func (s *stepper) admit(x *state, i int) {
	node, cells := &s.net.nodes[i], s.inboxes[i]
	held := x.held[node.firstPort:][:node.ports]
	s.inboxes[i] = cells[:0]
	// The order does not matter where all the cells fit and none goes on.
	if !node.forwards && node.Admission != switching.RoundRobin && node.holdsAll(held, int(x.totals[i]), len(cells)) {
		for _, c := range cells {
			held[c.port]++
		}
		x.totals[i] += int32(len(cells))
		return
	}
	s.net.lineUp(node, cells, s.emitters, &x.leaders[i], s.stream)
	for _, c := range cells {
		if !node.fits(int(held[c.port]), int(x.totals[i])) {
			if i == 0 {
				s.lost = append(s.lost, c)
			}
			continue
		}
		held[c.port]++
		if x.totals[i]++; node.forwards {
			x.queues[node.firstPort+int(c.port)].push(c.leg)
		}
		if s.net.legs[c.leg].bound {
			x.pending++
		}
	}
}

// fits reports whether a cell is admitted to a port and a node that hold that many.
func (n *node) fits(atPort, inAll int) bool {
	// The factor keeps rounding from putting 1.1 × 10 above 11.
	return (n.Buffer == 0 || inAll < n.Buffer) && (n.PortLimit == 0 || atPort < n.PortLimit) &&
		(n.Alpha == 0 || float64(atPort) < n.Alpha*(1-1e-12)*float64(n.Buffer-inAll))
}

// holdsAll reports whether that many more cells are sure to fit, whatever their ports.
func (n *node) holdsAll(held []int32, inAll, cells int) bool {
	longest := 0
	if n.PortLimit > 0 || n.Alpha > 0 {
		longest = int(slices.Max(held))
	}
	return n.fits(longest+cells-1, inAll+cells-1)
}
