package carriedoutput

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/fifo"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	"github.com/atmsim/atmsim/analytic/internal/turns"
	switching "github.com/atmsim/atmsim/switch"
)

// port is an output of a node, with what is known of it so far.
type port struct {
	node     *problem.Node
	output   int
	strands  []traffic.Strand
	rotation turns.Rotation
	known    bool // set where another method has given the node's rows

	place int     // in the order of solving
	fed   []*port // those that it sends cells to
	stale bool    // set while its inputs have changed since it was solved

	queue fifo.Queue // all its classes as one
	// alone is what becomes of its cells were the other ports empty, and fates what does.
	alone, fates []fifo.Fate
	apart        bool       // set while the switch has not been coupled since alone was found
	crowded      bool       // set where ports unlike it cause much of its loss
	limits       []int      // by class: the usual limit that the other ports leave, or 0
	passed       [2]float64 // the throughput and occupancy when its outputs were last renewed
	// occupancy is that of the port, and byClass that of each of the node's Queues that has traffic here.
	occupancy fifo.Histogram
	byClass   map[int]fifo.Histogram
	doubts    []string
	distorted []string                  // the doubts that hold for what it sends, too
	rejoined  float64                   // the largest share of its input's variance that is a covariance of two arrivals
	links     map[string]traffic.Stream // by their strands; nil until it is first solved
	// blocked is why its input is not known, and unsolved why it has no values all the same.
	blocked, unsolved error
}

// newPorts returns the port of each of a node's outputs.
func newPorts(node *problem.Node, known bool) (ports []*port) {
	var distinct []*port
	rotation := turns.NewRotation(node)
	for output := range node.Outputs() {
		p := &port{node: node, output: output, rotation: rotation, known: known}
		alike := slices.IndexFunc(distinct, func(other *port) bool {
			return other.step() == p.step() && !slices.ContainsFunc(node.Legs, func(leg *problem.Leg) bool { return leg.Ports[output] != leg.Ports[other.output] })
		})
		if alike >= 0 {
			ports = append(ports, distinct[alike])
			continue
		}
		for _, leg := range node.Legs {
			flow := leg.Flow
			for _, marked := range []bool{false, true} {
				if s := (traffic.Strand{Leg: leg, Marked: marked}); p.share(s)*leg.Share*flow.Load() > 0 && (marked == flow.CLP || marked && flow.Police != nil && flow.Police.Tag) {
					p.strands = append(p.strands, s)
				}
			}
		}
		ports, distinct = append(ports, p), append(distinct, p)
	}
	return ports
}

// everyOutput is the output of a port that stands for all those of its node.
const everyOutput = -1

// share returns the probability that a cell of the strand takes this port.
func (p *port) share(s traffic.Strand) float64 {
	if s.Ports == nil || p.output == everyOutput {
		return 1
	}
	return s.Ports[p.output]
}

// step returns the slots from one start to the next.
func (p *port) step() float64 { return 1 / p.node.OutputRate(p.output) }

func (p *port) class(s traffic.Strand) int { return p.node.QueueOf(s.Flow) }

// classes returns the node's Queues that have traffic here.
func (p *port) classes() (classes []int) {
	for _, s := range p.strands {
		classes = append(classes, p.class(s))
	}
	slices.Sort(classes)
	return slices.Compact(classes)
}

// where returns the strands for which a test holds.
func where(strands []traffic.Strand, holds func(traffic.Strand) bool) []traffic.Strand {
	return slices.DeleteFunc(slices.Clone(strands), func(s traffic.Strand) bool { return !holds(s) })
}

func (p *port) sent() (sent float64) {
	for _, f := range p.fates {
		sent += f.Sent()
	}
	return sent
}

func (p *port) held() float64 { return held(p.fates) }

// held returns the mean number of the cells that are held, by Little's law.
func held(fates []fifo.Fate) (cells float64) {
	for _, f := range fates {
		cells += f.Sent() * f.Delay.Mean()
	}
	return cells
}

// offered returns the cells per slot of a strand.
func (p *port) offered(s traffic.Strand) (load float64) {
	for _, f := range p.fates {
		if f.Strand == s {
			load += f.Offered
		}
	}
	return load
}

// kept returns the share of a strand's cells that get through.
func (p *port) kept(s traffic.Strand) float64 {
	var sent float64
	for _, f := range p.fates {
		if f.Strand == s {
			sent += f.Sent()
		}
	}
	return traffic.Ratio(sent, p.offered(s))
}

// passOn drops the port's outputs if it has changed, so that those behind it are solved with new ones.
func (p *port) passOn() {
	sent, held := p.sent(), p.held()
	if p.links != nil && math.Abs(sent-p.passed[0]) <= agreed/10*sent && math.Abs(held-p.passed[1]) <= agreed*held {
		return
	}
	p.links, p.passed = make(map[string]traffic.Stream), [2]float64{sent, held}
	for _, next := range p.fed {
		next.stale = true
	}
}

// room returns the length of its queue from which a strand's cells are refused, were the rest of the buffer empty.
func (n *network) room(p *port, s traffic.Strand) float64 {
	node, room := p.node, p.node.QueueRoom(p.class(s))
	threshold := node.CLPLimit
	if len(node.Queues) > 0 {
		threshold = cmp.Or(node.Queues[p.class(s)].CLPLimit, threshold)
	}
	if s.Marked && threshold > 0 {
		room = min(room, float64(threshold))
	}
	// A packet that is judged whole is admitted, on average, as its middle cell would be.
	_, lag := s.Flow.PacketSize()
	switch {
	case s.Flow.Traits.Packets == nil:
	case n.Model.WholePackets && s.Prev != nil:
		room -= 2 * lag // and a link's packets come sooner than its stream of cells says
	case n.Model.WholePackets:
		room -= lag
	case node.Discard == switching.EarlyPacket && n.comesAtOnce(s.Leg):
		room = min(room, float64(node.EPDLimit)+lag)
	case node.Discard == switching.EarlyPacket:
		room = min(room, float64(node.EPDLimit))
	}
	return max(1, room)
}

// passes reports whether the port is a multiplexer that one link feeds and that has room for each cell,
// so that every cell leaves after a slot, whatever its class.
func (n *network) passes(p *port) bool {
	return !p.node.IsSwitch() && p.step() == 1 && p.queue.Passes() && !n.Model.WholePackets && len(n.feeders(p, p.strands)) == 1 &&
		!slices.ContainsFunc(p.strands, func(s traffic.Strand) bool { return s.Prev == nil || p.node.QueueRoom(p.class(s)) < 1 })
}

// holdOneAtATime gives each class of a port that passes its occupancy.
func (p *port) holdOneAtATime(classes []int) {
	for _, class := range classes {
		busy := held(p.gather(func(f fifo.Fate) bool { return p.class(f.Strand) == class }))
		p.byClass[class] = fifo.Histogram{Bands: []fifo.Band{{Mass: 1 - busy}, {Mass: busy, Mean: 1}}}
	}
}

// solve finds the fates of a port's strands. Its error is why they have no delays; their losses
// are then those of a fluid.
func (n *network) solve(ctx context.Context, p *port) (err error) {
	p.fates, p.doubts, p.distorted, p.byClass = nil, nil, nil, make(map[int]fifo.Histogram)
	switch classes := p.classes(); {
	case len(p.queue.Inputs) == 0:
		return nil
	case p.known:
		p.takeKnown(n.answer)
		return nil
	case len(classes) > 1 && !n.passes(p):
		err = n.solveClasses(ctx, p)
	default:
		var s *fifo.Solution
		if s, err = p.queue.Solve(ctx); err == nil {
			p.fates, p.occupancy, p.byClass[classes[0]] = s.Fates, s.Occupancy, s.Occupancy
			p.doubtSolution(s)
		}
		if err == nil && len(classes) > 1 {
			p.holdOneAtATime(classes)
		}
	}
	if err != nil {
		p.setFates(func(traffic.Strand) (loss, delay float64) { return max(0, 1-p.queue.Capacity()/p.queue.Load()), 0 })
		return err
	}
	if err := n.pushOutMarked(ctx, p); err != nil {
		return err
	}
	n.allowForPackets(p)
	n.fitTo(p, n.answer, 1)
	p.keepWithinRoom()
	n.doubtInputs(p)
	return nil
}

func (p *port) setFates(fate func(traffic.Strand) (loss, delay float64)) {
	p.fates = nil
	for _, in := range p.queue.Inputs {
		for _, part := range in.Parts {
			loss, delay := fate(part.Strand)
			p.fates = append(p.fates, fifo.Fate{Strand: part.Strand, Offered: in.PartLoad(part), Loss: loss, Delay: fifo.Histogram{Bands: []fifo.Band{{Mass: 1, Mean: delay}}}})
		}
	}
}
