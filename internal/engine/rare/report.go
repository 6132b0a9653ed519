package rare

import (
	"fmt"
	"slices"

	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/internal/engine/topology"
)

// report turns the ledgers of one replication into its rows.
type report struct {
	*Estimator
	plain  []tally.Counts
	losses []tally.RareLoss
	// The cells and the packets that flows lose at targets, for the sums end to end.
	cellsAt, packetsAt map[tally.Place]tally.RareLoss
}

func newReport(e *Estimator, plain []tally.Counts) *report {
	return &report{Estimator: e, plain: plain, cellsAt: map[tally.Place]tally.RareLoss{}, packetsAt: map[tally.Place]tally.RareLoss{}}
}

// addTarget adds the rows of a target. books has the ledger of each estimate that has a sampler.
func (r *report) addTarget(t *target, books []*ledger) {
	n, rows := t.net, newLedger(t.net)
	// A target with no estimate at all says why in its own row alone.
	detailed := slices.ContainsFunc(books, func(book *ledger) bool { return book != nil })
	add := func(place tally.Place, row int, weight func(*leg) float64) tally.RareLoss {
		loss := t.sum(books, row, weight)
		if loss.Place = r.places[place]; loss.Outcome < tally.RareCommon {
			loss.Offered = r.offered(n, loss.Place, weight)
		}
		if detailed || row == nodeRow {
			r.losses = append(r.losses, loss)
		}
		return loss
	}
	addFlow := func(f *flow, row int) {
		place, weight := tally.Place{Node: n.target.Name, Flow: f.Name}, func(l *leg) float64 { return indicator(l.flow == f) }
		r.cellsAt[place], r.packetsAt[place] = add(place, row, weight), t.sum(books, rows.packetRow(f.index), weight)
	}
	if n.isPolicer() {
		addFlow(n.flows[0], nodeRow)
		return
	}
	add(tally.Place{Node: n.target.Name}, nodeRow, func(*leg) float64 { return 1 })
	for port := range n.target.Outputs() {
		name := n.target.Name
		if n.target.Ports > 0 {
			name = fmt.Sprintf("%s:%d", name, port+1)
			add(tally.Place{Node: name}, rows.portRow(port), func(l *leg) float64 { return l.shares[port] })
		}
		for class, queue := range n.target.Queues {
			add(tally.Place{Node: name + ":" + queue.Class}, rows.queueRow(port, class),
				func(l *leg) float64 { return l.shares[port] * indicator(l.Class == class) })
		}
	}
	for _, f := range n.flows {
		if slices.ContainsFunc(n.target.legs, func(l *leg) bool { return l != nil && l.flow == f }) {
			addFlow(f, rows.flowRow(f.index))
		}
	}
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// sum adds up a row over the objectives that have cells in it, given the row's weight on each leg.
func (t *target) sum(books []*ledger, row int, weight func(*leg) float64) (loss tally.RareLoss) {
	estimated, without := false, tally.RareOutcome(none)
	for i, e := range t.estimates {
		load, copies := e.objective.load(weight), 1.0
		if t.net.isPolicer() {
			load, copies = t.net.flows[0].load(), t.net.connectionsAlike
		}
		switch book := books[i]; {
		case load == 0:
		case book == nil:
			if loss.Unseen += copies * min(e.unseen, load); without != tally.RareCommon {
				if without = max(without, e.outcome); e.outcome == tally.RareCommon {
					without = e.outcome
				}
			}
		default:
			found := book.row(row)
			loss.Lost, loss.Squares = loss.Lost+copies*found.lost, loss.Squares+copies*copies*found.squares
			loss.Unsettled, estimated = loss.Unsettled+copies*found.unsettled, true
			if loss.Outcome = max(loss.Outcome, e.outcome); book.cutShort {
				loss.Outcome = max(loss.Outcome, tally.RareCutShort)
			}
		}
	}
	if !estimated && without != none {
		loss.Outcome = without
	}
	return loss
}

// offered returns the cells per slot that come to a place, which takes that weight of each leg
// at the target. It is exact, unless the plain run lost cells on the way there.
func (r *report) offered(n *network, place int, weight func(*leg) float64) (load float64) {
	if n.isPolicer() {
		return n.connectionsAlike * n.flows[0].load()
	}
	for _, l := range n.targetLegs() {
		cells := l.flow.load() * l.Share * weight(l)
		lostBefore := r.counted(metric.PolicerNode, l.flow.Name).Lost > 0
		for prev := l.prev; prev != nil && cells > 0; prev = prev.prev {
			lostBefore = lostBefore || r.counted(prev.node.Name, l.flow.Name).Lost > 0
		}
		if cells > 0 && lostBefore {
			return float64(r.plain[place].Lost+r.plain[place].Delivered) / float64(r.plan.Slots)
		}
		load += cells
	}
	return load
}

// counted returns what a flow lost at a place in the plain run.
func (r *report) counted(node, flow string) (loss tally.RareLoss) {
	if index, ok := r.places[tally.Place{Node: node, Flow: flow}]; ok {
		loss.Lost = float64(r.plain[index].Lost) / float64(r.plan.Slots)
		loss.Squares = loss.Lost * loss.Lost / float64(max(r.plain[index].LossEpisodes, 1))
	}
	return loss
}

// addEndToEnd sums the losses of each flow that has an estimate at some place, and meets none whose
// loss is unknown. The plain run does not count packets by place, so theirs need more: no common loss.
func (r *report) addEndToEnd() {
	for i := range r.network.Flows {
		f := &r.network.Flows[i]
		cells := tally.RareLoss{Place: r.places[tally.Place{Flow: f.Name}], Offered: float64(f.Count) * f.Traits.Load}
		packets := tally.RareLoss{Place: cells.Place, Offered: float64(f.Count) * eventsOf(f.Traits).Load, Packets: true}
		estimated, covered, common := false, true, false
		for _, node := range r.lossyPlaces(f) {
			place := tally.Place{Node: node, Flow: f.Name}
			loss, known := r.cellsAt[place]
			if covered = covered && known; loss.Outcome >= tally.RareCommon {
				common = common || loss.Outcome == tally.RareCommon
				unseen := loss.Unseen
				loss = r.counted(node, f.Name)
				loss.Unseen, packets.Unseen = unseen, packets.Unseen+unseen+loss.Lost
			} else {
				estimated = true
				accumulate(&packets, r.packetsAt[place])
			}
			accumulate(&cells, loss)
		}
		if estimated && covered {
			if r.losses = append(r.losses, cells); f.Traits.Packets != nil && !common {
				r.losses = append(r.losses, packets)
			}
		}
	}
}

func accumulate(sum *tally.RareLoss, more tally.RareLoss) {
	sum.Lost, sum.Squares, sum.Outcome = sum.Lost+more.Lost, sum.Squares+more.Squares, max(sum.Outcome, more.Outcome)
	sum.Unsettled, sum.Unseen = sum.Unsettled+more.Unsettled, sum.Unseen+more.Unseen
}

// lossyPlaces names the policer and the nodes where a flow may lose cells.
func (r *report) lossyPlaces(f *topology.Flow) (names []string) {
	if drops(f) {
		names = append(names, metric.PolicerNode)
	}
	for _, visit := range f.FirstLegs {
		for ; visit != nil && visit.Share > 0; visit = visit.Next {
			if node := &r.network.Nodes[visit.Node]; node.CanLose() && !slices.Contains(names, node.Name) {
				names = append(names, node.Name)
			}
		}
	}
	return names
}
