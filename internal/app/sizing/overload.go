package sizing

import (
	"cmp"
	"fmt"

	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
)

// overload is a node or a port that is offered more cells per slot than it can send.
type overload struct {
	place          string
	load, capacity float64
}

// overloads returns those that miss a loss target whatever the buffer.
func overloads(model scenarios.Model, point *results.Point, checks []Check) (found []overload) {
	for _, node := range model.Nodes {
		for port := 0; port <= node.Ports; port++ {
			o := overload{place: node.Name, capacity: node.Service * float64(max(node.Ports, 1))}
			if port > 0 {
				o = overload{place: fmt.Sprintf("%s:%d", node.Name, port), capacity: node.Service}
			}
			if o.load = loadAt(point, o.place); o.load > o.capacity && o.dooms(point, checks) {
				found = append(found, o)
				break
			}
		}
	}
	return found
}

func (o overload) dooms(point *results.Point, checks []Check) bool {
	node := nodeOf(tally.Place{Node: o.place})
	for _, c := range checks {
		// The excess is lost. A target of the whole switch counts it against all the switch's cells.
		offered := o.load
		if cmp.Or(c.Node, node) == node {
			offered = loadAt(point, node)
		} else if c.Node != o.place {
			continue
		}
		if !c.Met && c.Metric == results.Loss && (o.load-o.capacity)/offered > c.Limit {
			return true
		}
	}
	return false
}

// loadAt returns the load of a node or port, or 0; from a simulation, the low end of its interval.
func loadAt(point *results.Point, place string) float64 {
	switch row := point.Find(place, "", results.Load); {
	case row == nil:
	case row.Sim != nil:
		return *cmp.Or(row.Sim.Lo, &row.Sim.Mean)
	case row.Analytic != nil:
		return row.Analytic.Value
	}
	return 0
}

func (o overload) String() string {
	return fmt.Sprintf("The link of %q is overloaded: it is offered %s cells per slot and can send %s, so it loses at least %s of them, "+
		"and no buffer helps. Lower the load or raise the link rate.",
		o.place, text.Number(o.load, 4), text.Number(o.capacity, 4), text.Percent(1-o.capacity/o.load))
}
