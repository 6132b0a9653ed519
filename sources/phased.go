package sources

import "math"

// Phased is a periodic source with a set phase in place of a random one: a CBR that has a cell due at
// time Offset, or an OnOff with fixed periods that then turns on and sends. The pattern reaches back
// to time 0, and all copies keep in step.
type Phased struct {
	Source Source
	Offset float64
}

// Describe implements Source.
func (p Phased) Describe() (Traits, error) {
	_, isCBR := p.Source.(CBR)
	if s, _ := p.Source.(OnOff); !isCBR && (s.On.Law != Fixed || s.Off.Law != Fixed) {
		return Traits{}, badParam("offset", "only a periodic source has a phase to set: use cbr, or onoff with "+
			"on = { fixed = … } and off = { fixed = … }")
	}
	if !(p.Offset >= 0 && p.Offset <= 1e12) {
		return Traits{}, badParam("offset", "%g slots is out of range: give a time from 0 to 1e12 slots", p.Offset)
	}
	traits, err := p.Source.Describe()
	traits.Chain, traits.OnOff, traits.Offset = nil, nil, &p.Offset
	return traits, err
}

// Start implements Source.
func (p Phased) Start(copies int, stream *Stream) Generator { return startMerged(p, copies, stream) }

func (p Phased) connect() drawing {
	if c, ok := p.Source.(CBR); ok {
		return c.clocked([]float64{0}, firstDue(p.Offset, c.Interval, true))
	}
	s := p.Source.(OnOff)
	on, cycle := s.On.Mean, s.On.Mean+s.Off.Mean
	cycles := math.Ceil(p.Offset / cycle)
	elapsed := cycles*cycle - p.Offset // of the cycle that holds time 0
	start, left := 0.0, on-elapsed
	if left <= 0 {
		start, left = cycle-elapsed, on
	}
	due := start + firstDue(cycles*on-min(elapsed, on), s.Interval, start == 0)
	return s.clocked([]float64{0}, sender{instantOf(due), instantOf(start + left)}, nil)
}

// firstDue returns when a clock that strikes at time known first does so from 0 on, or after 0.
func firstDue(known, interval float64, after bool) float64 {
	due := math.Mod(known, interval)
	if rounding := absoluteRounding + known*relativeRounding; due > rounding && due < interval-rounding {
		return due
	} else if after {
		return interval
	}
	return 0
}
