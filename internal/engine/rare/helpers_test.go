package rare_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/analytic"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sim"
)

func parse(t testing.TB, text string, slots int64) scenarios.Model {
	t.Helper()
	scenario, err := scenarios.Parse("test.toml", []byte(text), scenarios.Options{Rare: true, Slots: slots})
	if err != nil {
		t.Fatal(err)
	}
	return scenario.Models[0]
}

func load(t testing.TB, name string, slots int64) []scenarios.Model {
	t.Helper()
	scenario, err := scenarios.Load("testdata/"+name+".toml", scenarios.Options{Rare: true, Slots: slots})
	if err != nil {
		t.Fatal(err)
	}
	return scenario.Models
}

func simulate(t testing.TB, model scenarios.Model) results.Point {
	t.Helper()
	point, err := sim.Run(t.Context(), model, sim.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return point
}

func solve(t testing.TB, model scenarios.Model) results.Point {
	t.Helper()
	point, err := analytic.Solve(t.Context(), model, analytic.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return point
}

func lossAt(point results.Point, node, flow string) *results.Estimate {
	return point.Find(node, flow, results.Loss).Sim
}

func isRare(e *results.Estimate) bool { return e.Cells == nil }

func covers(e *results.Estimate, exact float64) bool {
	return e.Lo != nil && *e.Lo <= exact && exact <= *e.Hi
}

// checkNear wants a rare-event estimate that is sharp enough to tell, and within four of its
// standard errors of the exact loss.
func checkNear(t *testing.T, what string, e *results.Estimate, exact float64) {
	t.Helper()
	switch {
	case !isRare(e) || e.StdErr == nil:
		t.Errorf("%s: %g is no rare-event estimate with an interval; the loss is %g", what, e.Mean, exact)
	case !(*e.StdErr <= 0.2*e.Mean && math.Abs(math.Log(e.Mean/exact)) <= 4**e.StdErr/e.Mean):
		t.Errorf("%s: got %g with standard error %g, want %g", what, e.Mean, *e.StdErr, exact)
	}
}

func warns(point results.Point, words string) bool {
	return slices.ContainsFunc(point.Warnings, func(w string) bool { return strings.Contains(w, words) })
}
