package rare

import (
	"fmt"
	"slices"

	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/scenarios"
)

// report turns the ledgers of one replication into its rows.
type report struct {
	*Estimator
	plain   []tally.Counts
	losses  []tally.RareLoss
	flowsAt map[tally.Place]tally.RareLoss // the rows of flows at targets, for the sums end to end
}

// addNode adds the rows of a target. book is nil where it has no method.
func (r *report) addNode(t *target, book *ledger) {
	n, name := t.net, t.net.target().Name
	outcome := t.outcome
	if book == nil {
		r.losses = append(r.losses, tally.RareLoss{Place: r.places[tally.Place{Node: name}], Outcome: outcome})
		for _, f := range r.model.Flows {
			if place := (tally.Place{Node: name, Flow: f.Name}); outcome != tally.RareNotFound {
				r.flowsAt[place] = r.counted(place, outcome)
			}
		}
		return
	}
	if book.cutShort {
		outcome = tally.RareCutShort
	}
	add := func(place tally.Place, found share, weight func(l leg) float64) tally.RareLoss {
		index := r.places[place]
		loss := tally.RareLoss{Place: index, Lost: found.lost, Squares: found.squares, Outcome: outcome}
		if loss.Offered = r.offered(n, index, weight); found.lost > 0 {
			loss.Unsettled = book.rows[0].unsettled * found.lost / book.rows[0].lost
		}
		r.losses = append(r.losses, loss)
		return loss
	}
	add(tally.Place{Node: name}, book.rows[0], func(leg) float64 { return 1 })
	for port := range n.target().Ports {
		add(tally.Place{Node: fmt.Sprintf("%s:%d", name, port+1)}, book.port(port), func(l leg) float64 { return l.weights[port] })
	}
	for i, f := range n.flows {
		if place := (tally.Place{Node: name, Flow: f.Name}); slices.ContainsFunc(n.legs, func(l leg) bool { return l.node == 0 && l.flow == i }) {
			r.flowsAt[place] = add(place, book.flow(i), func(l leg) float64 {
				if l.flow == i {
					return 1
				}
				return 0
			})
		}
	}
}

// offered returns the cells per slot that come to a place, which takes that weight of each leg
// at the target. It is exact, unless the plain run lost cells on the way there.
func (r *report) offered(n *network, place int, weight func(l leg) float64) (load float64) {
	for _, l := range n.legs {
		if l.node != 0 {
			continue
		}
		f := &n.flows[l.flow]
		cells := f.class.load * l.share * weight(l)
		for prev := l.prev; prev != none && cells > 0; prev = n.legs[prev].prev {
			if r.plain[r.places[tally.Place{Node: n.nodes[n.legs[prev].node].Name, Flow: f.Name}]].Lost > 0 {
				return float64(r.plain[place].Lost+r.plain[place].Delivered) / float64(r.slots)
			}
		}
		load += cells
	}
	return load
}

// counted returns what the plain run lost at a place.
func (r *report) counted(place tally.Place, outcome tally.RareOutcome) tally.RareLoss {
	loss := tally.RareLoss{Outcome: outcome}
	if index, ok := r.places[place]; ok {
		loss.Lost = float64(r.plain[index].Lost) / float64(r.slots)
		loss.Squares = loss.Lost * loss.Lost / float64(max(r.plain[index].LossEpisodes, 1))
	}
	return loss
}

// addEndToEnd sums the losses of each flow that has an estimate at some node, and meets no
// node whose loss is unknown.
func (r *report) addEndToEnd() {
	for i, f := range r.model.Flows {
		sum := tally.RareLoss{Place: r.places[tally.Place{Flow: f.Name}], Offered: float64(f.Count) * r.traits[i].Load}
		estimated, covered := false, true
		for _, node := range r.model.Nodes {
			if !node.CanLose() || !visits(f, node.Name) {
				continue
			}
			loss, ok := r.flowsAt[tally.Place{Node: node.Name, Flow: f.Name}]
			sum.Lost, sum.Squares, sum.Unsettled = sum.Lost+loss.Lost, sum.Squares+loss.Squares, sum.Unsettled+loss.Unsettled
			if covered = covered && ok; loss.Outcome < tally.RareCommon {
				estimated, sum.Outcome = true, max(sum.Outcome, loss.Outcome)
			}
		}
		if estimated && covered {
			r.losses = append(r.losses, sum)
		}
	}
}

func visits(f scenarios.Flow, node string) bool {
	return slices.ContainsFunc(f.Routes, func(route scenarios.Route) bool {
		return route.Weight > 0 && slices.ContainsFunc(route.Path, func(hop scenarios.Hop) bool { return hop.Node == node })
	})
}
