package rare

import (
	"math"
	"testing"

	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/sources"
)

// A source that falls silent for good at the rate 2, and sends 1 cell per slot until then,
// does both in a slot with the density 2 exp(-3s), for its cell at u and its end at s > u.
func TestBridgeTimesACellBeforeTheSourceFallsSilent(t *testing.T) {
	b := newBridge(&sources.Modulated{Rates: []float64{1, 0}, Generator: [][]float64{{-2, 2}, {0, 0}}})
	first, second := (1-4*math.Exp(-3))/9, (2-17*math.Exp(-3))/27 // ∫ s exp(-3s) and ∫ s² exp(-3s)
	if got := b.joint(0, 1)[1]; math.Abs(got-2*first) > 1e-14 {
		t.Errorf("the probability is %g, want %g", got, 2*first)
	}
	const draws = 100000
	stream, sum := random.New(1, 0, "bridge"), 0.0
	for range draws {
		times := b.appendTimes(nil, burst{from: 0, to: 1, cells: 1}, stream)
		if len(times) != 1 {
			t.Fatalf("got the times %v for one cell", times)
		}
		sum += times[0]
	}
	if got, want := sum/draws, second/first/2; math.Abs(got-want) > 0.003 {
		t.Errorf("the mean time is %g, want %g", got, want)
	}
}
