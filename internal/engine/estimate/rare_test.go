package estimate

import (
	"math"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/scenarios"
)

// rarePool pools 20 replications at one node. Each has the estimate 1e-9 ± 1% on that many
// paths, unless change says otherwise.
func rarePool(paths float64, change func(index int, r *tally.Replication)) *Pool {
	p := New(scenarios.Model{}, &tally.Plan{Slots: 1e6, Places: []tally.Place{{Node: "mux"}}})
	for index := range 20 {
		lost := 0.5e-9 * (0.99 + 0.02*float64(index%2))
		r := &tally.Replication{
			Counts: []tally.Counts{{Delivered: 5e5}},
			Rare:   []tally.RareLoss{{Lost: lost, Offered: 0.5, Squares: lost * lost / paths}},
		}
		if change != nil {
			change(index, r)
		}
		p.Add(r)
	}
	return p
}

func TestRareIntervalNeedsPaths(t *testing.T) {
	for _, c := range []struct {
		paths                 float64 // in a replication
		shown                 bool
		leastError, mostError float64 // relative; 0 for no interval
		warning               string
	}{
		{paths: 1000, shown: true, leastError: 0.002, mostError: 0.003},
		{paths: 2.5, shown: true, leastError: 1 / math.Sqrt(50), mostError: 0.2},
		{paths: 1, shown: true, warning: "too few paths"},
		{paths: 0.1, warning: "too few paths"},
	} {
		p := rarePool(c.paths, nil)
		e, warnings := p.rare.loss(0), strings.Join(p.rareWarnings(), "\n")
		if (e != nil) != c.shown || !strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
			t.Fatalf("%g paths: got %+v and the warnings %q", c.paths, e, warnings)
		}
		if e == nil {
			continue
		}
		spread := 0.0
		if e.StdErr != nil {
			spread = *e.StdErr / e.Mean
		}
		if !(math.Abs(e.Mean/1e-9-1) <= 1e-12 && spread >= c.leastError && spread <= c.mostError) {
			t.Errorf("%g paths: got %g with the relative error %g", c.paths, e.Mean, spread)
		}
	}
}

func TestOneRunawayReplicationWithholdsTheInterval(t *testing.T) {
	p := rarePool(1000, func(index int, r *tally.Replication) {
		if index == 4 {
			r.Rare[0].Outcome = tally.RareCutShort
		}
	})
	if e := p.rare.loss(0); e.StdErr != nil || !strings.Contains(strings.Join(p.rareWarnings(), ""), "were stopped") {
		t.Errorf("got %+v and the warnings %q", e, p.rareWarnings())
	}
}

func TestUnsettledLossWidensTheInterval(t *testing.T) {
	p := rarePool(1000, func(_ int, r *tally.Replication) { r.Rare[0].Unsettled = 0.1e-9 })
	if e := p.rare.loss(0); !(e.Mean+2**e.StdErr >= 1.2e-9) || len(p.rareWarnings()) != 1 {
		t.Errorf("got %+v and the warnings %q", e, p.rareWarnings())
	}
}

func TestTheSharperOfTheTwoEstimatesIsShown(t *testing.T) {
	counted := func(_ int, r *tally.Replication) { r.Counts[0].Lost, r.Counts[0].LossEpisodes = 100, 50 }
	if rarePool(5, counted).rare.loss(0) != nil {
		t.Error("100 paths replaced 1000 episodes")
	}
	if rarePool(1000, counted).rare.loss(0) == nil {
		t.Error("20000 paths did not replace 1000 episodes")
	}
}

func TestUnseenLossThatCouldMatterWithholdsTheInterval(t *testing.T) {
	for unseen, withheld := range map[float64]bool{1e-12: false, 2e-10: true} {
		p := rarePool(1000, func(_ int, r *tally.Replication) { r.Rare[0].Unseen = unseen })
		if e, warnings := p.rare.loss(0), p.rareWarnings(); (e.StdErr == nil) != withheld || (len(warnings) == 1) != withheld {
			t.Errorf("with %g unseen: got %+v and the warnings %q", unseen, e, warnings)
		}
	}
}

func TestAFlowWithTooFewPathsWithholdsTheNodesIntervalIfItCouldMatter(t *testing.T) {
	for share, withheld := range map[float64]bool{0.001: false, 0.12: true} {
		p := New(scenarios.Model{}, &tally.Plan{Slots: 1e6, Places: []tally.Place{{Node: "mux"}, {Node: "mux", Flow: "f"}}})
		for index := range 20 {
			var own float64 // two paths in all
			if index < 2 {
				own = 10 * share * 1e-9
			}
			p.Add(&tally.Replication{Counts: []tally.Counts{{Delivered: 5e5}, {Delivered: 1}}, Rare: []tally.RareLoss{
				{Lost: 1e-9 + own, Offered: 0.5, Squares: 1e-21 + own*own}, {Place: 1, Lost: own, Offered: 1e-6, Squares: own * own},
			}})
		}
		named := strings.Contains(strings.Join(p.rareWarnings(), ""), `loss of node "mux"`)
		if e := p.rare.loss(0); p.rare.at(0).paths() < pathsForInterval || (e.StdErr == nil) != withheld || named != withheld {
			t.Errorf("with a share of %g: got %+v and the warnings %q", share, e, p.rareWarnings())
		}
	}
}

func TestACountThatMissesARarePhaseIsReplaced(t *testing.T) {
	p := rarePool(5, func(_ int, r *tally.Replication) {
		r.Counts[0].Lost, r.Counts[0].LossEpisodes = 100, 50
		r.Rare[0].Lost, r.Rare[0].Squares = 1e-3, 1e-6/5
	})
	if p.rare.loss(0) == nil {
		t.Error("a counted loss of 2e-4 stands beside an estimate of 2e-3 ± 10%")
	}
}
