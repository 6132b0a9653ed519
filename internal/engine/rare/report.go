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
	rows   []targetRow // for each of the losses at a target
	// The cells and the packets that flows lose at targets, for the sums end to end.
	cellsAt, packetsAt map[tally.Place]tally.RareLoss
}

// targetRow is the cells of a row: a weight on each of a target's legs.
type targetRow struct {
	net    *network
	weight func(*leg) float64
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
		if loss.Place = r.places[place]; detailed || row == nodeRow {
			r.losses, r.rows = append(r.losses, loss), append(r.rows, targetRow{n, weight})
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
	var estimated bool
	var without []tally.RareOutcome // why the others have no estimate
	for i, e := range t.estimates {
		load, copies := e.objective.load(weight), 1.0
		if t.net.isPolicer() {
			load, copies = t.net.flows[0].load(), t.net.connectionsAlike
		}
		switch book := books[i]; {
		case load == 0:
		case book == nil:
			loss.Unseen, without = loss.Unseen+copies*min(e.unseen, load), append(without, e.outcome)
		default:
			found := book.row(row)
			loss.Lost, loss.Squares = loss.Lost+copies*found.lost, loss.Squares+copies*copies*found.squares
			loss.Unsettled, estimated = loss.Unsettled+copies*found.unsettled, true
			if loss.Outcome = max(loss.Outcome, e.outcome); book.cutShort {
				loss.Outcome = max(loss.Outcome, tally.RareCutShort)
			}
		}
	}
	if !estimated && len(without) > 0 {
		if loss.Outcome = slices.Max(without); slices.Contains(without, tally.RareCommon) {
			loss.Outcome = tally.RareCommon
		}
	}
	return loss
}

// addOffered fills in the cells per slot that come to each row, once the losses upstream are known.
func (r *report) addOffered() {
	for i, row := range r.rows {
		if loss := &r.losses[i]; loss.Outcome < tally.RareCommon {
			loss.Offered = r.offered(row.net, loss.Place, row.weight)
		}
	}
}

// offered returns those of a place, which takes that weight of each leg at the target. They are what
// the sources send less what is lost on the way or, where the plain run knows that better, its count.
func (r *report) offered(n *network, place int, weight func(*leg) float64) (load float64) {
	if n.isPolicer() {
		return n.connectionsAlike * n.flows[0].load()
	}
	for _, l := range n.targetLegs() {
		if weight(l) == 0 {
			continue
		}
		dropped, known := r.lostAt(metric.PolicerNode, l.flow, 1)
		cells := (l.flow.load() - dropped) * l.Share
		for prev := l.prev; prev != nil && known; prev = prev.prev {
			var visits, lost float64
			for _, other := range prev.node.legs {
				if other != nil && other.flow == l.flow {
					visits += other.Share
				}
			}
			lost, known = r.lostAt(prev.node.Name, l.flow, prev.Share/visits)
			cells -= lost
		}
		if !known {
			return float64(r.plain[place].Lost+r.plain[place].Delivered) / float64(r.plan.Slots)
		}
		load += cells * weight(l)
	}
	return load
}

// lostAt returns what a leg with that share of a flow's visits to a place loses there. The legs are
// taken to lose alike only where the plain run saw no loss, and so can tell no better.
func (r *report) lostAt(node string, f *flow, share float64) (cells float64, known bool) {
	loss, listed := r.cellsAt[tally.Place{Node: node, Flow: f.Name}]
	estimated := listed && loss.Outcome < tally.RareCommon
	return share * loss.Lost, estimated && share == 1 || r.counted(node, f.Name).Lost == 0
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
