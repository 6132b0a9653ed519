package arrival

import (
	"cmp"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/proptest"
)

func TestAQueueHandsOutEveryEventOnceAndInOrder(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		q := Queue{Span: rapid.SampledFrom([]int64{1, 3, 2048, 2049, MaxSpan}).Draw(t, "span"), Slotted: rapid.Bool().Draw(t, "slotted")}
		end := 3 * q.Span
		var all []Event
		for i, tick := range rapid.SliceOfN(rapid.Int64Range(1, int64(cell.At(end))), 0, 200).Draw(t, "ticks") {
			if all = append(all, Event{cell.Tick(tick), int32(i), 1}); q.Slotted {
				all[i].Time = cell.At(all[i].Time.Ceil())
			}
		}
		q.Draw = func(events []Event, from, until int64) []Event {
			return append(events, slices.DeleteFunc(slices.Clone(all), func(e Event) bool { return e.Time <= cell.At(from) || e.Time > cell.At(until) })...)
		}
		want := slices.SortedStableFunc(slices.Values(all), func(a, b Event) int { return cmp.Compare(a.Time, b.Time) })
		for now := int64(0); now < end; {
			now = min(now+rapid.Int64Range(1+q.Span/5, end).Draw(t, "block"), end)
			due := 0
			for due < len(want) && want[due].Time <= cell.At(now) {
				due++
			}
			if got := q.Take(now); !slices.Equal(got, want[:due]) {
				t.Fatalf("up to %d: got %v, want %v", now, got, want[:due])
			}
			want = want[due:]
		}
	})
}
