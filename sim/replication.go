package sim

import (
	"cmp"
	"context"
	"fmt"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/tally"
)

// replication is one independent run: the warm-up, the measured slots, and then as long as
// it takes for the cells born in those to reach their last node.
type replication struct {
	layout    *layout
	feeds     []feed
	stations  []station
	rings     []*ring // by stage; nil for those that take whole blocks
	buffers   cell.Buffers
	gapMeters []*gapMeter
	scratch   feedScratch
	picked    []int32   // scratch: places in a step
	measured  cell.Step // scratch: the part of a step that is in the window
	packets   cell.Packets

	now       int64
	window    window
	measuring bool
	hops      int64
	observe   func(node int, step cell.Step) // for tests
}

// maxHeldCells bounds the cells in all queues, and again on all links, at 16 bytes each
// or, in a stepped node, 40.
const maxHeldCells = 20_000_000

// workPerReport is the hops and slots between reports of progress: about a millisecond.
const workPerReport = 1 << 17

func (r *replication) run(ctx context.Context, progress func(share float64)) (*tally.Replication, error) {
	t := r.layout.timing
	end := t.warmup + t.slots
	r.window = window{cell.At(t.warmup), cell.At(end)}
	var reportedWork, reported int64
	report := func() {
		reportedWork = r.hops + r.now
		if done := min(r.now, end); progress != nil && done > reported {
			progress(float64(done-reported) / float64(end))
			reported = done
		}
	}
	runUntil := func(last int64) error {
		for r.now < last {
			if err := cmp.Or(r.advance(min(r.now+t.block, last)), ctx.Err()); err != nil {
				return err
			}
			if r.hops+r.now-reportedWork >= workPerReport {
				report()
			}
		}
		report()
		return ctx.Err()
	}
	if err := runUntil(t.warmup); err != nil {
		return nil, err
	}
	for i := range r.stations {
		r.stations[i].node.StartMeasuring()
	}
	r.measuring = true
	if err := runUntil(end); err != nil {
		return nil, err
	}
	r.measuring = false
	for i := range r.stations {
		r.stations[i].endMeasuring()
	}
	if err := r.drain(runUntil); err != nil {
		return nil, err
	}
	return r.tally(), nil
}

// advance takes the whole network through one block.
func (r *replication) advance(until int64) error {
	for i, s := range r.layout.Stages {
		for _, flow := range s.Flows {
			f := &r.feeds[flow]
			r.buffers.Lend(f.lanes, int(float64(f.Count)*f.Traits.Load*float64(until-r.now)))
			if err := r.generate(f, until); err != nil {
				return err
			}
		}
		if r.rings[i] != nil {
			r.advanceRing(r.rings[i], until)
			continue
		}
		for reach := r.now; reach < until; {
			reach = min(reach+r.layout.lookahead(s), until)
			for _, node := range s.Nodes {
				r.settle(node, r.stations[node].node.Advance(reach))
			}
		}
	}
	r.now = until
	for _, meter := range r.gapMeters {
		meter.pass(until, r.window)
	}
	return r.checkMemory()
}

// settle counts what a node reports, and passes its cells on.
func (r *replication) settle(node int, step cell.Step) {
	s := &r.stations[node]
	if r.observe != nil {
		r.observe(node, step)
	}
	r.hops += step.Arrived
	switch {
	case r.measuring && s.early == 0:
		s.unsettled += step.Arrived
		s.count(step, &r.picked)
	case r.measuring:
		inWindow := r.window.arrivedIn(step, &r.measured)
		s.early, s.unsettled = s.early-int64(len(step.Cells)-len(inWindow.Cells)), s.unsettled+step.Arrived
		s.count(inWindow, &r.picked)
	case s.unsettled > 0:
		s.count(r.window.arrivedIn(step, &r.measured), &r.picked)
	default:
		s.early += step.Arrived - int64(len(step.Cells))
	}
	if s.whole.gaps != nil {
		s.meterDepartures(step)
	}
	r.buffers.Lend(s.outputs, len(step.Cells))
	if s.forwards {
		s.forward(step, r.window, &r.picked)
	}
	if s.carriesPackets {
		r.forwardPackets(s, step)
	}
	r.buffers.Reclaim(s.inputs)
}

func (r *replication) checkMemory() error {
	var held, most int64
	fullest, waiting := 0, 0
	for i := range r.stations {
		cells, lastDeparture := r.stations[i].node.Backlog()
		if lastDeparture+r.stations[i].linkDelay > cell.LastSlot {
			return fmt.Errorf("node %q: its queue would take more than %d slots to empty: give it a smaller "+
				"buffer or a higher service", r.layout.Nodes[i].Name, int64(cell.LastSlot))
		}
		if held += cells; cells > most {
			fullest, most = i, cells
		}
		for _, lane := range r.stations[i].inputs {
			waiting += lane.Waiting()
		}
	}
	switch {
	case held > maxHeldCells:
		return fmt.Errorf("node %q holds %d cells after %d slots, and the queues together may hold %d: it is overloaded; "+
			"give it a smaller buffer or less load", r.layout.Nodes[fullest].Name, most, r.now, maxHeldCells)
	case int64(waiting) > held+maxHeldCells:
		return fmt.Errorf("more than %d cells are on the links at once: use a smaller link_delay", maxHeldCells)
	}
	return nil
}

func (r *replication) tally() *tally.Replication {
	result := &tally.Replication{Hops: r.hops}
	journeys := make([]tally.Counts, len(r.feeds))
	for i := range r.feeds {
		journeys[i] = r.feeds[i].journeys.counts()
		journeys[i].CellSlots = 0
	}
	for i, node := range r.layout.Nodes {
		atNode, outputs, flows := r.stations[i].counts()
		result.Counts = append(append(append(result.Counts, atNode), outputs...), flows...)
		for at, flow := range node.Flows {
			here, whole := flows[at], &journeys[flow]
			if oneHop(r.feeds[flow].Flow) {
				*whole = here
				continue
			}
			whole.CellSlots += here.CellSlots
			whole.LossEpisodes += here.LossEpisodes
		}
	}
	for i := range journeys {
		// The nodes count by arrival there, the journeys by birth: at the window's edges they differ.
		whole := &journeys[i]
		result.Counts = append(result.Counts, r.feeds[i].contractCounts(whole)...)
		whole.LossEpisodes = min(max(whole.LossEpisodes, 1), whole.Lost)
		if packets := r.feeds[i].packets; packets != nil {
			whole.Packets = packets.counts()
		}
	}
	result.Counts = append(result.Counts, journeys...)
	return result
}
