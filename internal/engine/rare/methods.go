package rare

import (
	"context"

	"github.com/atmsim/atmsim/internal/base/feature"
	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/internal/engine/gate"
	switching "github.com/atmsim/atmsim/switch"
)

// method is a way to estimate a target's loss.
type method struct {
	// handles lists the features that it models. fits, unless nil, says which networks of them it is for.
	handles feature.Set
	fits    func(*network) bool
	// tune returns an estimate for each objective, or else leaves the target to the next method.
	tune     func(context.Context, *network, job) (all []estimate, done bool)
	mostHops func(*network, job) float64
}

// methods lists them from the fastest. The last is for any network, and handles all that the others do.
func methods() []method {
	markov := gate.FIFO().With("source.modulated.terms", "source.modulated.terms.moves", "source.modulated.terms.cells")
	stepped := markov.With(switching.Features()...).With(
		"model.whole_packets", "source.together",
		"source.on_off", "source.on_off.interval", "source.on_off.on", "source.on_off.on.mean", "source.on_off.off", "source.on_off.off.mean",
		"flow.shape", "flow.shape.peak", "flow.shape.sustained", "flow.shape.burst",
		"flow.police", "flow.police.peak", "flow.police.sustained", "flow.police.burst", "flow.police.tolerance", "flow.police.tag",
	)
	return []method{
		{markov, (*network).isLoneMux, tuneWindows, samplingHops},
		{gate.WithPackets(stepped), nil, tuneSplitting, splittingHops},
	}
}

// estimate is how one objective's loss is found.
type estimate struct {
	objective *objective
	sampler   sampler // nil where outcome says why
	outcome   tally.RareOutcome
	unseen    float64 // the cells per slot that it may lose, where it has no sampler
}

// sampler is a tuned method. It tells progress of each further share of the run that is done.
type sampler interface {
	run(ctx context.Context, stream *random.Stream, progress func(share float64)) *ledger
	// hops returns what a run is expected to take.
	hops() float64
}
