package arrival

import (
	"math/bits"

	"github.com/atmsim/atmsim/internal/base/cell"
)

// digitBits makes the counts of a pass fit in the first-level cache.
const digitBits = 11

// MaxSpan is the most slots that two passes can tell apart.
const MaxSpan = 1 << (2 * digitBits)

// Sorter puts events in time order by a radix sort, and keeps the order of those that tie.
type Sorter struct {
	spare  []Event
	counts *[2][1 << digitBits]int32
}

// Sort orders events that lie after boundary from and up to until, at most MaxSpan slots later.
// It overwrites them, and its result is valid until the next Sort.
func (s *Sorter) Sort(events []Event, from, until int64, slotted bool) []Event {
	if inOrder(events) {
		return events
	}
	if s.counts == nil {
		s.counts = new([2][1 << digitBits]int32)
	}
	*s.counts = [2][1 << digitBits]int32{}
	const mask = 1<<digitBits - 1
	first, low, high := cell.At(from)+1, &s.counts[0], &s.counts[1]
	shift := uint(max(bits.Len64(uint64(cell.At(until)-first))-2*digitBits, 0)) & 63
	for _, event := range events {
		key := (event.Time - first) >> shift
		low[key&mask]++
		high[key>>digitBits&mask]++
	}
	var lows, highs int32
	for digit := range low {
		low[digit], lows = lows, lows+low[digit]
		high[digit], highs = highs, highs+high[digit]
	}
	spare := cell.Sized(&s.spare, len(events))
	scatter(spare, events, low, first, shift)
	scatter(events, spare, high, first, shift+digitBits)
	if !slotted {
		insertionSort(events)
	}
	return events
}

func inOrder(events []Event) bool {
	for i := 1; i < len(events); i++ {
		if events[i].Time < events[i-1].Time {
			return false
		}
	}
	return true
}

func scatter(to, from []Event, next *[1 << digitBits]int32, first cell.Tick, shift uint) {
	for _, event := range from {
		at := &next[(event.Time-first)>>(shift&63)&(1<<digitBits-1)]
		to[*at] = event
		*at++
	}
}

// insertionSort settles the few events whose times differ only below the radix sort's key.
func insertionSort(events []Event) {
	for i := 1; i < len(events); i++ {
		for j := i; j > 0 && events[j].Time < events[j-1].Time; j-- {
			events[j], events[j-1] = events[j-1], events[j]
		}
	}
}
