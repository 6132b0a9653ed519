package sim

import (
	"fmt"
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/internal/engine/topology"
	"github.com/atmsim/atmsim/sources"
)

// feed is a flow in one replication: it turns the source's times into cells at their first node.
type feed struct {
	*topology.Flow
	generator  sources.Generator
	lanes      []*cell.Lane // by route
	routeDraws *random.Stream
	// offered counts the cells born in the measured slots, and journeys what became of them.
	offered  int64
	journeys account
	packets  *packetAccount // nil for a flow of single cells
}

// generate sends the cells of the slots after from, up to until, and returns their number.
func (f *feed) generate(from, until int64, scratch *feedScratch) (int, error) {
	times := f.generator.Fill(scratch.times[:0], int(until-from))
	scratch.times = times
	var cells []cell.Cell
	if lane := f.lanes[0]; f.PickRoute == nil {
		at := len(lane.Cells)
		lane.Cells = slices.Grow(lane.Cells, len(times))[:at+len(times)]
		cells = lane.Cells[at:]
	} else {
		cells = cell.Sized(&scratch.cells, len(times))
	}
	stamp := stampSlotted
	if f.Traits.Continuous {
		stamp = stampContinuous
	}
	if n := stamp(cells, times, from, until, f.FirstLegs[0].Index); n < len(times) {
		return 0, fmt.Errorf("flow %q: its generator gave the time %v in a block of %d slots: times must rise, lie in "+
			"(0, slots], and be whole numbers unless the source is Continuous", f.Name, times[n], until-from)
	}
	if f.PickRoute != nil {
		for _, c := range cells {
			route := f.PickRoute.Pick(f.routeDraws.Uint64())
			lane := f.lanes[route]
			lane.Cells = append(lane.Cells, cell.New(c.Slot(), f.FirstLegs[route].Index, c.Born))
		}
	}
	return len(times), nil
}

type feedScratch struct {
	times []float64
	cells []cell.Cell
}

// stampSlotted makes a cell of each time, and returns how many it made before a time that is not valid.
func stampSlotted(cells []cell.Cell, times []float64, from, until int64, leg int) int {
	cells = cells[:len(times)]
	previous := from + 1
	for i, time := range times {
		slot := from + int64(time)
		if slot < previous || slot > until || float64(int64(time)) != time {
			return i
		}
		cells[i], previous = cell.New(slot, leg, cell.At(slot)), slot
	}
	return len(times)
}

// stampContinuous does the same for times between boundaries, which it rounds up to a tick.
func stampContinuous(cells []cell.Cell, times []float64, from, until int64, leg int) int {
	cells = cells[:len(times)]
	previous, slots := math.SmallestNonzeroFloat64, float64(until-from)
	for i, time := range times {
		if !(time >= previous && time <= slots) {
			return i
		}
		born := max(cell.At(until)-cell.Tick((slots-time)*cell.TicksPerSlot), cell.At(from)+1)
		cells[i], previous = cell.New(born.Ceil(), leg, born), time
	}
	return len(times)
}
