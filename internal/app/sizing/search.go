package sizing

import (
	"cmp"
	"errors"
	"maps"
	"math"
	"slices"
)

// search finds where the targets change between met and missed, by one way of evaluating the model.
type search struct {
	axis axis
	// glance is evaluate by a few plain replications.
	evaluate, glance func(value float64) (*Trial, error)
	simulates        bool
	tried            map[float64]*Trial
	unsolved         []float64 // the values at which the solvers have none
	// guide is the cheaper search that this one started from, if any.
	guide *search
	// slopes holds how fast the excess falls inward, as last seen, for each direction of inward.
	slopes map[float64]float64
	found  []boundary // in rising order
}

func newSearch(a axis, evaluate func(float64) (*Trial, error)) *search {
	return &search{axis: a, evaluate: evaluate, glance: evaluate, tried: make(map[float64]*Trial), slopes: make(map[float64]float64)}
}

// boundary is where the targets change. With no outside they are met on the whole axis, and
// inside is its tight end; with no inside they are met nowhere, and outside comes nearest.
type boundary struct {
	inside, outside *Trial
	inward          float64 // +1 where larger values meet the targets, else -1
}

// nearest is the answer, or the best value where there is none.
func (b boundary) nearest() *Trial { return cmp.Or(b.inside, b.outside) }

func (b boundary) sides() []*Trial {
	return slices.DeleteFunc([]*Trial{b.inside, b.outside}, func(t *Trial) bool { return t == nil })
}

// isUnseen reports a boundary that is merely where the simulation stopped seeing losses.
func (b boundary) isUnseen() bool {
	for i := 0; b.inside != nil && !b.inside.replayed && i < len(b.inside.Checks); i++ {
		if c := b.inside.Checks[i]; c.unseen && (c.Value == nil || *c.Value == 0) && (b.outside == nil || !b.outside.Checks[i].Met) {
			return true
		}
	}
	return false
}

func (b boundary) isExact() bool {
	return !slices.ContainsFunc(b.sides(), func(t *Trial) bool { return !t.isExact() })
}

func (s *search) try(value float64) (*Trial, error) {
	if trial := s.tried[value]; trial != nil {
		return trial, nil
	} else if slices.Contains(s.unsolved, value) {
		return nil, errNoValue
	}
	trial, err := s.evaluate(value)
	if err == nil {
		s.tried[value] = trial
	} else if errors.Is(err, errNoValue) {
		s.unsolved = append(s.unsolved, value)
	}
	return trial, err
}

func (s *search) trials() []*Trial {
	return slices.SortedFunc(maps.Values(s.tried), func(a, b *Trial) int { return cmp.Compare(a.Value, b.Value) })
}

// follow starts from the boundaries that a cheaper search found, and surveys the axis for itself
// only if they do not hold.
func (s *search) follow(guide *search) (err error) {
	s.guide, s.slopes = guide, maps.Clone(guide.slopes)
	for value, trial := range guide.tried {
		if trial.isExact() {
			s.tried[value] = trial
		}
	}
	holds := true
	for _, guess := range guide.found {
		if holds, err = s.walk(guess); err != nil {
			return err
		} else if !holds {
			return s.explore()
		}
	}
	for _, end := range []float64{s.axis.from, s.axis.to} {
		if holds, err = s.bearsOut(guide.tried[end]); err != nil {
			return err
		} else if !holds {
			return s.explore()
		}
	}
	return s.closeAll()
}

// bearsOut simulates an end of the axis that the approximation has passed, which may be blind to a
// second boundary. A glance will do, unless a rare loss is in question.
func (s *search) bearsOut(guessed *Trial) (bool, error) {
	if !s.simulates || guessed == nil || !guessed.Met {
		return true, nil
	}
	try := s.try
	if s.tried[guessed.Value] == nil && !guessed.has(func(c Check) bool { return isRareLimit(c.Metric, c.Limit) && c.excess > -2*farOff }) {
		try = s.glance
	}
	trial, err := try(guessed.Value)
	return err == nil && trial.Met, err
}

const (
	// firstStride is the share of its value by which a guess may well be off.
	firstStride = 0.03
	// A stride aims at where the slope puts the boundary, but goes at most mostLeap times as far as a blind one.
	mostLeap = 2
	// farOff is the excess, a factor of 1,000, from which a guess is no better than a survey.
	farOff = 3 * math.Ln10
)

// walk strides from a guess until the outcome changes, and reports whether it found what was guessed.
func (s *search) walk(guess boundary) (holds bool, err error) {
	if guess.inside != nil && guess.isExact() {
		return true, nil
	}
	last, err := s.try(s.axis.snap(guess.nearest().Value))
	if err != nil || guess.inside == nil {
		return false, err
	}
	direction, distance, least := guess.inward, firstStride*math.Abs(last.Value), s.axis.spacing(last.Value)/4
	if last.Met {
		direction = -guess.inward
	}
	for strides := 0; last.Value != s.axis.end(direction); strides++ {
		if strides > 0 && last.gap() > farOff {
			return false, nil
		}
		stride := distance
		if aim := s.reach(last, guess.inward); aim < math.Inf(1) {
			stride = min(max(aim, least), mostLeap*distance)
		}
		trial, err := s.try(s.axis.stride(last.Value, direction, stride))
		if err != nil {
			return false, err
		}
		if s.learnSlope(last, trial, guess.inward); trial.Met != last.Met {
			return true, nil
		}
		moved := math.Abs(trial.Value - last.Value)
		last, distance, least = trial, 2*max(distance, moved), 2*max(least, moved/16)
	}
	return last.Met && guess.outside == nil, nil
}

// clearance is how many half-widths past the limit a trial aims so as to be clear of it. Both
// the estimate that it aims from and its own have noise; with this, about six tries in seven succeed.
const clearance = 1.6

// reach returns how far from the trial the slope puts the boundary or, where noise would hide the
// side of a trial so near, the first value that is clear beyond it.
func (s *search) reach(from *Trial, inward float64) float64 {
	if s.isBlurred(from, inward) && !from.sure {
		return (from.gap() + clearance*from.noise) / s.slopes[inward]
	}
	return from.gap() / s.slopes[inward]
}

// isBlurred reports whether the trial's interval spans so many values that neighbours cannot be told apart.
func (s *search) isBlurred(t *Trial, inward float64) bool {
	return s.slopes[inward] > 0 && !t.has(Check.lacksInterval) && t.noise > 2*s.slopes[inward]*s.axis.spacing(t.Value)
}

// learnSlope takes the slope between two trials, unless their noise hides it.
func (s *search) learnSlope(from, to *Trial, inward float64) {
	if fall := from.excess - to.excess; !(math.Abs(fall) < from.noise+to.noise) {
		if s.slopes[inward] = fall / (to.Value - from.Value) * inward; !(s.slopes[inward] > 0 && s.slopes[inward] < math.Inf(1)) {
			s.slopes[inward] = 0
		}
	}
}

// closeAll closes in on every change among the trials.
func (s *search) closeAll() error {
	s.found = s.changes()
	for i := range s.found {
		if err := s.closeIn(&s.found[i]); err != nil {
			return err
		}
	}
	if len(s.found) == 0 {
		s.found = []boundary{s.unchanging()}
	}
	return nil
}

// closeIn follows the slope from the last trial, and bisects where that leaves the bracket or
// its steps fail to shrink, as in Brent's method. It ends at two neighbours, or at a bracket
// no wider than the noise.
func (s *search) closeIn(b *boundary) error {
	last := slices.MinFunc(b.sides(), byGap)
	s.learnSlope(b.outside, b.inside, b.inward)
	for older, old := math.Inf(1), math.Inf(1); ; {
		if s.isBlurred(last, b.inward) && b.inside.gap()+b.outside.gap() <= (2+clearance)*min(b.inside.noise, b.outside.noise) {
			return nil
		}
		step := s.reach(last, b.inward)
		share := step / math.Abs(b.inside.Value-b.outside.Value)
		if !(share <= 1) || max(step, s.axis.spacing(last.Value)) > older/2 {
			share = 0.5
		} else if last.Met {
			share = 1 - share
		}
		value, ok := s.axis.between(b.outside.Value, b.inside.Value, share)
		if !ok {
			return nil
		}
		trial, err := s.try(value)
		if err != nil {
			return err
		}
		if trial.Met {
			b.inside = trial
		} else {
			b.outside = trial
		}
		s.learnSlope(last, trial, b.inward)
		older, old, last = old, math.Abs(value-last.Value), trial
	}
}

// maxSureStrides bounds the runs spent on each end of the answer's interval.
const maxSureStrides = 5

// firstSure walks from a side of a boundary, away from it, to a trial whose intervals are
// clear of the limits. It returns nil if it finds none.
func (s *search) firstSure(from *Trial, inward float64) (*Trial, error) {
	direction, distance := inward, 0.01*math.Abs(from.Value)
	if !from.Met {
		direction = -inward
	}
	if aim := (clearance*from.noise - from.gap()) / s.slopes[inward]; aim > 0 && aim < math.Abs(from.Value)/2 {
		distance = aim
	}
	trial := from
	for stride := 0; !trial.sure; stride++ {
		if stride == maxSureStrides || from.Met && trial.has(Check.isOutOfDepth) || trial.Value == s.axis.end(direction) {
			return nil, nil
		}
		value := s.axis.stride(trial.Value, direction, distance)
		for _, known := range s.trials() {
			if known.sure && (known.Value-trial.Value)*direction > 0 && (value-known.Value)*direction > 0 {
				value = known.Value
			}
		}
		distance = 2 * math.Abs(value-trial.Value)
		var err error
		if trial, err = s.try(value); err != nil {
			return nil, err
		}
	}
	if trial.Met != from.Met {
		return nil, nil // it has crossed a span too narrow to be sure of
	}
	return trial, nil
}
