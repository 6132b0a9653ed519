package scenarios

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

// sureLoads is the traffic that is sure to reach a node with no bound on its buffer or ports, by
// output and then by class: that of which it keeps every cell, and that under a queue's limit.
type sureLoads struct {
	node          *switching.Node
	queues        []switching.Queue
	kept, limited []offer
	wholePackets  bool
}

func newSureLoads(node *switching.Node, wholePackets bool) sureLoads {
	s := sureLoads{node: node, queues: node.Queues, wholePackets: wholePackets}
	if len(s.queues) == 0 {
		s.queues = make([]switching.Queue, 1)
	}
	if node.Buffer == 0 && node.PortLimit == 0 {
		s.kept, s.limited = make([]offer, node.Outputs()*len(s.queues)), make([]offer, node.Outputs()*len(s.queues))
	}
	return s
}

// add enters a hop's traffic, and reports whether the node is sure to pass all of it on.
func (s *sureLoads) add(traffic offer, flow *Flow, hop Hop) (intact bool) {
	class := classAt(s.node, flow)
	queue := s.queues[class]
	if s.kept == nil || s.node.EPDLimit > 0 || flow.mayBeMarked() && cmp.Or(queue.CLPLimit, s.node.CLPLimit) > 0 {
		return false
	}
	into, weights := s.kept, flow.PortWeights
	if queue.Limit > 0 {
		if into = s.limited; s.wholePackets && traffic.packets {
			return false // a packet may be refused well below the limit, or never fit
		}
	}
	if s.node.Ports == 0 || hop.Port > 0 {
		into[max(hop.Port-1, 0)*len(s.queues)+class].add(traffic, 1)
		return queue.Limit == 0
	}
	if len(weights) == 0 {
		weights = s.node.PortWeights
	}
	for port, share := range weights {
		into[port*len(s.queues)+class].add(traffic, share)
	}
	return queue.Limit == 0
}

func (f *Flow) mayBeMarked() bool { return f.CLP || f.Police != nil && f.Police.Tag }

func (s *sureLoads) checkStable() *fault {
	for port := 0; port*len(s.queues) < len(s.kept); port++ {
		if problem := s.overload(port); problem != "" {
			f := faultf("buffer", "is unlimited and overloaded: %s, so the queue would grow for ever; give the node a buffer, or less load", problem)
			f.cause = ErrOverloaded
			return f
		}
	}
	return nil
}

// overload says why an output cannot keep up, or returns "". It may run at exactly full load only
// if nothing in it is left to chance.
func (s *sureLoads) overload(port int) string {
	kept, limited := s.kept[port*len(s.queues):][:len(s.queues)], s.limited[port*len(s.queues):]
	capacity, output := s.node.Capacity(port), "it"
	if s.node.Ports > 0 {
		output = fmt.Sprint("port ", port+1)
	}
	var all offer
	for _, in := range kept {
		all.add(in, 1)
	}
	if use := all.load / capacity; use > 1+loadRounding || use >= 1-loadRounding && (all.random || s.node.Service < 1) {
		return fmt.Sprintf("%s is offered %.6g cells per slot and can send %g", output, all.load, capacity)
	}
	for class, ahead := range s.queues {
		if left, behind := s.leftBehind(class, capacity, kept, limited); behind > left {
			return fmt.Sprintf("class %q starves those behind it, for which %s has at most %.3g cells per slot left and is offered %.6g",
				ahead.Class, output, left, behind)
		}
	}
	if left := capacity - s.takenByWeight(capacity, limited); all.load > left+loadRounding {
		return fmt.Sprintf("the classes with a limit take their share by weight, so %s has at most %.3g cells per slot left for the others and is offered %.6g",
			output, left, all.load)
	}
	return ""
}

// leftBehind returns the most that a class leaves to the worse priorities, and their load. With those
// that are served as early and lose no sooner, it keeps the output at least as busy as one queue of its limit would.
func (s *sureLoads) leftBehind(class int, capacity float64, kept, limited []offer) (left, behind float64) {
	ahead, group := s.queues[class], offer{}
	for other, q := range s.queues {
		in := kept[other]
		if q.Limit > 0 {
			in = limited[other]
		}
		if q.Priority > ahead.Priority {
			behind += kept[other].load
		} else if (q.Limit == 0 || q.Limit >= ahead.Limit) && !math.IsInf(in.variance, 1) {
			group.add(in, 1)
		}
	}
	return capacity - max(leastCarried(limited[class], capacity, ahead.Limit), leastCarried(group, capacity, ahead.Limit)), behind
}

// takenByWeight bounds from below what the limited classes of the best priority send. Each is sure of
// its weight's share, from which a round strays by its weight either way; by whole packets it strays further.
func (s *sureLoads) takenByWeight(capacity float64, limited []offer) (taken float64) {
	if s.wholePackets {
		return 0
	}
	best, weights := slices.MinFunc(s.queues, func(a, b switching.Queue) int { return a.Priority - b.Priority }).Priority, 0.0
	for _, q := range s.queues {
		if q.Priority == best {
			weights += float64(q.Weight)
		}
	}
	for class, q := range s.queues {
		if q.Priority == best {
			taken += leastCarried(limited[class], capacity*float64(q.Weight)/weights, q.Limit-2*q.Weight)
		}
	}
	return taken
}

// leastCarried bounds from below what a queue of that limit sends at the best priority. A random walk
// between two barriers L apart wastes at most E[step²] / 2L a step, beyond its drift.
func leastCarried(in offer, capacity float64, limit int) float64 {
	if limit < 2 {
		return 0
	}
	drift := in.load - capacity
	return max(0, min(in.load, capacity)-(in.variance+capacity+drift*drift/capacity)/float64(2*(limit-1)))
}

// slotVariance is the variance of the cells in a slot, for a source with no memory or no chance;
// for any other it is infinite.
func slotVariance(source sources.Source, traits sources.Traits) float64 {
	_, constant := source.(sources.CBR)
	switch {
	case constant:
		return 1 // allows for copies that send in step
	case traits.Chain != nil && len(traits.Chain.Stationary) == 1, traits.Modulated != nil && len(traits.Modulated.Stationary) == 1:
		return traits.Variance
	}
	return math.Inf(1)
}
