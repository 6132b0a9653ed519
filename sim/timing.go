package sim

import (
	"fmt"
	"math"

	"github.com/atmsim/atmsim/internal/base/text"
)

// timing is how long a replication runs, and in what steps.
type timing struct {
	slots, warmup int64
	block         int64 // slots that the sources generate at a time
	replay        bool  // recorded sources play once, from their start
	// episodeGaps holds, by node, the distance from which two losses count as separate episodes.
	episodeGaps []int64
	work        float64
	warnings    []string
	tooShort    bool
}

const (
	warmupScales  = 10  // automatic warm-up, in time scales
	slotsScales   = 500 // automatic slots, likewise
	shortScales   = 50  // a run shorter than this is warned about
	leastWarmup   = 1e3
	leastSlots    = 1e6
	leastCells    = 2e5 // at the busiest node
	workBudget    = 2e7 // hops in one replication of automatic length: about a fifth of a second
	idleSlotWork  = 0.1 // what a slot costs each node, in hops
	cellsPerBlock = 1024
)

func (l *layout) chooseTiming() timing {
	var t timing
	paces := l.estimatePaces()
	var sourceTime, queueTime, pathTime, workPerSlot, busiest float64
	for i, pace := range paces {
		sourceTime, pathTime = max(sourceTime, pace.sourceTime), max(pathTime, pace.pathTime)
		queueTime = max(queueTime, pace.queueTime)
		workPerSlot, busiest = workPerSlot+pace.load+idleSlotWork, max(busiest, pace.load)
		t.episodeGaps = append(t.episodeGaps, int64(min(pace.sourceTime+pace.queueTime, 1e12))+1)
		if pace.saturated {
			t.warn("node %q has an unlimited buffer and may be overloaded: if so, its delay and occupancy "+
				"grow with the length of the run; give it a buffer or less load", l.Nodes[i].Name)
		}
	}
	affordable := max(workBudget/workPerSlot, 1e3)
	if t.slots = l.run.Slots; t.slots == 0 {
		t.slots = twoDigits(min(max(slotsScales*(sourceTime+queueTime), leastSlots, min(leastCells/busiest, 100*leastSlots)), affordable))
	}
	// A queue starts empty, and must have time to fill even where the budget is short.
	wanted := min(max(warmupScales*(sourceTime+pathTime), leastWarmup), max(float64(t.slots), affordable, min(3*pathTime, 10*affordable)))
	if t.warmup = twoDigits(wanted); l.run.Warmup != nil {
		t.warmup = *l.run.Warmup
	}
	if length := l.longestRecording(); length > 0 && l.run.Slots == 0 && l.run.Replications == 1 && l.run.Precision == 0 {
		if t.replay = true; l.run.Warmup == nil {
			t.warmup = 0
		}
		t.slots = max(length-t.warmup, 1)
	} else {
		l.warnOfLength(&t, paces)
	}
	t.block, t.work = l.blockLength(busiest), workPerSlot*float64(t.slots+t.warmup)
	return t
}

func (t *timing) warn(format string, args ...any) {
	t.warnings = append(t.warnings, fmt.Sprintf(format, args...))
}

func (l *layout) longestRecording() (slots int64) {
	for _, flow := range l.Flows {
		slots = max(slots, flow.Traits.Length)
	}
	return slots
}

func (l *layout) warnOfLength(t *timing, paces []nodePace) {
	source, queue, path := &l.Flows[0], 0, 0
	for i := range l.Flows {
		flow := &l.Flows[i]
		if flow.Traits.TimeScale > source.Traits.TimeScale {
			source = flow
		}
		if flow.Traits.Length > 0 {
			t.warn("flow %q replays one trace from random offsets, wrapping at its end: the intervals "+
				"describe this trace only, not the traffic that it was recorded from", flow.Name)
		}
	}
	for i, pace := range paces {
		if pace.queueTime > paces[queue].queueTime {
			queue = i
		}
		if pace.pathTime > paces[path].pathTime {
			path = i
		}
	}
	slots := float64(t.slots)
	short := func(kind, owner string, time float64) {
		t.tooShort = true
		t.warn("the run is short for its slowest %s: %s takes about %s to forget its state, and a replication has %s; use --slots %d or more",
			kind, owner, text.Counted(twoDigits(time), "slot"), text.Count(t.slots), twoDigits(shortScales*time))
	}
	if time := source.Traits.TimeScale; slots < shortScales*time {
		short("source", fmt.Sprintf("flow %q", source.Name), time)
	} else if time := paces[queue].queueTime; slots < shortScales*time {
		short("queue", fmt.Sprintf("node %q", l.Nodes[queue].Name), time)
	}
	if time := paces[path].pathTime; float64(t.warmup) < 2*time && slots < 1000*time {
		t.tooShort = true
		t.warn("a warm-up of %s is short: the queues start empty and take about %s to settle, so delay "+
			"and loss may be too low; set warmup = %d under [run]",
			text.Counted(t.warmup, "slot"), text.Counted(twoDigits(time), "slot"), twoDigits(warmupScales*time))
	}
}

// blockLength keeps a block's cells in the first-level cache, and a burst within memory.
func (l *layout) blockLength(busiestLoad float64) int64 {
	const longest, burstCells = 4096, 1 << 20
	cells := float64(cellsPerBlock)
	for _, node := range l.Nodes {
		// Every lane and port costs a little per block.
		cells = max(cells, float64(8*(len(node.Legs)+node.Ports)))
	}
	block := min(cells/busiestLoad, longest)
	for _, flow := range l.Flows {
		block = min(block, burstCells/max(flow.Traits.Peak, 1))
	}
	return max(int64(block), 1)
}

// twoDigits rounds up to two significant digits, which reads as the estimate that it is.
func twoDigits(x float64) int64 {
	unit := int64(1)
	for x = min(x, 1e17); x > float64(100*unit); {
		unit *= 10
	}
	return int64(math.Ceil(x/float64(unit)-1e-9)) * unit
}
