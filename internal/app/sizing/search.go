package sizing

import (
	"cmp"
	"errors"
	"maps"
	"math"
	"slices"
)

// search looks for the boundary by one way of evaluating the model. It assumes that each
// target changes from met to missed, or back, at most once over the axis.
type search struct {
	axis      axis
	evaluate  func(value float64) (*Trial, error)
	simulates bool
	tried     map[float64]*Trial
}

// boundary is where the bounding targets change. With no outside, they are met on the whole
// axis; with no inside, nowhere.
type boundary struct {
	inside, outside *Trial
	inward          float64 // +1 where larger values meet the targets, else -1
	bounding        []bool  // by target: whether it gets easier inward
	slope           float64 // how fast their excess falls inward, as last seen; 0 where it was not
}

// nearest is the answer, or the best value where there is none.
func (b boundary) nearest() *Trial { return cmp.Or(b.inside, b.outside) }

func (s *search) try(value float64) (*Trial, error) {
	if trial := s.tried[value]; trial != nil {
		return trial, nil
	}
	trial, err := s.evaluate(value)
	if err == nil {
		s.tried[value] = trial
	}
	return trial, err
}

func (s *search) trials() []*Trial {
	return slices.SortedFunc(maps.Values(s.tried), func(a, b *Trial) int { return cmp.Compare(a.Value, b.Value) })
}

// fromScratch starts at the low end, where buffers and numbers of calls are cheapest to evaluate.
func (s *search) fromScratch() (boundary, error) {
	first, err := s.try(s.axis.from)
	if err != nil {
		return boundary{}, err
	}
	b := boundary{inward: +1}
	if first.Met {
		b.inward = -1
	}
	for _, c := range first.Checks {
		b.bounding = append(b.bounding, c.Met == first.Met)
	}
	distance := (s.axis.to - s.axis.from) / 64
	if s.axis.from > 0 {
		distance = min(s.axis.from, 16*distance)
	}
	if b, err = s.locate(b, s.axis.from, distance); err != nil || b.inside != nil && b.outside != nil {
		return b, err
	}
	// Nothing changed on the way, so only the trend tells which end is the tight one.
	last, lead := b.nearest(), slices.Index(b.bounding, true)
	if !first.Met {
		for !b.bounding[lead] || last.Checks[lead].Met {
			lead++
		}
	}
	hardens := func(i int) bool {
		x, y := first.Checks[i].excess, last.Checks[i].excess
		return y > x || y == x && last.isBusier(first) // with no loss at either end, more traffic is the tight one
	}
	if b.inward, b.slope = +1, 0; hardens(lead) {
		b.inward = -1
	}
	for i := range b.bounding {
		b.bounding[i] = b.bounding[i] && hardens(i) == hardens(lead)
	}
	if first.Met {
		return s.near(b, s.axis.end(-b.inward))
	}
	return s.near(b, s.axis.end(b.inward))
}

// near finds the boundary that another search put at about guess.
func (s *search) near(b boundary, guess float64) (boundary, error) {
	return s.locate(b, s.axis.snap(guess), 0.03*math.Abs(guess))
}

// A stride aims at where the slope puts the boundary, but goes at most mostLeap times as far as a
// blind one. After one that went beyond the solvers' reach, a search steps back mostRetreats times.
const mostLeap, mostRetreats = 2, 2

// locate strides from start until the outcome changes, and then closes in. Blind strides begin at
// distance and double.
func (s *search) locate(b boundary, start, distance float64) (boundary, error) {
	b.inside, b.outside = nil, nil
	var last *Trial
	least, retreats := s.axis.spacing(start)/4, 0
	for value := start; ; {
		err := s.place(&b, value)
		if errors.Is(err, errNoValue) && last != nil && retreats < mostRetreats {
			var ok bool
			if value, ok = s.axis.between(last.Value, value, 0.5); ok {
				retreats++
				continue
			}
		}
		if err != nil {
			return b, err
		}
		trial := s.tried[value]
		if b.learnSlope(last, trial); b.inside != nil && b.outside != nil {
			err = s.closeIn(&b, trial)
			return b, err
		}
		direction := b.inward
		if b.inside != nil {
			direction = -b.inward
		}
		if value == s.axis.end(direction) {
			return b, nil
		}
		stride := distance
		if aim := math.Abs(trial.against(b.bounding).excess) / b.slope; aim < math.Inf(1) {
			stride = min(max(aim, least), mostLeap*distance)
		}
		if last != nil && len(trial.overloads) > 0 && len(last.overloads) > 0 && !trial.isBusier(last) && !last.isBusier(trial) {
			stride = math.Inf(1) // no buffer on the way will help, and the large ones are dear
		}
		last, value = trial, s.axis.stride(value, direction, stride)
		moved := math.Abs(value - last.Value)
		distance, least = 2*max(distance, moved), 2*max(least, moved/16)
	}
}

// learnSlope takes the slope between two trials, unless their noise hides it.
func (b *boundary) learnSlope(from, to *Trial) {
	if from == nil {
		return
	}
	x, y := from.against(b.bounding), to.against(b.bounding)
	if fall := x.excess - y.excess; !(math.Abs(fall) < x.noise+y.noise) {
		if b.slope = fall / (to.Value - from.Value) * b.inward; !(b.slope > 0 && b.slope < math.Inf(1)) {
			b.slope = 0
		}
	}
}

func (s *search) place(b *boundary, value float64) error {
	trial, err := s.try(value)
	switch {
	case err != nil:
	case trial.against(b.bounding).met:
		b.inside = trial
	default:
		b.outside = trial
	}
	return err
}

// closeIn follows the slope from the last trial, and bisects where that leaves the bracket or
// its steps fail to shrink, as in Brent's method.
func (s *search) closeIn(b *boundary, last *Trial) error {
	older, old := math.Inf(1), math.Inf(1)
	for {
		step := b.inward * last.against(b.bounding).excess / b.slope
		share := (last.Value + step - b.outside.Value) / (b.inside.Value - b.outside.Value)
		if !(share >= 0 && share <= 1) || max(math.Abs(step), s.axis.spacing(last.Value)) > older/2 {
			share = 0.5
		}
		value, ok := s.axis.between(b.outside.Value, b.inside.Value, share)
		if !ok {
			return nil
		}
		if err := s.place(b, value); err != nil {
			return err
		}
		b.learnSlope(last, s.tried[value])
		older, old, last = old, math.Abs(value-last.Value), s.tried[value]
	}
}

// maxSureStrides bounds the runs spent on each end of the answer's interval.
const maxSureStrides = 5

// firstSure walks from a side of the boundary, away from it, to a trial whose intervals are
// clear of the limits. It returns nil if it finds none.
func (s *search) firstSure(b boundary, from *Trial, direction float64) (*Trial, error) {
	wantMet := direction == b.inward
	isSure := func(t *Trial) bool { o := t.against(b.bounding); return o.sure && o.met == wantMet }
	trial, distance := from, 0.01*math.Abs(from.Value)
	// A third more than the interval needs, since the next estimate has noise of its own.
	o := from.against(b.bounding)
	if aim := (4*o.noise/3 - math.Abs(o.excess)) / b.slope; aim > 0 && aim < math.Abs(from.Value)/2 {
		distance = aim
	}
	for stride := 0; !isSure(trial); stride++ {
		if stride == maxSureStrides || wantMet && trial.has(Check.isOutOfDepth) || trial.Value == s.axis.end(direction) {
			return nil, nil
		}
		value := s.axis.stride(trial.Value, direction, distance)
		for _, known := range s.trials() {
			if isSure(known) && (known.Value-trial.Value)*direction > 0 && (value-known.Value)*direction > 0 {
				value = known.Value
			}
		}
		distance = 2 * math.Abs(value-trial.Value)
		var err error
		if trial, err = s.try(value); err != nil {
			return nil, err
		}
	}
	return trial, nil
}
