package sim

import (
	"fmt"

	"github.com/atmsim/atmsim/internal/base/cell"
)

// A queue of low priority may starve, and its cells wait for ever. The drain gives up on them once
// it has done this many times the work of the run, and a little more for the shortest runs.
const (
	drainPerRun    = 2
	leastDrainHops = 1_000_000
)

// drain goes on after the window until the fate of every measured cell is known.
func (r *replication) drain(runUntil func(last int64) error) error {
	end, patience := r.now, (1+drainPerRun)*r.hops+leastDrainHops
	for late := r.unsettled(); late != ""; late = r.unsettled() {
		if r.now > min(11*end+1e8, cell.LastSlot/4*3) {
			return fmt.Errorf("%s: its cells are still on their way %d slots after the run ended: "+
				"use far more slots, or smaller buffers", late, r.now-end)
		}
		if r.hops > patience {
			r.strand()
		}
		if err := runUntil(r.now + max(r.layout.timing.block, (r.now-end)/8)); err != nil {
			return err
		}
	}
	return nil
}

// unsettled names a node or a flow with a measured cell whose fate is open, or returns "".
func (r *replication) unsettled() string {
	for i := range r.stations {
		if r.stations[i].unsettled > 0 {
			return fmt.Sprintf("node %q", r.layout.Nodes[i].Name)
		}
	}
	for i := range r.feeds {
		f := &r.feeds[i]
		if oneHop(f.Flow) {
			continue
		}
		if done := f.journeys.counts(); done.Delivered+done.Lost < f.offered {
			return fmt.Sprintf("flow %q", f.Name)
		}
	}
	return ""
}

// strand ends the journeys of all waiting cells where they are, and notes that their delays are cut short.
func (r *replication) strand() {
	for i := range r.stations {
		s := &r.stations[i]
		step := s.node.Strand()
		for at, c := range step.Cells {
			entry, born := &s.legs[c.Leg()], c.Born
			if r.window.holds(cell.At(c.Slot())) {
				s.eachAccount(&step, at, func(a *account) { a.stranded++ })
			}
			if entry.packets != nil {
				born = r.packets.Of(c).Born
			}
			if entry.journeys != nil && r.window.holds(born) {
				entry.journeys.stranded++
			}
		}
		onward := s.legs
		s.legs = endingHere(onward)
		r.settle(i, step)
		s.legs = onward
	}
}

func endingHere(legs []legEntry) (ending []legEntry) {
	for _, entry := range legs {
		entry.onward = nil
		ending = append(ending, entry)
	}
	return ending
}
