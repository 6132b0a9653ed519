package arrival

import (
	"fmt"
	"math"

	"github.com/atmsim/atmsim/internal/base/cell"
)

// Check holds a generator to its contract for a block of that many slots.
func Check(times []float64, slots int64, slotted bool) error {
	previous := math.SmallestNonzeroFloat64
	for _, time := range times {
		if !(time >= previous && time <= float64(slots)) || slotted && float64(int64(time)) != time {
			return fmt.Errorf("its generator gave the time %v in a block of %d slots: times must rise, lie in "+
				"(0, slots], and be whole numbers unless the source is Continuous", time, slots)
		}
		previous = time
	}
	return nil
}

// CheckPackets is Check for a generator of packets.
func CheckPackets(times []float64, sizes []int32, slots int64, slotted bool) error {
	if len(sizes) != len(times) {
		return fmt.Errorf("its generator gave %d times and %d sizes: give one of each for every packet", len(times), len(sizes))
	}
	for _, size := range sizes {
		if size < 1 {
			return fmt.Errorf("its generator gave a packet of %d cells: give at least 1", size)
		}
	}
	return Check(times, slots, slotted)
}

// TickOf returns the time that many slots after boundary from, rounded up.
func TickOf(time float64, from int64) cell.Tick {
	return cell.At(from) + cell.Tick(math.Ceil(time*cell.TicksPerSlot))
}
