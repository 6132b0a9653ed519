package sizing

import (
	"cmp"
	"context"
	"math"
	"runtime"
	"slices"

	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/internal/engine/schedule"
	"github.com/atmsim/atmsim/internal/engine/topology"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sim"
)

const (
	// A trial ends after its firstReplications if they leave it clearly on one side of the limits:
	// by twice its interval and a factor of two besides, since so few may be skewed.
	firstReplications = 6
	clearMargin       = math.Ln2
	// Unless the user has asked for other than the usualReplications, it ends too if they give a
	// rare loss to within rareEnough, which is a cell or two of buffer.
	usualReplications = 20
	rareEnough        = 0.25
	// A rare-event replication then gets this share of its usual effort, which mostly gives that.
	rareEffort = 0.25
)

// simulation is the run of one trial. It keeps its first replications, to go on from them.
type simulation struct {
	*network
	request *Request
	plan    *tally.Plan
	first   [firstReplications]*tally.Replication
}

func (r *Request) simulate(ctx context.Context, n *network, rare bool) (*Trial, error) {
	model := n.model
	model.Run.Rare = rare
	plan, err := sim.Prepare(model)
	if err != nil {
		return nil, err
	}
	s := &simulation{network: n, request: r, plan: plan}
	isUsual := model.Run.Replications == usualReplications && model.Run.Precision == 0 && r.Options.Replications == 0
	if isUsual {
		plan.RareEffort = rareEffort
	}
	if model.Run.Replications > firstReplications {
		brief := model
		brief.Run.Replications, brief.Run.Precision = firstReplications, 0
		if trial, err := s.run(ctx, brief); err != nil || trial.needsNoMore(isUsual) {
			return trial, err
		}
	}
	return s.run(ctx, model)
}

func (s *simulation) run(ctx context.Context, model scenarios.Model) (*Trial, error) {
	plan := *s.plan
	plan.Replicate = s.replicate
	series := schedule.NewSeries(model, &plan)
	if err := schedule.Run(ctx, []*schedule.Series{series}, cmp.Or(s.request.Workers, runtime.GOMAXPROCS(0)), nil); err != nil {
		return nil, err
	}
	point := series.Point()
	for _, rare := range s.first[0].Rare {
		// No loss can have been missed where rare-event simulation shows that there is no way to one.
		place := plan.Places[rare.Place]
		if row := point.Find(place.Node, place.Flow, results.Loss); rare.Outcome == tally.RareOutOfReach && row != nil && row.Sim != nil {
			row.Sim.Slack = [2]float64{}
		}
	}
	trial, err := s.judge(s.request.Targets, &point)
	if err == nil {
		trial.replayed = plan.Replay && !slices.ContainsFunc(s.Flows, func(f topology.Flow) bool { return f.Traits.Length == 0 })
	}
	return trial, err
}

func (s *simulation) replicate(ctx context.Context, index int, progress func(float64)) (_ *tally.Replication, err error) {
	if index >= len(s.first) {
		return s.plan.Replicate(ctx, index, progress)
	} else if s.first[index] == nil {
		s.first[index], err = s.plan.Replicate(ctx, index, progress)
	}
	return s.first[index], err
}

// needsNoMore reports whether further replications would leave the trial as it is.
func (t *Trial) needsNoMore(isUsual bool) bool {
	isClear := func(c Check) bool { return c.Sure && math.Abs(c.excess) > 2*c.noise+clearMargin }
	isOpen := func(c Check) bool {
		isKnown := c.isRareEvent() && !c.lacksInterval() && c.noise <= rareEnough
		isTooDeep := c.unseen && c.Limit > 0 && c.estimate != nil && c.estimate.Slack[1] > usualReplications*c.Limit ||
			c.isRareEvent() && c.excess < -2*farOff
		return !isClear(c) && !(isUsual && (isKnown || isTooDeep))
	}
	return t.has(func(c Check) bool { return isClear(c) && !c.Met }) || !t.has(isOpen) && !t.tooShort
}
