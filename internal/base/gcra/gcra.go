// Package gcra is the generic cell rate algorithm of ITU-T I.371, as a policer and as a shaper,
// with one test for the peak rate and one for the sustained rate.
package gcra

import "github.com/atmsim/atmsim/internal/base/cell"

// Rule is a traffic contract. All the connections of a flow share it.
type Rule struct {
	// The spacings T and S are 0 for a rate that is left out, whose test then always passes.
	peakSpacing, sustainedSpacing cell.Tick
	burstTolerance, tolerance     cell.Tick
	mostCells                     int // that one charge can count without overflow
	tags                          bool
}

// State is one connection's two theoretical arrival times (TATs). The zero value is a connection
// that has been silent for long, at any time from 0 on.
type State struct{ Peak, Sustained cell.Tick }

// Verdict is what a policer does with a cell.
type Verdict uint8

// The verdicts.
const (
	Pass Verdict = iota
	Tag
	Drop
)

// MaxTime bounds a spacing, a tolerance and a charge, in slots, so that their sums fit in a Tick.
const MaxTime = 1e10

// Equality passes, so rounding must favour the cell: spacings are rounded down to a tick, and the
// policer forgives the rounding of the cell's own time.
const (
	unitRounding = 1 + 1e-15
	timeRounding = 2 // ticks
)

// New returns the rule for those rates, in cells per slot; a rate of 0 is left out. With
// T = 1/peak and S = 1/sustained, the burst tolerance is (burst − 1)(S − T).
func New(peak, sustained float64, burst int, tolerance float64, tags bool) Rule {
	r := Rule{tolerance: ticks(tolerance) + timeRounding, tags: tags}
	if peak > 0 {
		r.peakSpacing = ticks(1 / peak)
	}
	if sustained > 0 {
		r.sustainedSpacing = ticks(1 / sustained)
		r.burstTolerance = cell.Tick(burst-1) * max(r.sustainedSpacing-r.peakSpacing, 0)
	}
	r.mostCells = int(ticks(MaxTime) / max(r.peakSpacing, r.sustainedSpacing, 1))
	return r
}

func ticks(slots float64) cell.Tick { return cell.Tick(slots * unitRounding * cell.TicksPerSlot) }

// Police judges a cell that comes at time t, or a packet of that many cells by its first.
// A cell that is tagged moves the peak TAT alone, and one that is dropped moves neither.
func (r *Rule) Police(s *State, t cell.Tick, cells int) Verdict {
	late, charge := t+r.tolerance, cell.Tick(min(cells, r.mostCells))
	sustains := late >= s.Sustained-r.burstTolerance
	if late < s.Peak || !sustains && !r.tags {
		return Drop
	}
	s.Peak = max(t, s.Peak) + charge*r.peakSpacing
	if !sustains {
		return Tag
	}
	s.Sustained = max(t, s.Sustained) + charge*r.sustainedSpacing
	return Pass
}

// Shape holds a cell or packet that comes at time t until it passes both tests with no tolerance,
// and returns the boundary at which it then enters the network. Cells must come in time order.
func (r *Rule) Shape(s *State, t cell.Tick, cells int) (boundary int64) {
	t = max(t, s.Peak, s.Sustained-r.burstTolerance)
	charge := cell.Tick(min(cells, r.mostCells))
	s.Peak, s.Sustained = t+charge*r.peakSpacing, max(t, s.Sustained)+charge*r.sustainedSpacing
	return t.Ceil()
}
