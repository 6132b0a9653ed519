package switching

import (
	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/tally"
)

// fifoMux is a multiplexer of any rate and service. It does no work for an empty slot.
type fifoMux struct {
	fifoNode
	port  fifoPort
	meter levelMeter
	from  int64 // the boundary at which measuring began
}

// fifoPort is an output that knows when each of its cells will leave.
type fifoPort struct {
	starts     starts
	server     server
	lastStart  int64   // the k of the start at which its last cell leaves
	departures []int64 // of the cells admitted; those before head have left
	head       int
}

// admit returns the departure of a cell that arrives at boundary now.
func (p *fifoPort) admit(now int64) int64 {
	p.lastStart = max(p.lastStart, p.starts.first(now)) + p.server.attempts()
	departure := p.starts.at(p.lastStart)
	p.departures = append(p.departures, departure)
	return departure
}

func (p *fifoPort) held() int64 { return int64(len(p.departures) - p.head) }

// dropDeparted waits until half the list has left, which keeps the copying linear.
func (p *fifoPort) dropDeparted() {
	if 2*p.head >= len(p.departures) {
		p.departures, p.head = p.departures[:copy(p.departures, p.departures[p.head:])], 0
	}
}

func newFIFOMux(node Node, wiring cell.Wiring) cell.Node {
	return &fifoMux{fifoNode: newFIFONode(node, wiring), port: fifoPort{starts: startsOf(node)[0], server: newServer(node, wiring)}}
}

func (m *fifoMux) Advance(until int64) cell.Step {
	_, step, sizes := m.begin(until)
	p, admitted := &m.port, false
	held, arrivals := p.held(), m.intake.scratch.Times[:0]
	for i, c := range step.Cells {
		now := c.Slot()
		if size := sizeAt(sizes, i); size > 0 {
			// There is room if the cell that came a bufferful before the last of these has left.
			inWay := int64(len(p.departures)) + size - 1 - m.room.buffer
			admitted = inWay < 0 || size <= m.room.buffer && p.departures[inWay]+m.room.lingers <= now
		}
		if step.Stays[i] = 0; admitted {
			step.Stays[i], arrivals = p.admit(now)-now, append(arrivals, now)
		}
	}
	m.intake.scratch.Times = append(arrivals, until+1)
	m.observe(held, m.intake.scratch.Times, until)
	p.dropDeparted()
	return step
}

// observe merges the arrivals, which end with one beyond until, and the departures up to until.
// Which comes next is hard to predict, so it does not branch on that.
func (m *fifoMux) observe(held int64, arrivals []int64, until int64) {
	m.meter.reach(held + int64(len(arrivals)))
	departures, head, meter := append(m.port.departures, cell.Never), m.port.head, m.meter
	for next := 0; ; {
		arrival, departure := arrivals[next], departures[head]
		now := min(arrival, departure)
		if now > until {
			break
		}
		leaves := (departure - arrival - 1) >> 63 // all ones or 0
		meter[held+leaves] += (-now ^ leaves) - leaves
		held += 1 + 2*leaves
		next, head = next+1+int(leaves), head-int(leaves)
	}
	m.port.departures, m.port.head = departures[:len(departures)-1], head
}

func (m *fifoMux) Backlog() (cells, settled int64) {
	return m.port.held(), max(m.port.starts.at(m.port.lastStart), m.intake.now+1)
}

func (m *fifoMux) StartMeasuring() {
	m.from = m.intake.now
	m.meter.restart(m.port.held(), m.from)
}

func (m *fifoMux) Occupancy([]tally.Counter) cell.Occupancy {
	return cell.Occupancy{Node: m.meter.observed(m.port.held(), m.from, m.intake.now)}
}
