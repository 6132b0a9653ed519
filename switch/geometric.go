package switching

import (
	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/internal/base/tally"
)

// geometricNode is a multiplexer or switch whose outputs send with a probability below 1.
// A cell's service time is drawn when it is admitted, which has the law of a coin per slot.
type geometricNode struct {
	sharedBuffer
	isSwitch    bool
	ports       []geometricPort
	service     random.Stream
	extraPerExp float64
}

type geometricPort struct {
	departures []int64 // of the cells admitted; those before head have left
	head       int
	sentAt     int64 // the last boundary at which a cell left
	emptyAt    int64
	seenUntil  int64 // occupancy has counted the boundaries before this one
	occupancy  tally.Counter
}

func newGeometricNode(node Node, wiring cell.Wiring) *geometricNode {
	n := &geometricNode{
		sharedBuffer: newSharedBuffer(node, wiring), isSwitch: node.Ports > 0,
		ports:   make([]geometricPort, max(node.Ports, 1)),
		service: *wiring.Stream("service"), extraPerExp: 1 / random.Hazard(node.Service),
	}
	for i := range n.ports {
		n.ports[i].seenUntil = 1
	}
	return n
}

func (n *geometricNode) Advance(until int64) cell.Step {
	from, step, leaving := n.begin(until)
	for i := range n.ports {
		n.ports[i].countBacklog(from, until, leaving)
	}
	beyond := int64(len(leaving) - 1)
	for now, i := from+1, 0; now <= until; now++ {
		sent := int64(leaving[now-from])
		n.held -= sent
		for ; i < len(step.Cells) && step.Cells[i].Slot() == now; i++ {
			// The only port of a multiplexer holds all its cells, and needs no count of its own.
			port, inAll := &n.ports[step.Ports[i]], n.held+sent*n.room.lingers
			atPort := inAll
			if n.isSwitch {
				if atPort = port.observe(now, now); port.sentAt == now {
					atPort += n.room.lingers
				}
			}
			if step.Stays[i] = 0; n.room.admits(atPort, inAll) {
				port.emptyAt = max(port.emptyAt, now) + 1 + int64(n.service.Exp()*n.extraPerExp)
				port.departures = append(port.departures, port.emptyAt)
				leaving[min(port.emptyAt-from, beyond)]++
				step.Stays[i], n.emptyAt = port.emptyAt-now, max(n.emptyAt, port.emptyAt)
				n.held++
			}
		}
		n.occupancy.Count(n.held)
	}
	n.dropDeparted(until)
	if !n.isSwitch {
		step.Ports = nil
	}
	return step
}

func (n *geometricNode) dropDeparted(now int64) {
	for i := range n.ports {
		p := &n.ports[i]
		if n.isSwitch {
			p.observe(now, now+1)
		} else {
			p.head = len(p.departures) - int(n.held)
		}
		if 2*p.head >= len(p.departures) {
			p.departures, p.head = p.departures[:copy(p.departures, p.departures[p.head:])], 0
		}
	}
}

// countBacklog enters the departures of the cells that were admitted in earlier steps.
func (p *geometricPort) countBacklog(from, until int64, leaving []int32) {
	for _, departure := range p.departures[p.head:] {
		if departure > until {
			return
		}
		leaving[departure-from]++
	}
}

// observe lets the cells due by boundary now leave, counts the occupancy at the boundaries
// before upTo, and returns the queue that remains.
func (p *geometricPort) observe(now, upTo int64) int64 {
	queue := int64(len(p.departures) - p.head)
	for ; queue > 0 && p.departures[p.head] <= now; queue, p.head = queue-1, p.head+1 {
		p.sentAt = p.departures[p.head]
		p.occupancy.Add(queue, p.sentAt-p.seenUntil)
		p.seenUntil = p.sentAt
	}
	p.occupancy.Add(queue, upTo-p.seenUntil)
	p.seenUntil = upTo
	return queue
}

func (n *geometricNode) StartMeasuring() {
	n.occupancy = tally.Counter{}
	for i := range n.ports {
		n.ports[i].occupancy = tally.Counter{}
	}
}

func (n *geometricNode) Occupancy([]tally.Counter) (node tally.Counter, ports []tally.Counter) {
	if n.isSwitch {
		for i := range n.ports {
			ports = append(ports, n.ports[i].occupancy)
		}
	}
	return n.occupancy, ports
}
