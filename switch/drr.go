package switching

import (
	"slices"

	"github.com/atmsim/atmsim/internal/base/cell"
)

// deficitRoundRobin shares an output among the queues of one priority, by their weights (Shreedhar
// and Varghese, 1996).
type deficitRoundRobin struct {
	classes []turnRule
	levels  int32 // the priorities that are shared
}

type turnRule struct{ level, weight int32 }

func installDeficitRoundRobin(s *stepper, node Node, _ cell.Wiring) {
	d := &deficitRoundRobin{classes: make([]turnRule, len(node.Queues))}
	for class, queue := range node.Queues {
		first := slices.IndexFunc(node.Queues, func(q Queue) bool { return q.level() == queue.level() })
		d.classes[class].weight = int32(max(queue.Weight, 1))
		if first == class {
			continue
		}
		if !s.classes[first].scheduled {
			d.classes[first].level, d.levels = d.levels, d.levels+1
		}
		d.classes[class].level = d.classes[first].level
		s.classes[first].scheduled, s.classes[class].scheduled, s.scheduler = true, true, d
	}
}

func (d *deficitRoundRobin) rounds() int { return int(d.levels) }

// round returns the list of a class's priority at an output, and the queues that it links.
func (d *deficitRoundRobin) round(x *cell.State, output, class int32) (*cell.Round, []cell.Queue) {
	return &x.Rounds[output*d.levels+d.classes[class].level], x.Queues[int(output)*len(d.classes):]
}

func (d *deficitRoundRobin) join(x *cell.State, output, class int32) {
	round, queues := d.round(x, output, class)
	queues[class].Deficit = d.classes[class].weight
	joinTail(round, queues, class)
}

func joinTail(round *cell.Round, queues []cell.Queue, class int32) {
	// Whether the list is empty is hard to predict. If it is, the class links to itself, and then to none.
	empty := (round.First - 1) >> 31
	queues[class^(class^(round.Last-1))&^empty].NextTurn = class + 1
	round.First |= (class + 1) & empty
	round.Last, queues[class].NextTurn = class+1, 0
}

func (d *deficitRoundRobin) leave(x *cell.State, output, class int32) {
	round, queues := d.round(x, output, class)
	link, before := &round.First, int32(0)
	for *link != class+1 {
		link, before = &queues[*link-1].NextTurn, *link
	}
	if *link = queues[class].NextTurn; *link == 0 {
		round.Last = before
	}
}

func (d *deficitRoundRobin) pick(x *cell.State, output, waiting int32) (class int32) {
	round, queues := d.round(x, output, waiting)
	for {
		class = round.First - 1
		q := &queues[class]
		if oldest := &x.Entries[q.Oldest]; q.Deficit >= oldest.Size {
			q.Deficit -= oldest.Size
			// It leaves the list with its last entry: hard to predict, so with no branch.
			round.First ^= (round.First ^ q.NextTurn) & ((oldest.Newer - 1) >> 31)
			return class
		}
		q.Deficit += d.classes[class].weight
		round.First = q.NextTurn
		joinTail(round, queues, class)
	}
}
