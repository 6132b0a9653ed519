package pace

import (
	"cmp"
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/engine/topology"
	switching "github.com/atmsim/atmsim/switch"
)

// starvedShare is the most of an output that a priority is taken to get where the better ones offer
// all of it, or more. They lose cells, so it may get some; it is taken to be overloaded all the same.
const starvedShare = 0.02

// queue is one class of one output, seen as a queue with a server of its own.
type queue struct {
	// offered has the variance of all that the queue waits for, and of the service.
	offered        topology.Traffic
	capacity, room float64
}

// classesOf returns the traffic at a node by port, and then by class.
func (n *Network) classesOf(index int) [][]topology.Traffic {
	node := &n.Nodes[index]
	ports := make([][]topology.Traffic, node.Outputs())
	for port := range ports {
		ports[port] = make([]topology.Traffic, len(queuesOf(node)))
	}
	for i, leg := range node.Legs {
		leg.EachPort(func(port int, share float64) {
			ports[port][leg.Class] = ports[port][leg.Class].Plus(n.loads.Legs[index][i].Thinned(share))
		})
	}
	return ports
}

func queuesOf(node *topology.Node) []switching.Queue {
	if len(node.Queues) == 0 {
		return []switching.Queue{{}}
	}
	return node.Queues
}

// priorityLevels returns the classes of each priority, from the best.
func priorityLevels(node *topology.Node) (levels [][]int) {
	queues := queuesOf(node)
	priority := func(class int) int { return max(queues[class].Priority, 1) }
	classes := make([]int, len(queues))
	for i := range classes {
		classes[i] = i
	}
	slices.SortStableFunc(classes, func(a, b int) int { return cmp.Compare(priority(a), priority(b)) })
	for i, class := range classes {
		if i == 0 || priority(class) != priority(classes[i-1]) {
			levels = append(levels, nil)
		}
		levels[len(levels)-1] = append(levels[len(levels)-1], class)
	}
	return levels
}

// shareOutput gives each class with any cells what the better priorities leave. Within a priority
// it has what the others leave, or its max-min fair share by weight if that is more.
func shareOutput(node *topology.Node, port int, classes []topology.Traffic) (shared []queue) {
	capacity, queues := node.Capacity(port), queuesOf(node)
	ahead := topology.Traffic{Variance: serviceVariance(node, port)}
	for _, level := range priorityLevels(node) {
		left, through := capacity-ahead.Load, ahead
		for _, class := range level {
			through = through.Plus(classes[class])
		}
		if left < 1e-9*capacity {
			left = min(starvedShare*capacity, (through.Load-ahead.Load)/2)
		}
		for _, class := range level {
			own := classes[class]
			if own.Load == 0 {
				continue
			}
			q := queue{topology.Traffic{Load: own.Load, Variance: through.Variance}, left - (through.Load - ahead.Load - own.Load), roomOf(node, class)}
			if fair := fairShare(queues, level, classes, class, left); fair > q.capacity {
				q.capacity, q.offered.Variance = fair, ahead.Variance+own.Variance
			}
			shared = append(shared, q)
		}
		ahead = through
	}
	return shared
}

func serviceVariance(node *topology.Node, port int) float64 {
	return node.Capacity(port) * (1 - cmp.Or(node.Service, 1))
}

// fairShare is what a class would get if it were never empty. The others take their weights'
// share, or their load if that is less.
func fairShare(queues []switching.Queue, level []int, classes []topology.Traffic, class int, capacity float64) float64 {
	weight := func(class int) float64 { return float64(max(queues[class].Weight, 1)) }
	for perWeight := 0.0; ; {
		left, weights := capacity, 0.0
		for _, other := range level {
			if other != class && classes[other].Load <= perWeight*weight(other) {
				left -= classes[other].Load
			} else {
				weights += weight(other)
			}
		}
		if left/weights <= perWeight {
			return perWeight * weight(class)
		}
		perWeight = left / weights
	}
}

// roomOf is about the most cells that a class's queue holds when it alone is long.
func roomOf(node *topology.Node, class int) float64 {
	q, room := queuesOf(node)[class], math.Inf(1)
	if alpha := cmp.Or(q.Alpha, node.Alpha); node.Buffer > 0 && alpha > 0 {
		room = float64(q.Reserved) + float64(node.Buffer)*alpha/(1+alpha)
	}
	for _, limit := range []int{node.Buffer, node.PortLimit, q.Limit} {
		if limit > 0 {
			room = min(room, float64(limit))
		}
	}
	// A threshold for marked cells or for new packets holds a queue near it, if nothing else does.
	if threshold := max(cmp.Or(q.CLPLimit, node.CLPLimit), node.EPDLimit); math.IsInf(room, 1) && threshold > 0 {
		return 2 * float64(threshold)
	}
	return room
}
