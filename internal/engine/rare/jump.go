package rare

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/internal/base/random"
)

// bold is how much likelier a jump makes a step that plain draws would hardly ever take.
const bold = 100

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

// stepBeside takes a step, twisted by the jump with that index or by none. It returns how much
// likelier each jump makes that step, in a list that the next call overwrites.
func (s *stepper) stepBeside(jumps []*jump, x *state, drawn int) (ratios []float64) {
	s.leans, s.ratios = s.leans[:0], s.ratios[:0]
	for i, j := range jumps {
		s.leans = append(s.leans, lean{port: j.leaningPort(x), bonus: j.bonus, active: i == drawn, ratio: 1})
		s.ratios = append(s.ratios, -dot(j.before, x.counts))
	}
	if drawn == none {
		s.step(x, s.plain)
	} else {
		s.step(x, jumps[drawn].courses)
	}
	for i, j := range jumps {
		logRatio := s.ratios[i]
		for f, cells := range s.cells {
			if cells > 0 && s.emitters[f].interval == 0 {
				logRatio += j.tilts[f] * float64(cells)
			}
		}
		s.ratios[i] = math.Exp(logRatio+dot(j.after, x.counts)) * s.leans[i].ratio
	}
	s.leans = s.leans[:0]
	return s.ratios
}

// leaningPort returns the longest queue of those that share the jump's way, or none.
func (j *jump) leaningPort(x *state) int {
	if len(j.ports) > 1 || j.net.target().ports == 1 {
		return none
	}
	longest := j.ports[0]
	for _, port := range j.alike {
		if x.held[port] > x.held[longest] {
			longest = port
		}
	}
	return longest
}

func dot(weights []float64, counts []int32) (sum float64) {
	for i, count := range counts {
		sum += weights[i] * float64(count)
	}
	return sum
}

func mean(values []float64) (sum float64) {
	for _, v := range values {
		sum += v
	}
	return sum / float64(len(values))
}

// chooseJumps tries the steepest of the likely twists, and then those of every other way to a
// loss: a rare batch for one port is no step on the way of another.
func (s *splitter) chooseJumps(ways []way, stream, crowdStream *random.Stream) {
	const likely, draws = 5, 20000
	steepest := likeliest(slices.Concat(ways...))
	top := steepest.bound
	var others []twist
	for _, w := range ways {
		peaks := w.peaks()
		for _, peak := range peaks {
			if peak.bound > top-likely && peak.theta > steepest.theta {
				steepest = peak
			}
		}
		// The bounds of a single large batch may rise into the peak of a slower way.
		if others = append(others, peaks...); len(w) > 0 && w[0].slots == 1 && peaks[0].slots > 1 {
			others = append(others, w[0])
		}
	}
	if crowd := s.crowdTwist(steepest.theta, crowdStream); crowd.bound > top {
		steepest, top = crowd, crowd.bound
	}
	s.tryJump(steepest, draws, stream)
	for _, t := range others {
		if t.bound > top-wayRange && (t.overflow != steepest.overflow || t.slots != steepest.slots) {
			s.tryJump(t, draws/4, crowdStream)
		}
	}
}

// tryJump adds the jump of a twist, if its steps are often such as plain draws and the jumps so
// far would hardly ever take.
func (s *splitter) tryJump(t twist, draws int, stream *random.Stream) {
	const often = 1e-3
	j, last := newJump(t), len(s.jumps)
	jumps, walk, found := append(slices.Clip(s.jumps), j), newStepper(s.net, stream), 0
	x, leap := walk.start(0), newState(s.net, 0)
	for range draws {
		walk.step(x, walk.plain)
		leap.copyFrom(x)
		if ratios := walk.stepBeside(jumps, leap, last); ratios[last] > bold*(1+floats.SumCompensated(ratios[:last])) {
			found++
		}
		for _, cells := range walk.cells {
			j.cells += float64(cells) / float64(draws)
		}
	}
	if float64(found) > often*float64(draws) {
		s.jumps = jumps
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
