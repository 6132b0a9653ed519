package sizing

import (
	"cmp"
	"fmt"
	"math"

	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/internal/engine/topology"
	"github.com/atmsim/atmsim/results"
	switching "github.com/atmsim/atmsim/switch"
)

// overload is a node or a port that is offered more cells per slot than it can send.
type overload struct {
	place          string
	load, capacity float64
}

// overloads returns the first output of each node that misses a loss target whatever the buffer.
func (n *network) overloads(point *results.Point, checks []Check) (found []overload) {
	for i := range n.Nodes {
		node := &n.Nodes[i]
		whole := overload{place: node.Name}
		outputs := []*overload{&whole}
		for port := range node.Outputs() {
			whole.capacity += node.Capacity(port)
			outputs = append(outputs, &overload{place: outputPlace(node, port).Node, capacity: node.Capacity(port)})
		}
		for _, o := range outputs {
			if o.load = valueAt(point, o.place, results.Load, -1); o.load > o.capacity && o.dooms(point, checks) {
				found = append(found, *o)
				break
			}
		}
	}
	return found
}

func (o overload) dooms(point *results.Point, checks []Check) bool {
	node := metric.Owner(o.place)
	for _, c := range checks {
		// The excess is lost. A target of the whole switch counts it against all the switch's cells.
		offered := o.load
		if cmp.Or(c.Node, node) == node {
			offered = valueAt(point, node, results.Load, -1)
		} else if c.Node != o.place {
			continue
		}
		if !c.Met && c.Metric == results.Loss && (o.load-o.capacity)/offered > c.Limit {
			return true
		}
	}
	return false
}

func (o overload) String() string {
	return fmt.Sprintf("The link of %q is overloaded: it is offered %s cells per slot and can send %s, so it loses at least %s of them, "+
		"and no buffer helps. Lower the load or raise the link rate.",
		o.place, text.Number(o.load, 4), text.Number(o.capacity, 4), text.Percent(1-o.capacity/o.load))
}

// valueAt returns a metric of a node, port or queue, or NaN. A simulated one is moved by so many
// half-widths of its interval.
func valueAt(point *results.Point, place, name string, halfWidths float64) float64 {
	switch row := point.Find(place, "", name); {
	case row == nil:
	case row.Sim != nil && row.Sim.Hi != nil:
		return row.Sim.Mean + halfWidths*(*row.Sim.Hi-row.Sim.Mean)
	case row.Sim != nil:
		return row.Sim.Mean
	case row.Analytic != nil:
		return row.Analytic.Value
	}
	return math.NaN()
}

// spareHalfWidths is how far below its capacity a queue's simulated load must be to count as
// steady. A run that can tell so small a difference is about as long as the queue's memory.
const spareHalfWidths = 3

// unsteadyPlaces returns the places whose cells wait in an unlimited queue that is offered all that
// it can send, and whether that is sure. Validation lets such a queue through where a node before it
// may lose cells. The delay that a simulation shows there only grows with the length of the run.
func (n *network) unsteadyPlaces(point *results.Point) map[tally.Place]bool {
	unsteady := make(map[tally.Place]bool)
	for i := range n.Nodes {
		node := &n.Nodes[i]
		for port, offered := range n.loads.Outputs[i] {
			full := node.Capacity(port) * (1 - rounding)
			if offered.Load < full || n.keepsPace(i, port) {
				continue
			}
			for _, leg := range node.Legs {
				if !isUnlimited(node.Node, leg.Class) || n.demand(point, node, port, leg.Class, spareHalfWidths) < full {
					continue
				}
				load := point.Find(queuePlace(node, port, leg.Class).Node, "", results.Load)
				isKnown := load != nil && (load.Sim != nil || load.Analytic != nil && load.Analytic.Exact)
				sure := isKnown && n.demand(point, node, port, leg.Class, 1) >= full
				leg.EachPort(func(used int, _ float64) {
					for _, place := range n.placesOf(leg, port) {
						if used == port {
							unsteady[place] = unsteady[place] || sure
						}
					}
				})
			}
		}
	}
	return unsteady
}

func isUnlimited(node switching.Node, class int) bool {
	if len(node.Queues) > 0 {
		node.Queues = node.Queues[class : class+1]
	}
	return !node.CanLose()
}

// demand is the cells per slot that an output must send for one of its queues to keep up: that
// queue's, those of better priority, and of its own priority as many as their weights allow.
func (n *network) demand(point *results.Point, node *topology.Node, port, class int, halfWidths float64) float64 {
	kept := func(class int) float64 {
		place := queuePlace(node, port, class)
		load := valueAt(point, place.Node, results.Load, halfWidths)
		if math.IsNaN(load) {
			return n.offered[place]
		} else if loss := valueAt(point, place.Node, results.Loss, 0); loss > 0 {
			return load * (1 - loss)
		}
		return load
	}
	own := kept(class)
	demand := own
	for other, q := range node.Queues {
		if mine := node.Queues[class]; q.Priority < mine.Priority {
			demand += kept(other)
		} else if q.Priority == mine.Priority && other != class {
			demand += min(kept(other), own*float64(q.Weight)/float64(mine.Weight))
		}
	}
	return demand
}

// keepsPace reports whether cells cannot come to an output faster than it sends them, as from one
// link of its own rate. Its queue is then bounded even at full load.
func (n *network) keepsPace(node, port int) bool {
	var peak float64
	links := make(map[[2]int]bool)
	for i, leg := range n.Nodes[node].Legs {
		leg.EachPort(func(used int, share float64) {
			switch traffic := n.loads.Legs[node][i].Thinned(share); {
			case used != port:
			case traffic.Variance < rounding*traffic.Load || traffic.Load == 0:
				peak += traffic.Load
			case leg.Prev == nil:
				peak = math.Inf(1)
			default:
				leg.Prev.EachPort(func(from int, _ float64) {
					if link := [2]int{leg.Prev.Node, from}; !links[link] {
						links[link], peak = true, peak+n.Nodes[link[0]].OutputRate(from)
					}
				})
			}
		})
	}
	rate := n.Nodes[node].OutputRate(port)
	return n.Nodes[node].Capacity(port) == rate && peak <= rate*(1+rounding)
}
