package twostate

import (
	"context"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/internal/base/proptest"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

func near(t rapid.TB, what string, got, want, within float64) {
	t.Helper()
	if !scalar.EqualWithinAbsOrRel(got, want, 1e-12, within) {
		t.Errorf("%s is %.12g, want %.12g", what, got, want)
	}
}

func hundredths(t *rapid.T, name string, least, most int) float64 {
	return float64(rapid.IntRange(least, most).Draw(t, name)) / 100
}

func TestRegionsAreThoseOfListingEveryState(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		var c crowd
		for range 3 {
			unit := talker{hundredths(t, "start", 1, 40), hundredths(t, "stop", 1, 40), hundredths(t, "emit", 1, 30)}
			c = append(c, class{talker: unit, count: rapid.IntRange(1, 4).Draw(t, "count")})
		}
		limit := hundredths(t, "limit", 0, 100) + 0.005
		under, over, err := c.divide(limit)
		if err != nil {
			t.Fatal(err)
		}
		want := [2]region{{on: make([]float64, 3)}, {on: make([]float64, 3)}}
		for i, p := range c[0].law() {
			for j, q := range c[1].law() {
				for k, r := range c[2].law() {
					w := &want[0]
					if float64(i)*c[0].emit+float64(j)*c[1].emit+float64(k)*c[2].emit > limit {
						w = &want[1]
					}
					w.states, w.probability, w.mostOn = w.states+1, w.probability+p*q*r, max(w.mostOn, i+j+k)
					for class, on := range []int{i, j, k} {
						w.on[class] += p * q * r * float64(on)
					}
				}
			}
		}
		for i, got := range []region{under, over} {
			near(t, "states", got.states, want[i].states, 0)
			near(t, "most on", float64(got.mostOn), float64(want[i].mostOn), 0)
			near(t, "probability", got.probability, want[i].probability, 1e-10)
			for class := range got.on {
				near(t, "talkers on", got.on[class], want[i].on[class], 1e-10)
			}
		}
	})
}

func describe(t rapid.TB, source sources.Source) sources.Traits {
	traits, err := source.Describe()
	if err != nil {
		t.Fatal(err)
	}
	return traits
}

func outputOf(t rapid.TB, node switching.Node, source sources.Source) statistics {
	traits := describe(t, source)
	q := queue.Problem{Node: node, Priorities: []int{1}, Inputs: []queue.Input{{Slotted: traits.Chain}}, KeepChain: true}
	s, err := queue.Solve(context.Background(), q, queue.Budget{Work: 1e10, Bytes: 1e9})
	if err != nil {
		t.Fatal(err)
	}
	stats, err := describeOutput(context.Background(), node, s, func() (float64, error) { return traits.Variance, nil })
	if err != nil {
		t.Fatal(err)
	}
	return stats
}

// denseOutput writes the slot rule out as one matrix, for an MMBP with batches of two.
func denseOutput(node switching.Node, source sources.MMBP) statistics {
	size := 2 * (node.Buffer + 1)
	all, sending := mat.NewDense(size, size, nil), mat.NewDense(size, size, nil)
	for from := range size {
		level, phase := from/2, from%2
		serving := node.Service * float64(min(level, 1))
		for departed, p := range []float64{1 - serving, serving} {
			for batches, q := range []float64{1 - source.Emit[phase], source.Emit[phase]} {
				for next, r := range source.Transitions[phase] {
					held := min(level-departed+2*batches, node.Buffer)
					if node.Order == switching.ArrivalsFirst {
						held = min(level+2*batches, node.Buffer) - departed
					}
					if to := 2*held + next; p > 0 {
						all.Set(from, to, all.At(from, to)+p*q*r)
						sending.Set(from, to, sending.At(from, to)+p*q*r*float64(departed))
					}
				}
			}
		}
	}
	var limit, centred, walk mat.Dense
	limit.Pow(all, 1<<14)
	walk.Mul(limit.Slice(0, 1, 0, size), sending)
	stats := statistics{mean: mat.Sum(&walk)}
	centred.Scale(-stats.mean, all)
	centred.Add(&centred, sending)
	step := func(from, by mat.Matrix) *mat.Dense {
		var to mat.Dense
		to.Mul(from, by)
		return &to
	}
	once := step(limit.Slice(0, 1, 0, size), &centred)
	stats.cov1, stats.third = mat.Sum(step(once, &centred)), mat.Sum(step(step(once, &centred), &centred))
	for range 1500 {
		stats.covSum += mat.Sum(step(once, &centred))
		once = step(once, all)
	}
	return stats
}

func drawMMBP(t *rapid.T) sources.MMBP {
	rise, fall := hundredths(t, "rise", 5, 45), hundredths(t, "fall", 5, 45)
	return sources.MMBP{
		Transitions: [][]float64{{1 - rise, rise}, {fall, 1 - fall}},
		Emit:        []float64{hundredths(t, "low", 0, 30), hundredths(t, "high", 40, 95)},
	}
}

func TestOutputStatisticsAreThoseOfTheWholeChain(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		source := drawMMBP(t)
		source.Batch = sources.FixedBatch(2)
		node := switching.Node{
			Buffer: rapid.IntRange(1, 5).Draw(t, "buffer"), Service: min(1, hundredths(t, "service", 50, 150)),
			Order: switching.Order(rapid.IntRange(0, 1).Draw(t, "order")),
		}
		got, want := outputOf(t, node, source), denseOutput(node, source)
		near(t, "mean", got.mean, want.mean, 1e-8)
		near(t, "cov1", 1+got.cov1, 1+want.cov1, 1e-8)
		near(t, "covSum", 1+got.covSum, 1+want.covSum, 1e-7)
		near(t, "third", 1+got.third, 1+want.third, 1e-8)
	})
}

func TestAnUnlimitedBufferHasTheOutputOfALargeOne(t *testing.T) {
	source := sources.IBP{StayOn: 0.8, StayOff: 0.9, Emit: 0.7, Batch: sources.GeometricBatch(2)}
	got, want := outputOf(t, switching.Node{Service: 0.9}, source), outputOf(t, switching.Node{Service: 0.9, Buffer: 600}, source)
	near(t, "cov1", got.cov1, want.cov1, 1e-8)
	near(t, "covSum", got.covSum, want.covSum, 1e-8)
	near(t, "third", got.third, want.third, 1e-8)
}

// A node that never queues passes an MMBP on unchanged, so the match must find it again.
func TestMatchRecoversAnMMBP(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		source := drawMMBP(t)
		got := outputOf(t, switching.Node{Service: 1, Buffer: 3}, source).match()
		for i := range 2 {
			near(t, "emit", 1+got.Cells[i].At(1), 1+source.Emit[i], 1e-8)
			near(t, "leave", got.Moves.At(i, 1-i), source.Transitions[i][1-i], 1e-8)
		}
	})
}

func TestMatchIsAlwaysAProcessWithTheMean(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		s := statistics{hundredths(t, "mean", 0, 100), hundredths(t, "cov1", -25, 25), hundredths(t, "covSum", -25, 900), hundredths(t, "third", -12, 12)}
		m := s.match()
		near(t, "load", m.Load(), s.mean, 1e-9)
		for i, p := range markov.VecMul(m.Steady, m.Moves) {
			near(t, "steady state", p, m.Steady[i], 1e-9)
		}
		for _, p := range append(m.Moves.Data, m.Cells[0]...) {
			if !(p >= 0 && p <= 1) {
				t.Fatalf("%g is no probability", p)
			}
		}
		if s.covSum > 0 && s.mean > 0 && s.mean < 1 {
			near(t, "long-run variance", m.Variance().LongRun(), s.mean*(1-s.mean)+2*s.covSum, 1e-8)
		}
	})
}

func TestJoiningKeepsTheLoadAndVarianceInBoundedPhases(t *testing.T) {
	var inputs []queue.Input
	var load, variance float64
	for i := range 12 {
		stay, copies := 1-math.Pow(0.6, float64(i+3)), 1+i*i
		traits := describe(t, sources.MMBP{Transitions: [][]float64{{stay, 1 - stay}, {2 - 2*stay, 2*stay - 1}}, Emit: []float64{0.0005, 0.0003 * float64(i+5)}})
		inputs = append(inputs, queue.Input{Slotted: traits.Chain, Copies: copies})
		load, variance = load+float64(copies)*traits.Load, variance+float64(copies)*traits.Variance
	}
	sum, kept, err := joinAll(inputs)
	if err != nil || len(sum.Cells) != mostPhases {
		t.Fatalf("got %d phases and the error %v", len(sum.Cells), err)
	}
	near(t, "load", sum.Load(), load, 1e-10)
	near(t, "long-run variance", kept, variance, 1e-8)
	near(t, "that of the sum", sum.Variance().LongRun(), variance, 1e-6)
}
