package arrival

import (
	"math/bits"

	"github.com/atmsim/atmsim/internal/base/cell"
)

const (
	// maxDigitBits makes the counts of a pass fit in the first-level cache.
	maxDigitBits = 11
	// keyBits is how finely the passes tell times apart.
	keyBits = 2 * maxDigitBits
	// MaxSpan is the most slots that can be sorted at a time.
	MaxSpan = 1 << keyBits
	// fewEvents are sorted faster by insertion alone.
	fewEvents = 32
)

// Sorter puts events in time order by a radix sort, and keeps the order of those that tie.
type Sorter struct{ spare []Event }

// Sort orders events that lie after boundary from and up to until, at most MaxSpan slots later.
// It overwrites them, and its result is valid until the next Sort.
func (s *Sorter) Sort(events []Event, from, until int64, slotted bool) []Event {
	if len(events) <= fewEvents {
		return insertionSort(events)
	} else if inOrder(events) {
		return events
	}
	first, width := cell.At(from)+1, keyBits
	if slotted {
		width = bits.Len64(uint64(until - from - 1))
	}
	// A pass has about as many counts as there are events, at most.
	passes := (width-1)/min(bits.Len(uint(len(events))), maxDigitBits) + 1
	digitBits, top := (width+passes-1)/passes, bits.Len64(uint64(cell.At(until)-first))
	spare := cell.Sized(&s.spare, len(events))
	for shift := top - width; shift < top; shift += digitBits {
		sortByDigit(spare, events, first, uint(shift), 1<<digitBits)
		events, spare = spare, events
	}
	if !slotted {
		insertionSort(events) // of the few whose times differ only below the key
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

func sortByDigit(to, from []Event, first cell.Tick, shift uint, radix int) {
	var next [1 << maxDigitBits]int32
	shift, mask := shift&63, cell.Tick(radix-1)&(1<<maxDigitBits-1)
	for i := range from {
		next[(from[i].Time-first)>>shift&mask]++
	}
	var total int32
	for digit, n := range next[:radix] {
		next[digit], total = total, total+n
	}
	for _, event := range from {
		at := &next[(event.Time-first)>>shift&mask]
		to[*at] = event
		*at++
	}
}

func insertionSort(events []Event) []Event {
	for i := 1; i < len(events); i++ {
		for j := i; j > 0 && events[j].Time < events[j-1].Time; j-- {
			events[j], events[j-1] = events[j-1], events[j]
		}
	}
	return events
}
