package switching

import (
	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/tally"
)

// levelMeter measures an occupancy by its level crossings, so that it costs nothing per slot.
// Entry n sums the boundaries at which the length fell to n, less those at which it rose from n,
// which comes to the number of boundaries with more than n cells.
type levelMeter []int64

// reach makes room for lengths up to that.
func (m *levelMeter) reach(length int64) {
	if missing := int(length) - len(*m); missing > 0 {
		*m = append(*m, make([]int64, missing)...)
	}
}

func (m *levelMeter) rise(from, cells, now int64) {
	if cells == 1 && from < int64(len(*m)) {
		(*m)[from] -= now
	} else {
		m.climb(from, cells, now)
	}
}

func (m *levelMeter) climb(from, cells, now int64) {
	m.reach(from + cells)
	for n := from; n < from+cells; n++ {
		(*m)[n] -= now
	}
}

// follow takes a queue that holds that many cells through its arrivals, and its departures from head
// up to boundary until. It returns the new head. Whether an arrival or a departure comes next is hard
// to predict, so it does not branch on that; the lists grow by end marks, but keep their lengths.
func (m *levelMeter) follow(held int64, arrivals, departures *[]int64, head int, until int64) int {
	m.reach(held + int64(len(*arrivals)) + 1)
	in, out, meter := append(*arrivals, until+1, until+1), append(*departures, cell.Never, cell.Never), *m
	*arrivals, *departures = in[:len(in)-2], out[:len(out)-2]
	arrival, departure := in[0], out[head]
	for next := 0; ; {
		now := min(arrival, departure)
		if now > until {
			return head
		}
		leaves := ^((arrival - departure) >> 63) // all ones or 0
		meter[held+leaves] += (-now ^ leaves) - leaves
		// Both successors are read before the choice is known, so that the next need not wait for a load.
		arrival, departure = arrival^(arrival^in[next+1])&^leaves, departure^(departure^out[head+1])&leaves
		held, next, head = held+1+2*leaves, next+1+int(leaves), head-int(leaves)
	}
}

// restart forgets the boundaries up to now, where the length is as given.
func (m *levelMeter) restart(length, now int64) {
	clear(*m)
	m.climb(0, length, now+1)
}

// observed counts the boundaries after from, up to now, by their length.
func (m levelMeter) observed(length, from, now int64) (seen tally.Counter) {
	atLeast := now - from
	for n := int64(0); atLeast > 0; n++ {
		var above int64
		if n < int64(len(m)) {
			above = m[n]
		}
		if n < length {
			above += now + 1
		}
		seen.Add(n, atLeast-above)
		atLeast = above
	}
	return seen
}

// meters measures a stepped node. A multiplexer has no ports, a node that lists none no queues,
// and the zero value measures nothing.
type meters struct {
	ports, queues []levelMeter
	// node counts the boundaries after from and before since by the cells held.
	node        tally.Counter
	from, since int64
	on          bool
}

// hold is told of each boundary at which the node may change, and what it has held until then.
func (m *meters) hold(cells, now int64) {
	if m.on {
		m.node.CountTimes(cells, now-m.since)
		m.since = now
	}
}

// fall is told of the lengths that a cell leaves behind.
func (m *meters) fall(output int32, atPort int64, queue int32, inQueue, now int64) {
	if m.ports != nil {
		m.ports[output][atPort] += now
	}
	if m.queues != nil {
		m.queues[queue][inQueue] += now
	}
}

func (m *meters) restart(x *cell.State, now int64) {
	m.node, m.from, m.since, m.on = tally.Counter{}, now, now+1, true
	for i := range m.ports {
		m.ports[i].restart(x.Outputs[i].Held, now)
	}
	for i := range m.queues {
		m.queues[i].restart(x.Queues[i].Length, now)
	}
}

func (m *meters) observed(x *cell.State, now int64) (seen cell.Occupancy) {
	m.hold(x.Held, now+1)
	seen.Node.Merge(m.node)
	for i, port := range m.ports {
		seen.Ports = append(seen.Ports, port.observed(x.Outputs[i].Held, m.from, now))
	}
	for i, queue := range m.queues {
		seen.Queues = append(seen.Queues, queue.observed(x.Queues[i].Length, m.from, now))
	}
	return seen
}
