package carriedoutput

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/fifo"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// A class is solved as a queue of its own, whose output the others interrupt. That takes the
// classes for independent, and round robin for less fair than it is. But the port as a whole is one
// first-in first-out queue, whatever its scheduler. So the waits that the classes cause each other
// are scaled until together they hold what that queue holds.

// class is one queue of a port.
type class struct {
	index int
	queue fifo.Queue
	// alone is its solution with the output to itself, and shared that with the interruptions.
	alone, shared *fifo.Solution
	fates         []fifo.Fate // those of shared, with the rules of the scheduler
}

func (p *port) priority(class int) int {
	if len(p.node.Queues) == 0 {
		return 1
	}
	return cmp.Or(p.node.Queues[class].Priority, 1)
}

func (p *port) weight(class int) float64 { return float64(cmp.Or(p.node.Queues[class].Weight, 1)) }

// carried returns the cells per slot that the class would send with the output to itself.
func (c *class) carried() float64 { return c.queue.Load() - lost(c.alone.Fates) }

func (n *network) solveClasses(ctx context.Context, p *port) (err error) {
	var classes []*class
	for _, index := range p.classes() {
		c := &class{index: index}
		if c.queue, err = n.queueOf(ctx, p, where(p.strands, func(s traffic.Strand) bool { return p.class(s) == index })); err != nil {
			return err
		}
		if len(c.queue.Inputs) == 0 {
			continue
		}
		if c.alone, err = c.queue.Solve(ctx); err != nil {
			return err
		}
		classes = append(classes, c)
	}
	for _, c := range classes {
		if err := n.interrupt(ctx, p, c, classes); err != nil {
			return err
		}
		p.doubtSolution(c.shared)
	}
	return n.conserveWork(ctx, p, classes)
}

// interrupt solves a class behind those of a better priority, and then beside its peers too.
func (n *network) interrupt(ctx context.Context, p *port, c *class, all []*class) error {
	q := c.queue
	c.shared = c.alone
	waits := make([]float64, len(c.alone.Fates)) // for the other classes
	for _, order := range []int{-1, 0} {
		others := slices.DeleteFunc(slices.Clone(all), func(other *class) bool {
			return other == c || cmp.Compare(p.priority(other.index), p.priority(c.index)) != order
		})
		if len(others) == 0 {
			continue
		}
		capacity, share, before := q.Capacity(), 1.0, c.shared
		if order == 0 {
			share = p.peersShare(c, others, capacity)
		}
		taken, err := n.startsTaken(ctx, p, others, capacity, share)
		if err != nil {
			return err
		}
		q.Interruptions = append(q.Interruptions, taken)
		if c.shared, err = q.Solve(ctx); err != nil {
			return err
		}
		for i, f := range c.shared.Fates {
			without := before.Fates[i].Delay
			wait := max(0, f.Delay.Mean()-without.Mean())
			// The chain charges a cell that finds its queue empty a whole round, which it does not wait.
			if order == 0 && len(f.Delay.Bands) > 0 && len(without.Bands) > 0 {
				wait = max(0, wait-(f.Delay.Bands[0].Mean-without.Bands[0].Mean)) + p.firstRound(others)*(p.node.Capacity(p.output)/capacity)/capacity
			}
			waits[i] += wait * (1 - sameLinkRelief*n.sameLink(p, f.Strand, others))
		}
	}
	for i, f := range c.shared.Fates {
		f.Delay = f.Delay.WithMean(min(f.Delay.Mean(), c.alone.Fates[i].Delay.Mean()) + waits[i])
		c.fates = append(c.fates, f)
	}
	return nil
}

// blocking returns the mean time that a class waits for what the output had picked before it came,
// since nothing interrupts that: the rest of a whole packet, or of a random service. As in Cobham's
// formula, the wait grows by the classes ahead, and by its own if it goes first.
func (n *network) blocking(p *port, c *class, all []*class) float64 {
	capacity := p.node.Capacity(p.output)
	var ahead, behind, peers float64
	for _, other := range all {
		var rest float64 // in services, weighted by the share of the time that they take
		for _, f := range other.fates {
			cells := 1 - p.node.Service
			if _, lag := f.Flow.PacketSize(); n.Model.WholePackets {
				cells += lag
			}
			rest += cells * f.Sent() / capacity
		}
		switch order := cmp.Compare(p.priority(other.index), p.priority(c.index)); {
		case order < 0:
			ahead += other.carried() / capacity
		case order > 0:
			behind += rest
		case other != c:
			peers += rest
		}
	}
	const leastSpare = 0.05 // past this a limit, and not the load, bounds the wait
	return (behind/max(leastSpare, 1-ahead-c.carried()/capacity) + peers) / max(leastSpare, 1-ahead) / capacity
}

// sameLinkRelief is the part of their interference that cells of one link do not cause each other.
// The rest remains, as they meet in the backlog that others cause.
const sameLinkRelief = 0.7

// sameLink returns the share of some classes' cells that come over a strand's own link, one at a time.
func (n *network) sameLink(p *port, s traffic.Strand, others []*class) float64 {
	feeders := n.feeders(p, []traffic.Strand{s})
	if len(feeders) != 1 || feeders[0].step() < p.step() {
		return 0
	}
	var same, all float64
	for _, other := range others {
		for _, f := range other.alone.Fates {
			if all += f.Offered; slices.Equal(n.feeders(p, []traffic.Strand{f.Strand}), feeders) {
				same += f.Offered
			}
		}
	}
	return traffic.Ratio(same, all)
}

// firstRound returns the mean number of its peers' cells that a queue waits for when it joins the
// round. A peer sends until its quantum ends or its busy period does, which is taken for geometric.
// One that has just joined has all its quantum, and one that was waiting before any part of it alike.
func (p *port) firstRound(peers []*class) (cells float64) {
	const joinsFirst = 0.65 // of two that join at one start: half, or always if it is of a continuous-time source
	for _, peer := range peers {
		occupancy, quantum := peer.alone.Occupancy, p.weight(peer.index)
		backlog, busy, waiting := occupancy.Beyond(1).Mean(), occupancy.Above(0), occupancy.Above(1)
		// sent is the mean of a geometric number that ends with that probability, cut at the quantum.
		sent := func(ends float64) float64 { return -math.Expm1(quantum*math.Log1p(-ends)) / ends }
		cells += joinsFirst * (busy - waiting) * sent(max(1e-6, 1-busy))
		if waiting > 0 {
			ends := max(1e-6, min(1, (1-busy)*waiting/backlog))
			cells += waiting * (1 - sent(ends)/quantum) / ends
		}
	}
	return cells
}

// leastLeft is the share of the starts that is left even to a class that the others starve.
const leastLeft = 1e-6

// startsTaken returns the stream of the starts that some classes take out of a capacity, if they get
// that share of it while they are waiting. Their queue counts time in the cells of that capacity.
func (n *network) startsTaken(ctx context.Context, p *port, classes []*class, capacity, share float64) (traffic.Stream, error) {
	q := fifo.Queue{Step: 1 / capacity, Service: share, Work: n.work}
	var strands []traffic.Strand
	var room, carried float64
	kept := make(map[int]float64)
	for _, c := range classes {
		strands = append(strands, where(p.strands, func(s traffic.Strand) bool { return p.class(s) == c.index })...)
		room, carried, kept[c.index] = room+p.node.QueueRoom(c.index), carried+c.carried(), c.carried()/c.queue.Load()
		for _, in := range c.queue.Inputs {
			q.Inputs = append(q.Inputs, fifo.Input{Stream: in.Resampled(q.Step, n.phases)})
		}
	}
	q.Room = func(traffic.Strand) float64 { return min(room, problem.OrUnlimited(p.node.Buffer)) }
	fitting := min(1, min(share, 1-leastLeft)*capacity/carried)
	taken, err := q.Output(ctx, fifo.Exit{
		Strands: strands, Phases: max(2, n.phases/2),
		Kept: func(s traffic.Strand) float64 { return fitting * kept[p.class(s)] }, Group: func(traffic.Strand) int { return 0 },
	})
	taken.Step = p.step()
	return taken, err
}

// peersShare returns the share of a capacity that a class's peers get while it and they are all
// waiting. One that needs more than its weight gives it gets what max-min fairness leaves.
func (p *port) peersShare(c *class, peers []*class, capacity float64) float64 {
	weights, left := p.weight(c.index), capacity
	for _, peer := range peers {
		weights += p.weight(peer.index)
	}
	byWeight := 1 - p.weight(c.index)/weights
	for _, peer := range slices.SortedFunc(slices.Values(peers), func(a, b *class) int {
		return cmp.Compare(a.carried()/p.weight(a.index), b.carried()/p.weight(b.index))
	}) {
		if peer.carried() > left*p.weight(peer.index)/weights {
			return 1 - left*p.weight(c.index)/weights/capacity
		}
		left, weights = left-peer.carried(), weights-p.weight(peer.index)
	}
	return byWeight
}
