package schedule

import (
	"fmt"
	"math"

	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/internal/engine/estimate"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
)

// The rule for `precision`. It looks only at whole rounds, so where it stops does not depend on
// which replication finished first.
const (
	// leastFirstRound keeps a few replications that agree by luck from ending the run.
	leastFirstRound = 10
	mostGrowth      = 8 // from one round's total to the next
	// The budget is as many replications as take budgetHops, up to budgetReplications,
	// or budgetFactor times the first round if that is more.
	budgetHops         = 4e9
	budgetReplications = 100_000
	budgetFactor       = 10
)

// Series is the replications of one point: one round of them, or with a precision to reach,
// as many rounds as that takes.
type Series struct {
	// Rounds, unless nil, has the last word on the total that follows a whole round, so that a run
	// folder keeps to the rounds that it was begun with. It is given the total so far, and the
	// next by this build's rule. The two are equal where the series ends.
	Rounds func(total, next int) int
	// FirstRelease chooses the rounds as the first release did, whose run folders store none.
	FirstRelease bool

	model          scenarios.Model
	plan           *tally.Plan
	wanted, budget int
	// expected is the likely final count, for the progress bar.
	expected int

	pool   *estimate.Pool // nil before the first replication, and after the last
	pooled int
	hops   int64
	point  results.Point
}

// NewSeries begins the series of a validated model. The plan's Replicate may return nil with no
// error for a replication that is not to be had: the series then ends with that round.
func NewSeries(model scenarios.Model, plan *tally.Plan) *Series {
	first := model.Run.Replications
	budget := first
	if model.Run.Precision > 0 {
		first = max(first, leastFirstRound)
		budget = max(budgetFactor*first, int(min(budgetHops/plan.Work, budgetReplications)))
	}
	return &Series{model: model, plan: plan, wanted: first, expected: first, budget: budget}
}

// Wanted is the number of replications up to the end of the latest round.
func (s *Series) Wanted() int { return s.wanted }

// Complete reports whether the series has all its replications. Like Point and Hops, it is
// for after Run.
func (s *Series) Complete() bool { return s.pooled == s.wanted }

// Point returns the estimates from the replications that finished. With none, it is empty.
func (s *Series) Point() results.Point { return s.point }

// Model returns the model that is simulated.
func (s *Series) Model() scenarios.Model { return s.model }

// Hops counts the cells offered to nodes in those replications.
func (s *Series) Hops() int64 { return s.hops }

func (s *Series) add(r *tally.Replication) {
	if r == nil {
		return
	}
	if s.pool == nil {
		s.pool = estimate.New(s.model, s.plan)
	}
	s.pool.Add(r)
	s.pooled, s.hops = s.pooled+1, s.hops+r.Hops
}

// nextRound returns the total after one more round, and the likely final one. Both are the
// present total if the series ends here.
func (s *Series) nextRound() (wanted, expected int) {
	if !s.Complete() || s.model.Run.Precision == 0 {
		return s.wanted, s.wanted
	}
	if wanted, expected = s.roundByRule(); s.Rounds != nil {
		wanted = max(s.Rounds(s.wanted, wanted), s.wanted)
	}
	return wanted, max(expected, wanted)
}

func (s *Series) roundByRule() (wanted, expected int) {
	if s.wanted >= s.budget {
		return s.wanted, s.wanted
	}
	width := s.pool.Precision().Width
	if s.FirstRelease {
		width = s.pool.FirstReleaseWidth()
	}
	excess := width / s.model.Run.Precision
	if excess <= 1 {
		return s.wanted, s.wanted
	}
	if math.IsInf(excess, 1) {
		excess = 2
	}
	// An interval narrows with the root of the count. The tenth more spares most last small rounds.
	expected = int(min(math.Ceil(1.1*excess*excess*float64(s.wanted)), float64(s.budget)))
	return min(expected, mostGrowth*s.wanted), expected
}

// finish turns the pool into the point, and lets it go.
func (s *Series) finish() {
	if s.pool == nil {
		return
	}
	s.point = s.pool.Point()
	if !s.Complete() {
		s.point.Warnings = append(s.point.Warnings, fmt.Sprintf("partial: only %s of %s finished",
			text.Count(int64(s.pooled)), text.Counted(s.wanted, "replication")))
	}
	if s.model.Run.Precision > 0 {
		s.notePrecision(s.pool.Precision())
	}
	s.pool = nil
}

func (s *Series) notePrecision(widest estimate.Precision) {
	outcome := &results.Precision{Target: s.model.Run.Precision, Budget: s.budget}
	outcome.Met = s.Complete() && widest.Width <= outcome.Target
	state := "rests on too few events for an interval"
	if !math.IsInf(widest.Width, 1) {
		outcome.Reached, state = &widest.Width, "is known to ±"+text.Percent(widest.Width)
	}
	if s.point.Precision = outcome; outcome.Met || !s.Complete() {
		return
	}
	why := "the budget of " + text.Counted(s.budget, "replication") + " is spent"
	mend := fmt.Sprintf("use more --slots, or raise the budget to %d times --replications", budgetFactor)
	if s.wanted < s.budget {
		why, mend = "the build that ran it was content with "+text.Counted(s.wanted, "replication"), "to meet it, run the scenario again with another --dir"
	}
	s.point.Warnings = append(s.point.Warnings, fmt.Sprintf("precision ±%s%% was not met: %s, and %s %s; %s",
		text.Number(100*outcome.Target, 4), why, widest, state, mend))
}
