package sources

import (
	"cmp"
	"math"
)

// IBP is the interrupted Bernoulli process; with a Batch it is IBP[x]. In each slot that it
// is on it sends a batch with probability Emit. It stays on with probability StayOn, and
// off with StayOff. In its Chain, phase 0 is off and phase 1 is on.
type IBP struct {
	StayOn, StayOff float64
	Emit            float64 // set it to 1 for a batch in every slot while on
	Batch           Batch
}

// NewIBP returns the IBP that sends load cells per slot, with scv as the squared coefficient
// of variation of the gap between its batches.
func NewIBP(load, scv, emit float64, batch Batch) (IBP, error) {
	if err := cmp.Or(checkProbability("emit", emit), batch.check("batch")); err != nil {
		return IBP{}, err
	}
	peak := emit * batch.Mean()
	if !(load > 0 && load < peak) {
		return IBP{}, badParam("load", "no IBP has load %g: give one above 0 and below %g, its load while on", load, peak)
	}
	// With on the share of slots that are on, and turnover = 2 - StayOn - StayOff:
	// scv = 1 - emit + emit (1 - on) (2 - turnover) / turnover.
	on := load / peak
	least := 1 - emit + emit*(1-on)*(2*max(on, 1-on)-1)
	if !(scv >= least-1e-12) || math.IsInf(scv, 1) {
		return IBP{}, badParam("scv", "no IBP has load %g and scv %g: at this load, give an scv of %.6g or more", load, scv, least)
	}
	turnover := 2 * emit * (1 - on) / (scv - 1 + emit*(2-on))
	return IBP{StayOn: max(0, 1-turnover*(1-on)), StayOff: max(0, 1-turnover*on), Emit: emit, Batch: batch}, nil
}

// Describe implements Source.
func (s IBP) Describe() (Traits, error) {
	if err := cmp.Or(checkProbability("stay_on", s.StayOn), checkProbability("stay_off", s.StayOff),
		checkProbability("emit", s.Emit), s.Batch.check("batch")); err != nil {
		return Traits{}, err
	}
	if s.StayOn == 1 && s.StayOff == 1 {
		return Traits{}, badParam("stay_on", "with stay_on and stay_off both 1 the source never switches, "+
			"so it has no unique steady state: make one of them less than 1")
	}
	return s.describe(1)
}

func (s IBP) describe(units int) (Traits, error) {
	moves := [][]float64{{s.StayOff, 1 - s.StayOff}, {1 - s.StayOn, s.StayOn}}
	return describeChain("stay_on", units, emitting(moves, []float64{0, s.Emit}, s.Batch))
}

// Start implements Source.
func (s IBP) Start(copies int, stream *Stream) Generator { return startTwoPhase(s, 0, copies, stream) }
