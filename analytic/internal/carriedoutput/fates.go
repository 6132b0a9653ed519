package carriedoutput

import (
	"context"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/fifo"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	"github.com/atmsim/atmsim/results"
	switching "github.com/atmsim/atmsim/switch"
)

// takeKnown gives each strand the loss and the delay of its flow's row.
func (p *port) takeKnown(answer *problem.Answer) {
	p.setFates(func(s traffic.Strand) (float64, float64) {
		row := answer.Row(problem.Place{Node: p.node.Name, Flow: s.Flow.Name})
		loss, _ := row.Get(results.Loss)
		delay, _ := row.Get(results.Delay)
		return loss.Value, delay.Value
	})
}

// fitTo scales the losses and the waits to those that another method gives for the port, for its
// queues, and for the flows that have no other port at the node.
func (n *network) fitTo(p *port, answer *problem.Answer, trust float64) {
	fit := func(at problem.Place, belongs func(fifo.Fate) bool) {
		fates := p.gather(belongs)
		if loss, ok := answer.Row(at).Get(results.Loss); ok {
			var offered float64
			for _, f := range fates {
				offered += f.Offered
			}
			shareLoss(fates, loss.Value*offered, func(f fifo.Fate) float64 { return f.Loss })
		}
		if occupancy, ok := answer.Row(at).Get(results.Occupancy); ok {
			hold(fates, held(fates)+trust*(occupancy.Value-held(fates)))
		}
	}
	for _, flow := range p.node.Flows {
		if !slices.ContainsFunc(p.node.Legs, func(leg *problem.Leg) bool { return leg.Flow == flow && p.share(traffic.Strand{Leg: leg}) < 1 }) {
			fit(problem.Place{Node: p.node.Name, Flow: flow.Name}, func(f fifo.Fate) bool { return f.Flow == flow })
		}
	}
	for class := range p.node.Queues {
		fit(problem.Place{Node: p.node.QueueName(p.output, class)}, func(f fifo.Fate) bool { return p.class(f.Strand) == class })
	}
	fit(problem.Place{Node: p.node.OutputName(p.output)}, func(fifo.Fate) bool { return true })
}

// gather moves some of the fates to the front, and returns them.
func (p *port) gather(belongs func(fifo.Fate) bool) []fifo.Fate {
	others := slices.DeleteFunc(slices.Clone(p.fates), belongs)
	own := slices.DeleteFunc(p.fates, func(f fifo.Fate) bool { return !belongs(f) })
	p.fates = append(own, others...)
	return p.fates[:len(own)]
}

// hold scales the waits of some fates so that they hold that many cells.
func hold(fates []fifo.Fate, cells float64) {
	var least float64
	for _, f := range fates {
		least += f.Sent() * f.Delay.Least
	}
	factor := traffic.Ratio(max(0, cells-least), held(fates)-least)
	for i, f := range fates {
		fates[i].Delay = f.Delay.Stretched(factor)
	}
}

// keepWithinRoom takes back what the corrections have added to a queue that is always full.
func (p *port) keepWithinRoom() {
	for _, class := range p.classes() {
		if fates := p.gather(func(f fifo.Fate) bool { return p.class(f.Strand) == class }); held(fates) > p.node.QueueRoom(class) {
			hold(fates, p.node.QueueRoom(class))
		}
	}
	if room := min(problem.OrUnlimited(p.node.Buffer), problem.OrUnlimited(p.node.PortLimit)); p.held() > room {
		hold(p.fates, room)
	}
}

// shareLoss gives the fates losses in proportion to a weight, as far as none exceeds 1, such that
// together they lose that many cells per slot.
func shareLoss(fates []fifo.Fate, lost float64, weight func(fifo.Fate) float64) {
	// The fates of no weight share what the others cannot take.
	const least = 1e-250
	weights := make([]float64, len(fates))
	for i, f := range fates {
		weights[i] = weight(f) + least
	}
	for full := true; full; {
		var all float64
		for i, f := range fates {
			all += weights[i] * f.Offered
		}
		factor := traffic.Ratio(math.Max(0, lost), all)
		full = false
		for i, f := range fates {
			if weights[i] > 0 {
				fates[i].Loss = min(1, factor*weights[i])
			}
			if fates[i].Loss < math.Sqrt(least) {
				fates[i].Loss = 0
			}
			if factor*weights[i] > 1 {
				lost, weights[i], full = lost-f.Offered, 0, true
			}
		}
	}
}

func lost(fates []fifo.Fate) (cells float64) {
	for _, f := range fates {
		cells += f.Offered * f.Loss
	}
	return cells
}

// pushOutMarked leaves the port's loss as it is, and moves it to the marked cells. An unmarked cell
// is lost only if the buffer holds no other, which is put between its having the buffer to itself
// and only its share of it.
func (n *network) pushOutMarked(ctx context.Context, p *port) error {
	unmarked := where(p.strands, func(s traffic.Strand) bool { return !s.Marked })
	if p.node.PushOut != switching.PushOutMarked || len(unmarked) == 0 || len(unmarked) == len(p.strands) {
		return nil
	}
	q, err := n.queueOf(ctx, p, unmarked)
	if err != nil || len(q.Inputs) == 0 {
		return err
	}
	share := q.Load() / p.queue.Load()
	q.Room = func(traffic.Strand) float64 { return max(1, float64(p.node.Buffer)*(1+share)/2) }
	alone, err := q.Solve(ctx)
	if err != nil {
		return err
	}
	// A marked cell is at risk only while the buffer is nearly full.
	const nearlyFull = 0.75
	risk := p.occupancy.Above(nearlyFull*float64(p.node.Buffer) - 1)
	all, marked := lost(p.fates), p.gather(func(f fifo.Fate) bool { return f.Marked })
	rest := p.fates[len(marked):]
	evicted := max(lost(marked), min(all-lost(alone.Fates), lost(marked)+risk*(p.queue.Load()-q.Load())))
	shareLoss(marked, evicted, func(f fifo.Fate) float64 { return f.Loss + all/p.queue.Load() })
	shareLoss(rest, max(all-lost(marked), min(lost(alone.Fates), lost(rest))), func(f fifo.Fate) float64 { return f.Loss })
	return nil
}
