package carriedoutput

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/fifo"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	switching "github.com/atmsim/atmsim/switch"
)

// previous returns the same cells at their last node.
func previous(s traffic.Strand) traffic.Strand { return traffic.Strand{Leg: s.Prev, Marked: s.Marked} }

// feeders returns the port of each output that sends some of the strands to p.
func (n *network) feeders(p *port, strands []traffic.Strand) (feeders []*port) {
	for _, node := range p.node.Feeders {
		arriving := where(strands, func(s traffic.Strand) bool { return s.Prev != nil && s.Prev.Node == node })
		for _, feeder := range n.outputs[node] {
			if slices.ContainsFunc(arriving, func(s traffic.Strand) bool { return feeder.share(previous(s)) > 0 }) {
				feeders = append(feeders, feeder)
			}
		}
	}
	return feeders
}

// arrival is a stream as it reaches a port, with its steps that many slots after the network's clock.
type arrival struct {
	traffic.Stream
	delay int
	from  *port // nil for a source
}

// arrivals returns the streams that bring some of a port's strands.
func (n *network) arrivals(ctx context.Context, p *port, strands []traffic.Strand) (all []arrival, err error) {
	for _, flow := range p.node.Flows {
		if entering := where(strands, func(s traffic.Strand) bool { return s.Flow == flow && s.Prev == nil }); len(entering) > 0 {
			f := n.feed(ctx, flow)
			if f.err != nil {
				return nil, f.err
			}
			for _, s := range f.streams(entering, p.share) {
				all = append(all, arrival{Stream: s})
			}
		}
	}
	for _, feeder := range n.feeders(p, strands) {
		coming := where(strands, func(s traffic.Strand) bool {
			return s.Prev != nil && s.Prev.Node == feeder.node && feeder.share(previous(s)) > 0
		})
		if feeder.links == nil {
			// The first time round a ring, the cells are taken to come as they left their source.
			for _, s := range coming {
				if f := n.feed(ctx, s.Flow); f.err == nil {
					guess := f.streams([]traffic.Strand{s}, func(s traffic.Strand) float64 { return p.share(s) * feeder.share(previous(s)) })
					all = append(all, arrival{Stream: guess[0]})
				}
			}
			continue
		}
		link, err := n.link(ctx, feeder, coming)
		if err != nil {
			return nil, err
		}
		all = append(all, arrival{Stream: n.drawPort(link, p, coming), delay: feeder.node.LinkDelay, from: feeder})
	}
	return n.rejoined(ctx, p, slices.DeleteFunc(all, func(a arrival) bool { return len(a.Parts) == 0 })), nil
}

// mostLinks is the most ports behind a port that each get an output of their own cells. More share one.
const mostLinks = 4

// link returns a stream in which those strands, and perhaps others, come from a port.
func (n *network) link(ctx context.Context, from *port, coming []traffic.Strand) (traffic.Stream, error) {
	if _, passedOn := errors.AsType[unknownTraffic](from.blocked); passedOn || from.known && from.blocked != nil {
		return traffic.Stream{}, from.blocked
	}
	if from.blocked != nil || errors.Is(from.unsolved, fifo.ErrLongBatches) {
		return traffic.Stream{}, unknownTraffic{from.node.Name}
	}
	exit := fifo.Exit{Kept: from.kept, Group: onwardGroups(), Phases: n.phases}
	var key []byte
	worst := 0 // the last priority that any of them has
	for i, s := range from.strands {
		if s.Next != nil && (len(from.fed) > mostLinks || slices.Contains(coming, traffic.Strand{Leg: s.Next, Marked: s.Marked})) {
			exit.Strands, key, worst = append(exit.Strands, s), fmt.Append(key, i, " "), max(worst, from.priority(from.class(s)))
		}
	}
	if link, ok := from.links[string(key)]; ok {
		return link, nil
	}
	// The classes that come later never hold these up.
	q := restricted(from.queue, func(s traffic.Strand) bool { return from.priority(from.class(s)) <= worst })
	if from.limits != nil {
		q.Room = func(s traffic.Strand) float64 {
			return min(from.queue.Room(s), problem.OrUnlimited(from.limits[from.class(s)]))
		}
	}
	var link traffic.Stream
	if slices.ContainsFunc(exit.Strands, func(s traffic.Strand) bool { return from.kept(s) > 0 }) {
		out, err := q.Output(ctx, exit)
		if err != nil {
			return traffic.Stream{}, err
		}
		link = out.Split(func(s traffic.Strand, add func(traffic.Strand, float64)) {
			add(traffic.Strand{Leg: s.Next, Marked: s.Marked}, 1)
		})
	}
	from.links[string(key)] = link
	return link, nil
}

// restricted returns a queue with only some of its strands.
func restricted(q fifo.Queue, keeps func(traffic.Strand) bool) fifo.Queue {
	inputs := q.Inputs
	q.Inputs = nil
	for _, in := range inputs {
		if in.Stream = in.Only(keeps); len(in.Parts) > 0 {
			q.Inputs = append(q.Inputs, in)
		}
	}
	return q
}

// onwardGroups numbers strands by the queues that they join at their next two nodes.
func onwardGroups() func(traffic.Strand) int {
	type joins struct {
		node        *problem.Node
		port, class int
	}
	var seen [][2]joins
	return func(s traffic.Strand) int {
		var onward [2]joins
		for i, leg := 0, s.Next; i < len(onward) && leg != nil; i, leg = i+1, leg.Next {
			onward[i] = joins{leg.Node, slices.Index(leg.Ports, 1), leg.Node.QueueOf(leg.Flow)}
		}
		if !slices.Contains(seen, onward) {
			seen = append(seen, onward)
		}
		return slices.Index(seen, onward)
	}
}

// queueOf returns the first-in first-out queue that some of a port's strands would have to themselves.
func (n *network) queueOf(ctx context.Context, p *port, strands []traffic.Strand) (fifo.Queue, error) {
	q := fifo.Queue{
		Step: p.step(), Service: p.node.Service, Admission: p.node.Admission, Rotation: p.rotation, Work: n.work,
		Room:       func(s traffic.Strand) float64 { return n.room(p, s) },
		Continuous: func(s traffic.Strand) bool { return s.Prev == nil && n.feeds[s.Flow].continuous },
	}
	all, err := n.arrivals(ctx, p, strands)
	for len(all) > 0 {
		// Slow links of one rate have the same starts, so their cells come together.
		a, rest := all[0], all[1:]
		all = nil
		for _, other := range rest {
			if a.Step > q.Step && other.Step == a.Step && math.Abs(math.Remainder(float64(a.delay-other.delay), a.Step)) < 1e-9 {
				a.Stream = traffic.Sum(a.Stream, other.Stream, n.phases)
			} else {
				all = append(all, other)
			}
		}
		wait, spread, early := waitForStart(a.Step, a.delay, q.Step)
		q.Inputs = append(q.Inputs, fifo.Input{Stream: a.Resampled(q.Step, n.phases), Wait: wait, Spread: spread})
		q.Late += early * a.Load()
	}
	if q.Late = traffic.Ratio(q.Late, q.Load()); p.node.Order == switching.ArrivalsFirst {
		q.Late = 1
	}
	return q, err
}

// waitForStart takes cells that come at the boundaries ⌈k × from⌉ + delay to an output whose starts
// are at ⌈k × to⌉. It returns their mean wait for one, the range of a uniform wait of the same
// variance, and the share that wait at all.
func waitForStart(from float64, delay int, to float64) (mean, spread, early float64) {
	// So many arrivals cover a whole number of periods where the rates are simple fractions.
	const periods, most, rounding = 840, 1e5, 1e-7
	count := periods * math.Ceil(to/from)
	if to == 1 || count > most {
		return (to - 1) / 2, to - 1, 1 - 1/to
	}
	var square float64
	for k := 0.0; k < count; k++ {
		comes := math.Ceil(k*from-rounding) + float64(delay)
		wait := math.Ceil((math.Floor((comes-1)/to+rounding)+1)*to-rounding) - comes
		mean, square, early = mean+wait/count, square+wait*wait/count, early+min(1, wait)/count
	}
	return mean, math.Sqrt(12*max(0, square-mean*mean)+1) - 1, early
}
