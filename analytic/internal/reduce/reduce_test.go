package reduce

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/internal/base/proptest"
)

// onOff returns a two-phase chain, and its memory in closed form.
func onOff(rate, up, down float64) (Chain, float64) {
	on := up / (up + down)
	c := Chain{markov.FromRows([][]float64{{1 - up, up}, {down, 1 - down}}), []float64{1 - on, on}, [][]float64{{0, rate}}}
	return c, rate * rate * on * (1 - on) * (1 - up - down) / (up + down)
}

func TestJoinKeepsTheLoadAndTheSteadyState(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		sum, load, most := Constant(1), 0.0, rapid.IntRange(2, 10).Draw(t, "most")
		chance := func(name string) float64 { return math.Pow(10, rapid.Float64Range(-6, -0.1).Draw(t, name)) }
		for range 5 {
			unit, _ := onOff(rapid.Float64Range(0.01, 1).Draw(t, "rate"), chance("up"), chance("down"))
			sum, _ = Join(sum, unit, most)
			load += unit.Mean(unit.Rates[0])
		}
		classes := markov.ClosedClasses(sum.Moves)
		steady := markov.Limit(sum.Moves, markov.Identity(sum.Phases()).Row(classes[0][0]))
		if len(classes) != 1 || sum.Phases() > most || !(math.Abs(floats.Dot(steady, sum.Rates[0])/load-1) <= 1e-7) {
			t.Fatalf("%d phases with the load %g, want %g; %d closed classes", sum.Phases(), floats.Dot(steady, sum.Rates[0]), load, len(classes))
		}
	})
}

// Plain lumping would make this slow random walk forget several times too fast.
func TestShrinkKeepsTheTimeScale(t *testing.T) {
	const units = 60
	unit, memory := onOff(0.001, 1e-5, 2e-5)
	full := unit
	for range units - 1 {
		full, _ = Join(full, unit, units+1)
	}
	sum, _ := Shrink(full, 16)
	if memory *= units; !(math.Abs(sum.Memory()/memory-1) <= 0.1) {
		t.Errorf("in %d phases the memory is %g, want %g", sum.Phases(), sum.Memory(), memory)
	}
	if sum.SetMemory(memory); !(math.Abs(sum.Memory()/memory-1) <= 1e-4) {
		t.Errorf("SetMemory(%g) gave %g", memory, sum.Memory())
	}
}

func TestEqualUnitsLumpExactly(t *testing.T) {
	unit, memory := onOff(0.3, 0.02, 0.1)
	sum := unit
	for range 5 {
		sum, _ = Join(sum, unit, 32)
	}
	if got := sum.Memory(); sum.Phases() != 7 || !(math.Abs(got/(6*memory)-1) <= 1e-5) {
		t.Errorf("six units have %d phases and the memory %g, want 7 and %g", sum.Phases(), got, 6*memory)
	}
}
