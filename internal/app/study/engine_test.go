package study

import (
	"testing"

	"github.com/atmsim/atmsim/internal/app/folder"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/sources"
)

// redrawn is a source as a later release might have it: the same law, from other draws.
type redrawn struct{ sources.Source }

func (s redrawn) Start(copies int, stream *sources.Stream) sources.Generator {
	stream.Uint64()
	return s.Source.Start(copies, stream)
}

func TestTheEngineVersionNoticesOtherDraws(t *testing.T) {
	identify := func(overrides results.Overrides, redraw bool) folder.Engine {
		given := parse(t, sweep, overrides).Models
		if flow := &given[1].Flows[0]; redraw {
			flow.Source = redrawn{flow.Source}
		}
		models, plans, err := prepare(t.Context(), given)
		if err != nil {
			t.Fatal(err)
		}
		return must(identifyEngine(t.Context(), models, plans))(t)
	}
	own := identify(results.Overrides{}, false)
	if other := identify(results.Overrides{Replications: 1, Precision: 0.1, Method: "none"}, false); other != own {
		t.Errorf("what may change between runs turned %s into %s", own, other)
	}
	if identify(results.Overrides{}, true) == own {
		t.Errorf("other draws left the version at %s", own)
	}
}
