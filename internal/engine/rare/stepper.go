package rare

import (
	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/random"
	switching "github.com/atmsim/atmsim/switch"
)

// stepper moves the states of a network on, one boundary at a time. The nodes' rules are those of
// the plain engine. It makes every random draw itself, at the last moment, so that the copies of a
// path do not share their future and a proposal can tilt it.
type stepper struct {
	net       *network
	objective *objective
	stream    *random.Stream
	emitters  []emitter
	rules     []cell.Stepper // by node
	origin    int64          // the root's first boundary, which sets where the starts of slow links fall

	inboxes [][]arrival // by node
	cells   []cell.Cell
	ports   []int32
	fates   cell.Step

	// bias is the tilt of the target's draws in this step.
	bias portBias
	// What the last step did.
	lost     []loss    // of the objective
	events   []int     // by flow
	drawn    []draw    // at the target
	attempts []attempt // likewise
	offered  int       // cells, to any node
	arrived  bool      // a cell of the objective came to the target
	switched bool      // a unit changed its phase
}

// portBias weights by 1 + bonus the draws that send a cell to one port, or keep one there.
type portBias struct {
	port  int
	bonus float64
}

// draw is the port that a cell or packet of a leg drew.
type draw struct {
	leg  *leg
	port int
}

// attempt is a service that succeeds at random.
type attempt struct {
	port   int
	missed bool
}

func newStepper(n *network, o *objective, stream *random.Stream) *stepper {
	s := &stepper{net: n, objective: o, stream: stream, inboxes: make([][]arrival, len(n.nodes)), events: make([]int, len(n.flows))}
	for _, f := range n.flows {
		s.emitters = append(s.emitters, newEmitter(f.drawn, stream))
	}
	for _, at := range n.nodes {
		sure := at.Node.Node
		sure.Service = 1 // depart tosses the coin
		wiring := cell.Wiring{Legs: at.CellLegs(), WholePackets: n.wholePackets, Stream: func(string) *random.Stream { return stream }}
		s.rules = append(s.rules, switching.Stepper(sure, wiring))
	}
	return s
}

// markedQueues returns the number of queues whose marked cells a state counts.
func (n *network) markedQueues() int {
	if n.target.PushOut != switching.PushOutMarked {
		return 0
	}
	return n.target.Outputs() * n.target.classes()
}

// step takes x over one boundary. A flow follows its entry in tilted, if there is one.
func (s *stepper) step(x *state, tilted []schedule) {
	s.lost, s.drawn, s.attempts = s.lost[:0], s.drawn[:0], s.attempts[:0]
	s.offered, s.switched = 0, false
	x.now++
	for _, at := range s.net.nodes {
		if x.nodes[at.index].Due == s.timeAt(x, at) && (at.forwards || at.Service < 1 || len(x.notes)+len(x.marked) > 0) {
			s.depart(x, at)
		}
	}
	for len(x.transit) > 0 && x.transit[0].at == x.now {
		e := x.nextDelayed()
		s.forward(x, int(e.counter), s.net.legs[e.leg], e.cell)
	}
	for _, f := range s.net.flows {
		slot := &f.plain
		if tilted != nil && tilted[f.index].kernel != nil {
			slot = &tilted[f.index]
		}
		s.emit(x, f, slot)
	}
	for _, at := range s.net.nodes {
		if len(s.inboxes[at.index]) > 0 || x.nodes[at.index].Due == s.timeAt(x, at) {
			s.admit(x, at)
		}
	}
}

// timeAt returns the boundary that a node has reached by its own clock.
func (s *stepper) timeAt(x *state, at *node) int64 { return s.origin + x.now + at.clock }

// depart passes on the cells that leave a node at this boundary.
func (s *stepper) depart(x *state, at *node) {
	held, now := &x.nodes[at.index], s.timeAt(x, at)
	for _, port := range held.Busy {
		out := &held.Outputs[port]
		if out.Due != now || out.Sending == 0 {
			continue
		}
		if at.Service < 1 && s.misses(at, int(port)) {
			s.rules[at.index].Retry(held, port)
			continue
		}
		c := out.Picked
		l := at.legs[c.Leg()]
		switch s.countMarked(x, l, c, port, -1); {
		case out.Rest > 0: // a whole packet goes on with its last cell
		case l.next == nil:
			size := s.sizeOf(x, l.flow, c)
			x.countUpstream(l, -size)
			s.settle(x, l.flow, c, size)
		case at.delay > 0:
			x.delay(delayedEntry{x.now + at.delay, c, int32(l.next.id), int32(l.id)})
		default:
			s.forward(x, l.id, l.next, c)
		}
	}
}

func (s *stepper) misses(at *node, port int) bool {
	miss := 1 - at.Service
	if at != s.net.target {
		return s.stream.Float64() < miss
	}
	if s.bias.bonus > 0 && port == s.bias.port {
		miss *= (1 + s.bias.bonus) / (1 + s.bias.bonus*miss)
	}
	missed := s.stream.Float64() < miss
	s.attempts = append(s.attempts, attempt{port, missed})
	return missed
}

// sizeOf returns the cells that travel as c.
func (s *stepper) sizeOf(x *state, f *flow, c cell.Cell) int32 {
	if s.net.wholePackets && f.inPackets {
		return x.packets.Of(c).Size
	}
	return 1
}

// forward takes a cell off a counter of upstream, and brings it to its next leg.
func (s *stepper) forward(x *state, counter int, next *leg, c cell.Cell) {
	x.upstream[counter] -= s.sizeOf(x, next.flow, c)
	s.arrive(x, next, c, 0)
}

func (s *stepper) arrive(x *state, l *leg, c cell.Cell, key float64) {
	at, port, size := l.node, l.Port, s.sizeOf(x, l.flow, c)
	if l.Draw != nil {
		port = s.choosePort(x, l, c)
	}
	if x.countUpstream(l, size); at == s.net.target {
		s.arrived = s.arrived || s.objective.covers(l, c)
		s.countMarked(x, l, c, int32(port), size)
	}
	s.offered += int(size)
	s.inboxes[at.index] = append(s.inboxes[at.index], arrival{c.Onward(s.timeAt(x, at), l.Index), int32(l.flow.index), int32(port), key})
}

// choosePort draws a cell's port. A packet draws once for each hop: at its first such visit to the
// target as its first cell arrives, and elsewhere by its seed.
func (s *stepper) choosePort(x *state, l *leg, c cell.Cell) int {
	if !l.flow.inPackets {
		return s.drawPort(l)
	}
	note := x.noteOf(c)
	if l.node == s.net.target && note.portAt == none {
		note.port, note.portAt = int32(s.drawPort(l)), int32(l.Hop)
	}
	if note.portAt == int32(l.Hop) {
		return int(note.port)
	}
	return l.Draw.Pick(x.packets.Of(c).PortDraw(l.Hop))
}

func (s *stepper) drawPort(l *leg) int {
	port := l.Draw.Pick(s.stream.Uint64())
	if l.node == s.net.target {
		if s.bias.bonus > 0 && s.stream.Float64()*(1+s.bias.bonus*l.shares[s.bias.port]) > 1 {
			port = s.bias.port
		}
		s.drawn = append(s.drawn, draw{l, port})
	}
	return port
}

func (x *state) countUpstream(l *leg, cells int32) {
	if l.node.forwards {
		x.upstream[l.id] += cells
	}
}

func (s *stepper) countMarked(x *state, l *leg, c cell.Cell, port, cells int32) {
	if len(x.marked) > 0 && l.node == s.net.target && (l.Marked || c.Marked()) {
		x.marked[int(port)*l.node.classes()+l.Class] += cells
	}
}

// admit takes a node over the boundary, with the cells of its inbox.
func (s *stepper) admit(x *state, at *node) {
	inbox := s.inboxes[at.index]
	s.net.lineUp(at, inbox, &x.leaders[at.index], s.stream)
	cells, ports := cell.Sized(&s.cells, len(inbox)), cell.Sized(&s.ports, len(inbox))
	for i := range inbox {
		cells[i], ports[i] = inbox[i].cell, inbox[i].port
	}
	s.inboxes[at.index] = inbox[:0]
	s.fates.Reset()
	s.rules[at.index].Step(&x.nodes[at.index], &x.packets, s.timeAt(x, at), cells, ports, &s.fates)
	for i, stay := range s.fates.Stays {
		if stay == 0 {
			c := s.fates.Cells[i]
			s.loseAt(x, at.legs[c.Leg()], c, s.fates.Ports[i])
		}
	}
}
