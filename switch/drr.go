package switching

import (
	"math/bits"
	"slices"

	"github.com/atmsim/atmsim/internal/base/cell"
)

// deficitRoundRobin serves the best priority that waits, and within it the queues by deficit round
// robin (Shreedhar and Varghese, 1996).
type deficitRoundRobin struct {
	classes []turnRule
	levels  int32
}

type turnRule struct {
	level, weight int32
	// alone is set where no other queue has the same priority, so that no deficit matters.
	alone bool
}

func installDeficitRoundRobin(s *stepper, node Node, _ cell.Wiring) {
	var priorities []int
	for _, queue := range node.Queues {
		priorities = append(priorities, max(queue.Priority, 1))
	}
	levels := slices.Compact(slices.Sorted(slices.Values(priorities)))
	d := &deficitRoundRobin{levels: int32(len(levels))}
	for class, priority := range priorities {
		d.classes = append(d.classes, turnRule{
			level: int32(slices.Index(levels, priority)), weight: int32(max(node.Queues[class].Weight, 1)),
			alone: slices.Index(priorities, priority) == class && !slices.Contains(priorities[class+1:], priority),
		})
	}
	s.scheduler = d
}

func (d *deficitRoundRobin) rounds() int { return int(d.levels) }

func (d *deficitRoundRobin) rule(output, queue int32) *turnRule {
	return &d.classes[queue-output*int32(len(d.classes))]
}

func (d *deficitRoundRobin) join(x *cell.State, output, queue int32) {
	rule := d.rule(output, queue)
	x.Queues[queue].Deficit = rule.weight
	x.Outputs[output].Waiting |= 1 << (rule.level & 63)
	joinTail(x, &x.Rounds[output*d.levels+rule.level], queue)
}

func joinTail(x *cell.State, round *cell.Round, queue int32) {
	if round.First == 0 {
		round.First = queue + 1
	} else {
		x.Queues[round.Last-1].NextTurn = queue + 1
	}
	round.Last, x.Queues[queue].NextTurn = queue+1, 0
}

func (d *deficitRoundRobin) leave(x *cell.State, output, queue int32) {
	level := d.rule(output, queue).level
	round := &x.Rounds[output*d.levels+level]
	link, before := &round.First, int32(0)
	for *link != queue+1 {
		link, before = &x.Queues[*link-1].NextTurn, *link
	}
	if *link = x.Queues[queue].NextTurn; *link == 0 {
		round.Last = before
	}
	if round.First == 0 {
		x.Outputs[output].Waiting &^= 1 << (level & 63)
	}
}

func (d *deficitRoundRobin) pick(x *cell.State, output int32) int32 {
	out := &x.Outputs[output]
	round := &x.Rounds[output*d.levels+int32(bits.TrailingZeros64(out.Waiting))]
	for {
		queue := round.First - 1
		q, rule := &x.Queues[queue], d.rule(output, queue)
		oldest := &x.Entries[q.Oldest]
		if !rule.alone {
			if q.Deficit < oldest.Size {
				q.Deficit += rule.weight
				round.First = q.NextTurn
				joinTail(x, round, queue)
				continue
			}
			q.Deficit -= oldest.Size
		}
		if oldest.Newer == 0 {
			if round.First = q.NextTurn; round.First == 0 {
				out.Waiting &= out.Waiting - 1
			}
		}
		return queue
	}
}
