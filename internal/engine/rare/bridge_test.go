package rare

import (
	"math"
	"testing"

	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/sources"
)

// A source that falls silent for good at the rate 2, and sends 1 cell per slot until then,
// does both in a slot with the density 2 exp(-3s), for its cell at u and its end at s > u.
func TestBridgeTimesACellBeforeTheSourceFallsSilent(t *testing.T) {
	b := newBridge(&sources.Modulated{Rates: []float64{1, 0}, Generator: [][]float64{{-2, 2}, {0, 0}}})
	first, second := (1-4*math.Exp(-3))/9, (2-17*math.Exp(-3))/27 // ∫ s exp(-3s) and ∫ s² exp(-3s)
	expect.Near(t, "the probability", b.joint(0, 1)[1], 2*first, 1e-13)
	const draws = 100000
	stream, sum := random.New(1, 0, "bridge"), 0.0
	for range draws {
		times := b.appendTimes(nil, transition{from: 0, to: 1, events: 1}, stream)
		if len(times) != 1 {
			t.Fatalf("got the times %v for one cell", times)
		}
		sum += times[0]
	}
	expect.Near(t, "the mean time", sum/draws, second/first/2, 0.01)
}

// A source that sends two cells as it stops for good, at the rate 2, does so in a slot with the density 2 exp(-2s).
func TestBridgeTimesABatchWithItsChangeOfPhase(t *testing.T) {
	stop := sources.Term{Moves: [][]float64{{0, 2}, {0, 0}}, Cells: sources.FixedBatch(2)}
	b := newBridge(&sources.Modulated{Rates: []float64{4, 0}, Generator: [][]float64{{-2, 2}, {0, 0}}, Terms: []sources.Term{stop}})
	expect.Near(t, "the probability", b.joint(0, 1)[2], 1-math.Exp(-2), 1e-13)
	const draws = 50000
	stream, sum := random.New(1, 0, "bridge"), 0.0
	for range draws {
		times := b.appendTimes(nil, transition{from: 0, to: 1, events: 2}, stream)
		if len(times) != 2 || times[0] != times[1] {
			t.Fatalf("got the times %v for one batch of two", times)
		}
		sum += times[0]
	}
	expect.Near(t, "the mean time", sum/draws, 0.5-1/math.Expm1(2), 0.015)
}
