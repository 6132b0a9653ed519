package estimate

import (
	"fmt"
	"math"

	"github.com/atmsim/atmsim/internal/base/interval"
	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/internal/engine/pace"
	"github.com/atmsim/atmsim/internal/engine/topology"
)

const (
	// fewBursts is the number of a flow's bursts, of at least longBurst cells, below which its intervals cover poorly.
	fewBursts, longBurst = 100, 10
	// mostSlots is the longest replication that a scenario may ask for.
	mostSlots = 1e11
)

// scarcity is the overloads that a run is too short to meet often enough.
type scarcity struct {
	places map[tally.Place]bool
	// visits is the number that the run can expect, where it needs the most slots in all.
	visits, needed float64
}

// scarceOverloads holds the overloads that the model foretells against the spread that was measured.
func (p *Pool) scarceOverloads() (s scarcity) {
	network, err := topology.New(p.model)
	if err != nil || p.plan.Replay || p.replications < 2 {
		return s
	}
	s.places = make(map[tally.Place]bool)
	index := make(map[tally.Place]int, len(p.places))
	for i := range p.places {
		index[p.places[i].Place] = i
	}
	slots := float64(p.replications) * float64(p.plan.Slots)
	for _, overload := range pace.New(network).Overloads() {
		var delayError, lossError, losses float64 // of the totals
		var episodes int64
		for _, where := range overload.Places {
			if i, listed := index[where]; listed && p.places[i].delivering > 0 {
				at := &p.places[i]
				delayError += at.delay().stdErr * at.totals.sum[delivered]
				losses += at.totals.sum[lost]
				if lossError += at.totals.ratio(lost, offered).stdErr * at.totals.sum[offered]; p.rare.loss(i) == nil {
					episodes += at.lossEpisodes(at.frozen)
				}
			}
		}
		s.judge(overload.Places, overload.Delay, slots, pace.Total{Variance: delayError * delayError / slots})
		if episodes >= interval.FewEpisodes { // a loss of fewer has a warning of its own
			s.judge(overload.Places, overload.Loss, slots, pace.Total{Variance: lossError * lossError / slots, LogMean: losses / slots})
		}
	}
	return s
}

func (s *scarcity) judge(places []tally.Place, visits pace.Visits, slots float64, measured pace.Total) {
	excess, expected := visits.ExcessMisses(slots, measured)
	if excess <= pace.ToleratedMisses {
		return
	}
	for _, where := range places {
		s.places[where] = true
	}
	// A run that met one overload by luck has a variance that a longer one would not keep.
	measured.Variance = min(measured.Variance, visits.Variance(slots))
	if needed := visits.Needed(slots, measured, pace.AimedMisses); needed > s.needed {
		s.visits, s.needed = expected, needed
	}
}

// overloadWarning is empty unless the run is too short for some overload.
func (p *Pool) overloadWarning() string {
	s := p.scarceOverloads()
	places := p.placesWhere(func(_ int, at *place) bool { return s.places[at.Place] })
	if places == "" {
		return ""
	}
	return fmt.Sprintf("the run is short for the rare states of the sources that overload %s: it can expect about %s "+
		"visits to them, so delay, occupancy and loss, there and downstream, may lie far outside their intervals; %s",
		places, text.Number(s.visits, 2), p.lengthening(s.needed))
}

// burstWarning is empty unless a flow sends few bursts, whether or not they overload anything.
func (p *Pool) burstWarning() string {
	var needed float64
	places := p.placesWhere(func(_ int, at *place) bool {
		bursts := at.burstRate * float64(p.replications) * float64(p.plan.Slots)
		few := at.kind == metric.FlowAtNode && at.burst >= longBurst && bursts > 0 && bursts < fewBursts
		if few {
			needed = max(needed, fewBursts/at.burstRate)
		}
		return few
	})
	if places == "" {
		return ""
	}
	return fmt.Sprintf("the whole run holds fewer than %d bursts of %s: delay and loss may lie far outside their intervals; %s",
		fewBursts, places, p.lengthening(needed))
}

// lengthening says how to get that many slots in all.
func (p *Pool) lengthening(total float64) string {
	slots := total / float64(p.replications)
	if slots > mostSlots {
		return "no run can be long enough, so take the analytic value"
	}
	unit := math.Pow10(max(int(math.Log10(slots))-1, 0))
	return fmt.Sprintf("use --slots %.0f or more", math.Ceil(slots/unit)*unit)
}
