package rare

import "math"

// jump is a twist of a single slot, which reaches the large steps that plain draws never take.
type jump struct {
	twist
	courses []course
	// The logarithms of the outlooks, by phase of each flow, at the slot's two ends.
	before, after []float64
	bonus         float64
	cells         float64 // about how many a twisted slot has
}

func newJump(t twist) *jump {
	j := &jump{twist: t, bonus: math.Expm1(t.theta)}
	for f, flow := range t.net.flows {
		k := flow.class.kernel(t.tilts[f])
		_, after := flow.class.cumulant(t.tilts[f], t.slots-1)
		c, before := course{k, make([]phaseOdds, len(after))}, make([]float64, len(after))
		for phase := range after {
			after[phase] = max(after[phase], 1e-30)
		}
		k.odds(c.odds, after, before)
		for phase := range after {
			j.before, j.after = append(j.before, math.Log(before[phase])+k.scale), append(j.after, math.Log(after[phase]))
		}
		j.courses = append(j.courses, c)
	}
	return j
}

// stepBeside takes a step, twisted or not, and returns how much likelier the jump makes it.
func (s *stepper) stepBeside(j *jump, x *state, twisted bool) (ratio float64) {
	s.lean = lean{port: none, bonus: j.bonus, active: twisted, ratio: 1}
	if len(j.ports) == 1 && s.net.target().ports > 1 {
		s.lean.port = j.ports[0]
		for _, port := range j.alike {
			if x.held[port] > x.held[s.lean.port] {
				s.lean.port = port
			}
		}
	}
	logRatio, courses := -dot(j.before, x.counts), s.plain
	if twisted {
		courses = j.courses
	}
	s.step(x, courses)
	for f, cells := range s.cells {
		if s.emitters[f].interval == 0 {
			logRatio += j.tilts[f] * float64(cells)
		}
	}
	s.lean.port = none
	return math.Exp(logRatio+dot(j.after, x.counts)) * s.lean.ratio
}

func dot(weights []float64, counts []int32) (sum float64) {
	for i, count := range counts {
		sum += weights[i] * float64(count)
	}
	return sum
}
