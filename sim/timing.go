package sim

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/internal/engine/pace"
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
	fewestSlots   = 100 // whatever they cost
	leastCells    = 2e5 // at the busiest node
	cellsPerBlock = 1024
	// workBudget is the hops, or work worth as much, in the measured slots of one replication of
	// automatic length: about a quarter of a second. Filling the queues may take warmupBudgets times that.
	workBudget, warmupBudgets = 2e7, 2
	// usualReplications is the number that the length is chosen for. A run folder can be given
	// more later, so the length must not depend on their real number.
	usualReplications = 20
)

func (l *layout) chooseTiming() {
	t := &l.timing
	paces := pace.New(l.Network)
	var sourceTime, queueTime, pathTime, busiest float64
	for i, node := range paces.NodePaces {
		sourceTime, pathTime = max(sourceTime, node.SourceTime), max(pathTime, node.PathTime)
		queueTime, busiest = max(queueTime, node.QueueTime), max(busiest, node.Load)
		t.episodeGaps = append(t.episodeGaps, int64(min(node.SourceTime+node.QueueTime, 1e12))+1)
		if node.Saturated {
			t.warn("node %q has an unlimited buffer and may be overloaded: if so, its delay and occupancy "+
				"grow with the length of the run, and its throughput is too high; give it a buffer or less load", l.Nodes[i].Name)
		}
	}
	t.block = l.blockLength(busiest)
	workPerSlot := l.workPerSlot(paces)
	affordable := max(workBudget/workPerSlot, fewestSlots)
	if t.slots = l.run.Slots; t.slots == 0 {
		wanted := max(slotsScales*(sourceTime+queueTime), leastSlots, min(leastCells/busiest, 100*leastSlots))
		t.slots = twoDigits(lengthenForOverloads(paces, min(wanted, affordable), affordable))
	}
	// A queue starts empty, and must have time to fill even where the budget is short.
	wanted := min(max(warmupScales*(sourceTime+pathTime), leastWarmup), max(float64(t.slots), affordable, min(3*pathTime, warmupBudgets*affordable)))
	if t.warmup = twoDigits(wanted); l.run.Warmup != nil {
		t.warmup = *l.run.Warmup
	}
	if length := l.longestRecording(); length > 0 && l.run.Slots == 0 && l.run.Replications == 1 && l.run.Precision == 0 {
		if t.replay = true; l.run.Warmup == nil {
			t.warmup = 0
		}
		t.slots = max(length-t.warmup, 1)
	} else {
		t.warnOfLength(paces)
	}
	t.work = l.startWork() + workPerSlot*float64(t.slots+t.warmup)
}

// lengthenForOverloads returns the slots in which a run meets enough of the rare overloads that
// carry a mean delay. Where even the affordable ones meet too few, the run warns, and a longer
// one would only cost more.
func lengthenForOverloads(paces *pace.Network, slots, affordable float64) float64 {
	if slots >= affordable {
		return slots
	}
	for _, overload := range paces.Overloads() {
		run := usualReplications * slots
		delays := pace.Total{Variance: overload.Delay.Variance(run)}
		if overload.Delay.Needed(run, delays, pace.ToleratedMisses) <= usualReplications*affordable {
			slots = min(overload.Delay.Needed(run, delays, pace.AimedMisses)/usualReplications, affordable)
		}
	}
	return slots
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

func (t *timing) warnOfLength(paces *pace.Network) {
	for _, flow := range paces.Flows {
		if flow.Traits.Length > 0 {
			t.warn("flow %q replays one trace from random offsets, wrapping at its end: the intervals "+
				"describe this trace only, not the traffic that it was recorded from", flow.Name)
		}
	}
	source, queue, path := floats.MaxIdx(paces.FlowTimes), 0, 0.0
	for i, node := range paces.NodePaces {
		if path = max(path, node.PathTime); node.QueueTime > paces.NodePaces[queue].QueueTime {
			queue = i
		}
	}
	slots := float64(t.slots)
	short := func(kind, owner string, time float64) {
		t.tooShort = true
		t.warn("the run is short for its slowest %s: %s takes about %s to forget its state, and a replication has %s; use --slots %d or more",
			kind, owner, text.Counted(twoDigits(time), "slot"), text.Count(t.slots), twoDigits(shortScales*time))
	}
	if time := paces.FlowTimes[source]; slots < shortScales*time {
		short("source", fmt.Sprintf("flow %q", paces.Flows[source].Name), time)
	} else if time := paces.NodePaces[queue].QueueTime; slots < shortScales*time {
		short("queue", fmt.Sprintf("node %q", paces.Nodes[queue].Name), time)
	}
	if float64(t.warmup) < 2*path && slots < 1000*path {
		t.tooShort = true
		t.warn("a warm-up of %s is short: the queues start empty and take about %s to settle, so delay "+
			"and loss may be too low; set warmup = %d under [run]",
			text.Counted(t.warmup, "slot"), text.Counted(twoDigits(path), "slot"), twoDigits(warmupScales*path))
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
		// A block must also hold the cells that a policer drops, and a burst of connections that send together.
		each := flow.Traits.Load
		if flow.Together {
			each = flow.Traits.Peak
		}
		block = min(block, burstCells/max(flow.Traits.Peak, float64(flow.Count)*each, 1))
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
