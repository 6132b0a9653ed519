package check

import (
	"slices"
	"testing"

	"github.com/atmsim/atmsim/scenarios"
)

// twoCoins has closed forms: with p = 0.5 the loss is 0.25/K and P(empty) is 0.25/K.
const twoCoins = `title = "Two coins"
run = { slots = 5_000, replications = 20, warmup = 200 }
params = { K = [2, 4], p = 0.5 }
node = [{ name = "mux", buffer = "K" }, { name = "next" }]
flow = [
  { name = "a", source = "bernoulli", p = "p", path = ["mux", "next"] },
  { name = "b", source = "bernoulli", p = "p", path = ["mux"] },
]`

func own(t testing.TB, figures string) (*Experiment, error) {
	t.Helper()
	scenario, err := scenarios.Parse("coins.toml", []byte(twoCoins), scenarios.Options{})
	if err != nil {
		t.Fatal(err)
	}
	e := &Experiment{Name: "coins", Scenario: scenario}
	return e, e.readFigures("coins.figures.csv", []byte(figures))
}

func run(t *testing.T, options Options, experiments ...*Experiment) *Outcome {
	t.Helper()
	outcome, err := Run(t.Context(), experiments, options)
	if err != nil {
		t.Fatal(err)
	}
	return outcome
}

func runOwn(t *testing.T, options Options, figures string) *Outcome {
	t.Helper()
	e, err := own(t, figures)
	if err != nil {
		t.Fatal(err)
	}
	return run(t, options, e)
}

func published(t *testing.T, names ...string) []*Experiment {
	t.Helper()
	experiments, err := Finder{}.Find(names...)
	if err != nil {
		t.Fatal(err)
	}
	return experiments
}

func (e *Experiment) keep(wanted func(figure) bool) {
	e.figures = slices.DeleteFunc(e.figures, func(f figure) bool { return !wanted(f) })
}

// simulatedRows judges an experiment's simulated figures as if the check had that many in all.
func simulatedRows(t *testing.T, e *Experiment, simulated int) []Row {
	t.Helper()
	e.keep(func(f figure) bool { return f.method == simulation })
	_, jobs, _ := plan([]*Experiment{e})
	if _, err := simulate(t.Context(), jobs, Options{}); err != nil {
		t.Fatal(err)
	}
	var rows []Row
	for _, j := range jobs {
		for _, f := range j.figures {
			rows = append(rows, j.row(f, missPerFigure(simulated)))
		}
	}
	return rows
}
