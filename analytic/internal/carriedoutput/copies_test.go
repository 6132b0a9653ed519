package carriedoutput

import (
	"math"
	"testing"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

func TestManyCopiesKeepTheirLoadAndMemory(t *testing.T) {
	const units, rate, up, down = 5000, 0.0005, 1e-5, 2e-5
	const on = up / (up + down)
	unit := newStream(markov.FromRows([][]float64{{1 - up, up}, {down, 1 - down}}), []float64{1 - on, on}, []markov.Law{{1}, {1 - rate, rate}})
	sum := copies(unit, units, 24)
	if got := sum.load(); math.Abs(got/(units*rate*on)-1) > 1e-9 {
		t.Errorf("the load is %g, want %g", got, units*rate*on)
	}
	want := units * rate * rate * on * (1 - on) * (1 - up - down) / (up + down)
	if got := sum.Memory(); math.Abs(got/want-1) > 0.01 {
		t.Errorf("the memory is %g, want %g", got, want)
	}
}
