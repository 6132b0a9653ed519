package switching

import (
	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/tally"
)

// fifoMux is a multiplexer of any rate and service. It does no work for an empty slot.
type fifoMux struct {
	room    room
	scratch *cell.Scratch
	port    fifoPort
	meter   levelMeter
	from    int64 // the boundary at which measuring began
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

func (p *fifoPort) lastDeparture() int64 { return p.starts.at(p.lastStart) }

// dropDeparted waits until half the list has left, which keeps the copying linear.
func (p *fifoPort) dropDeparted() {
	if 2*p.head >= len(p.departures) {
		p.departures, p.head = p.departures[:copy(p.departures, p.departures[p.head:])], 0
	}
}

func newFIFOMux(node Node, wiring cell.Wiring) fifoOutputs {
	return &fifoMux{room: newRoom(node, Queue{}), scratch: wiring.Scratch, port: fifoPort{starts: startsOf(node)[0], server: newServer(node, wiring)}}
}

func (m *fifoMux) serve(a *arrivals) {
	p := &m.port
	held, times := p.held(), m.scratch.Times[:0]
	for i, run := 0, 0; i < len(a.cells); run++ {
		now, size := a.cells[i].Slot(), a.size(run)
		// There is room if the cell that came a bufferful before the last of these has left.
		inWay := int64(len(p.departures)) + size - 1 - m.room.buffer
		admitted := inWay < 0 || size <= m.room.buffer && p.departures[inWay]+m.room.lingers <= now
		for end := i + int(size); i < end; i++ {
			if a.stays[i] = 0; admitted {
				a.stays[i], times = p.admit(now)-now, append(times, now)
			}
		}
	}
	m.scratch.Times = times
	p.head = m.meter.follow(held, &m.scratch.Times, &p.departures, p.head, a.until)
	p.dropDeparted()
}

func (m *fifoMux) backlog(int64) (cells, lastDeparture int64) {
	return m.port.held(), m.port.lastDeparture()
}

func (m *fifoMux) startMeasuring(now int64) {
	m.from = now
	m.meter.restart(m.port.held(), now)
}

func (m *fifoMux) occupancy(now int64, _ []tally.Counter) cell.Occupancy {
	return cell.Occupancy{Node: m.meter.observed(m.port.held(), m.from, now)}
}
