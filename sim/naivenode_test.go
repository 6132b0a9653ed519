package sim

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/engine/topology"
	switching "github.com/atmsim/atmsim/switch"
)

// naiveNode is the twin of every rule of a node, written from the manual.
type naiveNode struct {
	*topology.Node
	network *naiveNetwork
	outputs []*naiveOutput
	leader  int
	visits  []*naiveVisit
	// What was observed, by boundary from 1: the total, then each port and queue, as the rows go.
	observed [][]int

	// The engine's log, as far as it has not been compared.
	arrivals  []sighting
	stays     map[sighting][]int64
	evictions []eviction // one for each cell
}

type eviction struct {
	sighting
	at int64
}

type naiveOutput struct {
	sixtieths int64 // of a cell per slot
	queues    []*naiveQueue
	turns     []*naiveQueue // those with something waiting
	picked    parcel
	sent      int // of the picked cells
	from      *naiveQueue
	leavesAt  int64 // the cell in service, or 0
}

type naiveQueue struct {
	switching.Queue
	waiting         []parcel
	picked, deficit int
	lingers         int // 1 if a cell has just left, and still holds its room
}

func (q *naiveQueue) length() int { return q.picked + q.lingers + len(slices.Concat(q.waiting...)) }

func (o *naiveOutput) length() (cells int) {
	for _, q := range o.queues {
		cells += q.length()
	}
	return cells
}

// startsAt reports whether ⌈k / rate⌉ is t for some k.
func (o *naiveOutput) startsAt(t int64) bool { return t*o.sixtieths/60 > (t-1)*o.sixtieths/60 }

func newNaiveNode(network *naiveNetwork, config *topology.Node) *naiveNode {
	n := &naiveNode{Node: config, network: network, leader: -1, stays: map[sighting][]int64{}}
	for port := range max(n.Ports, 1) {
		rate := cmp.Or(n.Rate, 1)
		if n.PortRates != nil {
			rate = n.PortRates[port]
		}
		output := &naiveOutput{sixtieths: int64(math.Round(60 * rate)), queues: []*naiveQueue{{Queue: switching.Queue{Weight: 1}}}}
		for i, queue := range n.Queues {
			output.queues = append(output.queues[:i], &naiveQueue{Queue: queue})
		}
		n.outputs = append(n.outputs, output)
	}
	return n
}

func (n *naiveNode) failf(format string, args ...any) {
	n.network.failf("node %s, boundary %d: %s", n.Name, n.network.boundary, fmt.Sprintf(format, args...))
}

func (n *naiveNode) depart() {
	for _, o := range n.outputs {
		if o.leavesAt != n.network.boundary {
			continue
		}
		o.picked[o.sent].visit.departed, o.leavesAt = o.leavesAt, 0
		if o.from.picked--; n.Order == switching.ArrivalsFirst {
			o.from.lingers = 1
		}
		if o.sent++; o.sent == len(o.picked) {
			n.network.sendOn(o.picked)
			o.picked, o.sent = nil, 0
		}
	}
}

func (n *naiveNode) marked(c *naiveCell) bool {
	return c.tagged || n.network.layout.Flows[c.leg.Flow].CLP
}

func (n *naiveNode) queueOf(c *naiveCell) *naiveQueue {
	return n.outputs[c.visit.port].queues[c.visit.class]
}

// admit lets the cells in one by one, and takes it all back if any of them is refused.
func (n *naiveNode) admit(p parcel) {
	c, q, output := p[0], n.queueOf(p[0]), n.outputs[p[0].visit.port]
	if n.discards(c) {
		n.lose(p)
		return
	}
	// The limits count the queue as the packet finds it, whatever push-out then takes.
	admitted := n.withinLimits(c, q.length()+len(p)-1, output.length()+len(p)-1)
	var victims []parcel
	var entered int
	for admitted && entered < len(p) {
		if n.hasRoom(q) {
			q.picked, entered = q.picked+1, entered+1
		} else if victim := n.victim(c, q, len(slices.Concat(victims...))); victim != nil {
			from := n.queueOf(victim[0])
			from.waiting = slices.DeleteFunc(from.waiting, func(other parcel) bool { return other[0] == victim[0] })
			victims = append(victims, victim)
		} else {
			admitted = false
		}
	}
	if q.picked -= entered; !admitted {
		for _, victim := range victims {
			from := n.queueOf(victim[0])
			from.waiting = append(from.waiting, victim)
			slices.SortFunc(from.waiting, func(a, b parcel) int { return a[0].visit.order - b[0].visit.order })
		}
		n.lose(p)
		return
	}
	for _, victim := range victims {
		n.lose(victim)
		for _, c := range victim {
			if c.visit.evicted = n.network.boundary; len(n.evictions) == 0 || n.evictions[0] != (eviction{c.visit.sighting, c.visit.evicted}) {
				n.failf("%+v is evicted, but not in the engine", c.visit.sighting)
			}
			n.evictions = n.evictions[1:]
		}
		o := n.outputs[victim[0].visit.port]
		o.turns = slices.DeleteFunc(o.turns, func(q *naiveQueue) bool { return len(q.waiting) == 0 })
	}
	if q.waiting = append(q.waiting, p); !slices.Contains(output.turns, q) {
		output.turns, q.deficit = append(output.turns, q), q.Weight
	}
}

func (n *naiveNode) discards(c *naiveCell) bool {
	if c.packet == nil || n.Discard == switching.EachCell {
		return false
	}
	first := !c.packet.met[c.leg]
	c.packet.met[c.leg] = true
	return c.packet.damaged[c.leg] || n.Discard == switching.EarlyPacket && first && n.queueOf(c).length() >= n.EPDLimit
}

func (n *naiveNode) withinLimits(c *naiveCell, inQueue, atPort int) bool {
	below := func(length, limit int) bool { return limit == 0 || length < limit }
	q := n.queueOf(c)
	return below(inQueue, q.Limit) && below(atPort, n.PortLimit) && (!n.marked(c) || below(inQueue, cmp.Or(q.CLPLimit, n.CLPLimit)))
}

func (n *naiveNode) hasRoom(q *naiveQueue) bool {
	free := n.Buffer
	for _, o := range n.outputs {
		for _, other := range o.queues {
			free -= max(other.length(), other.Reserved)
		}
	}
	tenths := int(math.Round(10 * cmp.Or(q.Alpha, n.Alpha))) // the tests use whole tenths
	return n.Buffer == 0 || q.length() < q.Reserved || free > 0 && (tenths == 0 || 10*(q.length()-q.Reserved) < tenths*free)
}

// victim returns what push-out takes for a cell that finds the buffer full, or nil. Of tied
// queues it is the one in the engine's log, after that many cells already evicted for this parcel.
func (n *naiveNode) victim(c *naiveCell, own *naiveQueue, evicted int) (victim parcel) {
	longest, tied := own.length()+1, []parcel(nil)
	for _, o := range n.outputs {
		for _, q := range o.queues {
			for _, p := range q.waiting {
				if n.PushOut == switching.PushOutMarked && !n.marked(c) && n.marked(p[0]) && (victim == nil || p[0].visit.order > victim[0].visit.order) {
					victim = p
				}
			}
			if n.PushOut == switching.PushOutLongest && len(q.waiting) > 0 && q.length() > own.length()+1 && q.length() >= longest {
				if q.length() > longest {
					longest, tied = q.length(), nil
				}
				tied = append(tied, q.waiting[len(q.waiting)-1])
			}
		}
	}
	for _, p := range tied {
		if len(tied) == 1 || evicted < len(n.evictions) && n.evictions[evicted] == (eviction{p[0].visit.sighting, n.network.boundary}) {
			victim = p
		}
	}
	return victim
}

// takeStay removes from the engine's log the shortest stay of such a cell that is lost, or that is not.
func (n *naiveNode) takeStay(c *naiveCell, lost bool) int64 {
	stays := n.stays[c.visit.sighting]
	slices.Sort(stays)
	at := slices.IndexFunc(stays, func(stay int64) bool { return stay == 0 == lost })
	if at < 0 {
		n.failf("for %+v, lost is %v, but the engine's stays are %v", c.visit.sighting, lost, stays)
	}
	stay := stays[at]
	n.stays[c.visit.sighting] = slices.Delete(stays, at, at+1)
	return stay
}

func (n *naiveNode) lose(p parcel) {
	for _, c := range p {
		if c.lost = true; c.packet != nil {
			c.packet.damaged[c.leg] = true
		}
		n.takeStay(c, true)
	}
}

func (n *naiveNode) pick() {
	now := n.network.boundary
	for _, o := range n.outputs {
		for _, q := range o.queues {
			q.lingers = 0
		}
		if !o.startsAt(now) || o.leavesAt != 0 || o.picked == nil && len(o.turns) == 0 {
			continue
		}
		if o.picked == nil {
			o.takeTurn()
		}
		c, next := o.picked[o.sent], now+1
		for !o.startsAt(next) {
			next++
		}
		o.leavesAt = c.visit.boundary + n.takeStay(c, false)
		if o.leavesAt < next || !o.startsAt(o.leavesAt) || n.Service == 1 && o.leavesAt != next {
			n.failf("a cell is picked and may leave at %d, but left at %d in the engine", next, o.leavesAt)
		}
	}
}

func (o *naiveOutput) takeTurn() {
	for {
		q := slices.MinFunc(o.turns, func(a, b *naiveQueue) int { return a.Priority - b.Priority })
		others := slices.DeleteFunc(slices.Clone(o.turns), func(other *naiveQueue) bool { return other == q })
		if q.deficit < len(q.waiting[0]) {
			q.deficit, o.turns = q.deficit+q.Weight, append(others, q)
			continue
		}
		o.picked, o.from, q.waiting = q.waiting[0], q, q.waiting[1:]
		if q.picked, q.deficit = len(o.picked), q.deficit-len(o.picked); len(q.waiting) == 0 {
			o.turns = others
		}
		return
	}
}

func (n *naiveNode) observe() {
	row := []int{0}
	for _, o := range n.outputs {
		if row[0] += o.length(); n.Ports > 0 {
			row = append(row, o.length())
		}
		for _, q := range o.queues[:len(n.Queues)] {
			row = append(row, q.length())
		}
	}
	n.observed = append(n.observed, row)
}
