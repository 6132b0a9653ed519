package sizing

import (
	"cmp"
	"errors"
	"math"
	"slices"
)

// A metric need not be monotone: loss is U-shaped in a port's limit, and two targets may pull
// opposite ways. So a search surveys the whole axis, and then follows each turn of the excess that
// heads for the limit. It finds every boundary unless the excess turns twice between two probes.

const (
	// mostTurnProbes bounds the trials spent on turns: enough for one to be found to four digits.
	mostTurnProbes = 40
	// turnReach is how many times its fall from its neighbours a turn may go on to fall between
	// them. A convex one falls less than three times, at the spacing of the survey.
	turnReach = 4
	// mostRetreats bounds the trials spent at the edge of the solvers' reach.
	mostRetreats = 4
	// rounding is the difference in excess that a solver's arithmetic may cause.
	rounding = 1e-9
)

// survey returns the quarters of the axis and, since buffers and counts are chosen by their order
// of magnitude, values that approach its low end by factors of four.
func (a axis) survey() []float64 {
	span := a.to - a.from
	values := []float64{a.from, a.snap(a.from + span/4), a.snap(a.from + span/2), a.snap(a.to - span/4), a.to}
	least := max(a.from, a.step)
	if least <= 0 {
		least = span / 300
	}
	for offset := span / 16; offset > max(least, span*1e-7); offset /= 4 {
		values = append(values, a.snap(a.from+offset))
	}
	slices.Sort(values)
	return slices.Compact(values)
}

// explore finds the boundaries with no guess.
func (s *search) explore() error {
	for _, value := range s.axis.survey() {
		if _, err := s.try(value); err != nil && !errors.Is(err, errNoValue) {
			return err
		}
	}
	if err := errors.Join(s.probe(s.besideUnsolved, mostRetreats), s.probe(s.besideTurn, mostTurnProbes)); err != nil {
		return err
	}
	if len(s.unsolved) > 0 && len(s.changes()) == 0 {
		return errNoValue
	}
	return s.closeAll()
}

// probe tries the values that next proposes, while it does.
func (s *search) probe(next func() (float64, bool), most int) error {
	for value, ok := next(); ok && most > 0; value, ok = next() {
		if _, err := s.try(value); err != nil && !errors.Is(err, errNoValue) {
			return err
		}
		most--
	}
	return nil
}

// besideUnsolved looks for a boundary between the best trial and the end of the solvers' reach.
func (s *search) besideUnsolved() (float64, bool) {
	if len(s.tried) == 0 || len(s.unsolved) == 0 || len(s.changes()) > 0 {
		return 0, false
	}
	best := slices.MinFunc(s.trials(), byGap).Value
	edge := slices.MinFunc(s.unsolved, func(a, b float64) int { return cmp.Compare(math.Abs(a-best), math.Abs(b-best)) })
	return s.axis.between(best, edge, 0.5)
}

// besideTurn is a step of golden-section search at a trial that is nearer to the limit than its
// neighbours. Where nothing meets the targets, a solver goes on to the very best value.
func (s *search) besideTurn() (float64, bool) {
	trials := s.trials()
	for i, t := range trials {
		around := slices.Concat(trials[max(i-1, 0):i], trials[i+1:min(i+2, len(trials))])
		if len(around) == 0 || slices.ContainsFunc(around, func(n *Trial) bool { return n.Met != t.Met || n.gap() < t.gap() }) {
			continue
		}
		highest := slices.MaxFunc(around, byGap)
		fall := highest.gap() - t.gap()
		isBest := !s.simulates && !t.Met && !slices.ContainsFunc(trials, func(n *Trial) bool { return n.excess < t.excess })
		if t.isLevelWith(highest) || !(t.gap() <= turnReach*fall) && !isBest {
			continue
		}
		share := 2 - math.Phi
		if len(around) == 1 {
			share = 1.0 / 8 // most often the end itself is best, and that is soon shown
		}
		slices.SortFunc(around, func(a, b *Trial) int { return cmp.Compare(math.Abs(b.Value-t.Value), math.Abs(a.Value-t.Value)) })
		for _, neighbour := range around {
			if value, ok := s.axis.between(t.Value, neighbour.Value, share); ok && !slices.Contains(s.unsolved, value) {
				return value, true
			}
		}
	}
	return 0, false
}

// changes returns the pairs of successive trials whose outcomes differ. Simulated misses that are
// all within their noise of the limit do not part the values on either side that meet it.
func (s *search) changes() (found []boundary) {
	trials := s.trials()
	surelyMissed := false
	for i := 1; i < len(trials); i++ {
		before, t := trials[i-1], trials[i]
		switch {
		case before.Met && !t.Met:
			found, surelyMissed = append(found, boundary{before, t, -1}), false
		case !before.Met && t.Met && len(found) > 0 && !surelyMissed:
			found = found[:len(found)-1]
		case !before.Met && t.Met:
			found = append(found, boundary{t, before, +1})
		}
		surelyMissed = surelyMissed || !t.Met && (t.sure || !t.simulated || t.gap() > t.noise)
	}
	return found
}

// unchanging is the boundary of trials that all meet the targets, or all miss them.
func (s *search) unchanging() boundary {
	trials := s.trials()
	low, high := trials[0], trials[len(trials)-1]
	inward := 1.0
	// With no loss at either end, more traffic is the tight one.
	if high.isLevelWith(low) && high.load > (1+rounding)*low.load || !high.isLevelWith(low) && high.excess > low.excess ||
		low.Value != s.axis.from && high.Value == s.axis.to && low.Met {
		low, high, inward = high, low, -1
	}
	if low.Met {
		return boundary{inside: low, inward: inward}
	}
	best := slices.MinFunc(trials, byGap)
	if high.isLevelWith(best) {
		best = high
	}
	return boundary{outside: best, inward: inward}
}

// spans returns the first and last value of each run that meets the targets.
func (s *search) spans() [][2]float64 {
	spans := [][2]float64{}
	for _, b := range s.found {
		switch {
		case b.inside == nil:
		case b.outside == nil:
			spans = append(spans, [2]float64{s.axis.from, s.axis.to})
		case b.inward > 0:
			spans = append(spans, [2]float64{b.inside.Value, s.axis.to})
		case len(spans) == 0:
			spans = append(spans, [2]float64{s.axis.from, b.inside.Value})
		default:
			spans[len(spans)-1][1] = b.inside.Value
		}
	}
	return spans
}
