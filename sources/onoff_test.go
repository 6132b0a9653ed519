package sources

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/internal/base/arrival"
	"github.com/atmsim/atmsim/internal/base/proptest"
)

func TestOnOffStartsStationaryAndHasItsExactRate(t *testing.T) {
	laws := func(mean float64) []Period { return []Period{{Mean: mean}, {mean, Fixed, 0}, {mean, Pareto, 1.5}} }
	for _, on := range laws(10) {
		for _, off := range laws(25) {
			source := OnOff{3, on, off}
			connections := timesByConnection(source, arrival.Copies{Count: 20_000}, 1, 60)
			for _, window := range [][2]float64{{0, 2}, {2, 8}, {8, 20}, {20, 60}} {
				var rates []float64
				for _, times := range connections {
					from, _ := slices.BinarySearch(times, window[0])
					to, _ := slices.BinarySearch(times, window[1])
					rates = append(rates, float64(to-from)/(window[1]-window[0]))
				}
				requireMean(t, on.Law.String()+" on, "+off.Law.String()+" off: the rate", rates, 10.0/35/3)
			}
			if load := described(source).Load; !(math.Abs(load-10.0/35/3) < 1e-15) {
				t.Errorf("%+v has the load %v", source, load)
			}
		}
	}
}

// With one cell in each on period, a gap is the interval and one off period.
func TestOffPeriodsFollowTheirLaw(t *testing.T) {
	for law, survival := range map[Period]func(float64) float64{
		{Mean: 30}:        func(t float64) float64 { return math.Exp(-t / 30) },
		{30, Pareto, 1.5}: func(t float64) float64 { return min(1, math.Pow(10/t, 1.5)) },
	} {
		times := timesByConnection(OnOff{2, Period{2, Fixed, 0}, law}, arrival.Copies{Count: 1}, 1, 1_000_000)[0]
		for _, length := range []float64{9, 15, 60, 150} {
			longer := make([]float64, len(times)-1)
			for i := range longer {
				if times[i+1]-times[i]-2 > length {
					longer[i] = 1
				}
			}
			requireMean(t, "the share of long periods", longer, survival(length))
		}
	}
}

func TestOnOffHasTheLongRunVarianceOfItsTraits(t *testing.T) {
	const slots = 3000
	for _, source := range []OnOff{{2, Period{Mean: 10}, Period{Mean: 20}}, {2, Period{10, Pareto, 5}, Period{Mean: 20}}, {2, Period{Mean: 10}, Period{20, Fixed, 0}}} {
		traits := described(source)
		var squares []float64
		for _, times := range timesByConnection(source, arrival.Copies{Count: 1000}, 1, slots) {
			squares = append(squares, math.Pow(float64(len(times))-slots*traits.Load, 2)/slots)
		}
		requireMean(t, "the variance", squares, traits.Variance)
	}
}

// The naive source steps through time in thirds of a slot, which a float cannot hold exactly.
func TestAnOffsetSetsThePhase(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		const slots = 200
		thirds := func(name string, least int) int { return rapid.IntRange(least, 40).Draw(t, name) }
		interval, on, off, offset := thirds("interval", 1), thirds("on", 1), thirds("off", 0), thirds("offset", 0)
		var source Source = OnOff{float64(interval) / 3, Period{float64(on) / 3, Fixed, 0}, Period{float64(off) / 3, Fixed, 0}}
		isCBR := rapid.Bool().Draw(t, "cbr")
		if isCBR {
			source, off = CBR{float64(interval) / 3}, 0
		}
		var want []float64
		start, clock := offset-40*interval*(on+off), 0 // whole cycles and intervals before the offset
		for now := start; now <= 3*slots; now++ {
			if (now-start)%(on+off) >= on {
				continue
			}
			if clock%interval == 0 && now > 0 {
				want = append(want, float64(now)/3)
			}
			clock++
		}
		for _, got := range timesByConnection(Phased{source, float64(offset) / 3}, arrival.Copies{Count: 2}, 1, slots) {
			if !slices.EqualFunc(got, want, func(got, want float64) bool {
				return math.Ceil(got) == math.Ceil(want) && (isCBR || math.Abs(got-want) < 1e-7)
			}) {
				t.Fatalf("got %v, want %v", got, want)
			}
		}
	})
}
