package check

import (
	"io/fs"
	"math"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

func TestEveryPublishedScenarioHasItsFiguresAndTheirSources(t *testing.T) {
	experiments := published(t)
	if files, _ := fs.Glob(scenarios.Published(), "*"); len(files) != 2*len(experiments) {
		t.Errorf("%d files for %d experiments", len(files), len(experiments))
	}
	for _, e := range experiments {
		if e.Scenario.Title == "" || len(e.about()) < 2 {
			t.Errorf("%s lacks a title, or a comment that names and explains it", e.Name)
		}
		for _, f := range e.figures {
			if f.source == "" {
				t.Errorf("%s: %s at %s has no source", e.Name, f.metric, f.place())
			}
		}
	}
}

// The marks are evidence, not excuses: a printed simulation is marked just where it does not hold
// against the reference.
func TestOf193SimulatedFiguresTwoAreMisprints(t *testing.T) {
	var holding, marked int
	for _, e := range published(t, "shared-buffer", "tandem", "dbmap-1") {
		e.keep(func(f figure) bool { return f.method == simulation })
		for _, f := range e.figures {
			reference := f.reference
			holds := f.printed.meets(reference.value-reference.halfWidth.value, reference.value+reference.halfWidth.value)
			switch {
			case holds && f.status == "":
				holding++
			case !holds && f.status == Misprint:
				marked++
			default:
				t.Errorf("%s: %s beside the reference %s has the status %q", e.Name, f.printed, reference, f.status)
			}
		}
	}
	if holding != 191 || marked != 2 {
		t.Errorf("%d hold and %d are misprints", holding, marked)
	}
}

func TestEveryOtherMisprintDiffersFromItsReference(t *testing.T) {
	for _, e := range published(t) {
		for _, f := range e.figures {
			if f.status == Misprint && (f.reference == nil || f.printed.meets(f.reference.value, f.reference.value)) {
				t.Errorf("%s: the misprint %s has the reference %q", e.Name, f.printed, f.reference)
			}
		}
	}
}

func scaleLoad(t *testing.T, model *scenarios.Model, by float64) {
	for i, flow := range model.Flows {
		switch source := flow.Source.(type) {
		case sources.MMPP:
			source.Rates = []float64{by * source.Rates[0], by * source.Rates[1]}
			model.Flows[i].Source = source
		case sources.IBP: // shorter silences between the same bursts
			load := by * (1 - source.StayOff) / (2 - source.StayOn - source.StayOff)
			source.StayOff = 1 - (1-source.StayOn)*load/(1-load)
			model.Flows[i].Source = source
		default:
			t.Fatalf("cannot scale a %T", source)
		}
	}
}

// Each fault is put into the model, where it acts as one in the engine would. Only simulated
// figures judge it, at their usual length and with intervals as wide as in the whole check.
func TestTheCheckCatchesFaults(t *testing.T) {
	_, _, simulated := plan(published(t))
	for _, c := range []struct {
		fault, experiment string
		point             int
		put               func(*scenarios.Model)
	}{
		{"", "bernoulli-3", 0, func(*scenarios.Model) {}},
		{"a buffer one too small", "bernoulli-3", 0, func(m *scenarios.Model) { m.Nodes[0].Buffer-- }},
		{"a buffer one too large", "shared-buffer-2", 0, func(m *scenarios.Model) { m.Nodes[0].Buffer++ }},
		{"arrivals before departures", "bernoulli-5", 3, func(m *scenarios.Model) { m.Nodes[0].Order = switching.ArrivalsFirst }},
		{"departures before arrivals", "ibpx-peaks", 5, func(m *scenarios.Model) { m.Nodes[0].Order = switching.DeparturesFirst }},
		{"", "tandem-1", 2, func(*scenarios.Model) {}},
		{"2% too little load", "tandem-1", 2, func(m *scenarios.Model) { scaleLoad(t, m, 0.98) }},
		{"2% too much load", "shared-buffer-2", 0, func(m *scenarios.Model) { scaleLoad(t, m, 1.02) }},
	} {
		e := published(t, c.experiment)[0]
		e.keep(func(f figure) bool { return f.method == simulation && f.model == c.point })
		c.put(&e.Scenario.Models[c.point])
		if counts := count(simulatedRows(t, e, simulated)); (counts.Fail > 0) != (c.fault != "") || c.fault == "" && counts.Unresolved > 0 {
			t.Errorf("%s with the fault %q: %+v", c.experiment, c.fault, counts)
		}
	}
}

func TestTheAnalysesOfThePapersHold(t *testing.T) {
	experiments := published(t, "bernoulli", "ibpx", "dbmap", "tandem", "shared-buffer-2")
	for _, e := range experiments {
		e.keep(func(f figure) bool { return f.method != simulation })
	}
	outcome := run(t, Options{}, experiments...)
	for _, r := range outcome.Rows {
		if r.Verdict == Fail || r.Verdict == Unresolved {
			t.Errorf("%s, %s: %s", r.Experiment, r.name(), r.Reason)
		}
	}
}

func TestNamesPickExperiments(t *testing.T) {
	for arguments, want := range map[string]string{
		"tandem":                   "tandem-1 tandem-3",
		"dbmap-1":                  "dbmap-1",
		"tandem-3 TANDEM ibpx-fit": "tandem-3 tandem-1 ibpx-fit",
	} {
		var names []string
		for _, e := range published(t, strings.Fields(arguments)...) {
			names = append(names, e.Name)
		}
		if got := strings.Join(names, " "); got != want {
			t.Errorf("%s picks %s, want %s", arguments, got, want)
		}
	}
}

func TestFullRunsUntilTheIntervalsAreAsNarrowAsThePrintedOnes(t *testing.T) {
	const figures = "K,node,metric,printed,halfwidth\n2,mux,loss,0.1250,0.0005\n4,mux,loss,0.06,0.02\n"
	width := func(r Row) float64 { return (*r.Hi - *r.Lo) / 2 }
	quick, full := runOwn(t, Options{}, figures).Rows, runOwn(t, Options{Full: true}, figures).Rows
	if !(width(quick[0]) >= 0.001 && width(full[0]) <= 0.0005) || full[0].Verdict != Pass {
		t.Errorf("the half-width went from %g to %g, with the verdict %s", width(quick[0]), width(full[0]), full[0].Verdict)
	}
	if *full[1].Slots != *quick[1].Slots || !(math.Abs(*full[1].Ours-0.0625) <= 0.005) {
		t.Errorf("a point that was precise enough ran %d slots and gave %g", *full[1].Slots, *full[1].Ours)
	}
	outOfReach := runOwn(t, Options{Full: true}, "K,node,metric,printed,halfwidth\n2,mux,loss,0.125,1e-9\n")
	if !strings.Contains(strings.Join(outOfReach.Warnings, ""), "times as long") {
		t.Errorf("a half-width out of reach gave the warnings %q", outOfReach.Warnings)
	}
}
