package rare

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/random"
)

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

// chooseJump takes the steepest of the likely twists, if its steps are often such as plain
// draws would hardly ever take.
func (s *splitter) chooseJump(ways []way, stream, crowdStream *random.Stream) {
	const likely, draws, bold, often = 5, 20000, 100, 1e-3
	steepest := likeliest(slices.Concat(ways...))
	top := steepest.bound
	for _, w := range ways {
		for _, peak := range w.peaks() {
			if peak.bound > top-likely && peak.theta > steepest.theta {
				steepest = peak
			}
		}
	}
	if crowd := s.crowdTwist(steepest.theta, crowdStream); crowd.bound > top {
		steepest = crowd
	}
	j, walk, found := newJump(steepest), newStepper(s.net, stream), 0
	x, leap := walk.start(0), newState(s.net, 0)
	for range draws {
		walk.step(x, walk.plain)
		if leap.copyFrom(x); walk.stepBeside(j, leap, true) > bold {
			found++
		}
		for _, cells := range walk.cells {
			j.cells += float64(cells) / draws
		}
	}
	if found > often*draws {
		s.jump = j
	}
}

// crowdTwist returns the twist of one slot at all ports, for a buffer that many ports fill
// with a little each. Their sum is then about normal, which gives theta and the bound.
func (s *splitter) crowdTwist(steepest float64, stream *random.Stream) twist {
	const leastPorts, slots = 8, 4000
	target := s.net.target()
	if target.ports < leastPorts || target.Buffer == 0 {
		return twist{bound: math.Inf(-1)}
	}
	walk, totals := newStepper(s.net, stream), make([]float64, slots)
	x := walk.start(0)
	for i := range totals {
		walk.step(x, walk.plain)
		totals[i] = float64(x.totals[0])
	}
	var mean, variance float64
	for _, total := range totals[slots/2:] {
		mean, variance = mean+total/(slots/2), variance+total*total/(slots/2)
	}
	variance = max(variance-mean*mean, 1e-9)
	room := max(float64(target.Buffer)-mean, 1)
	t := newOverflow(s.net, target.allPorts(), room).at(min(room/variance, steepest), 1, 0)
	t.bound = -room * room / (2 * variance)
	return t
}
