package pace

import (
	"math"
	"math/bits"
	"slices"
)

// The shares of runs, over the 5% that they may, whose intervals miss for want of overloads.
const (
	// AimedMisses is what an automatic run is lengthened to, and a warning recommends.
	AimedMisses = 0.007
	// ToleratedMisses is where the warning starts: coverage is about to fall below 90%, as it does
	// with 130 visits of exponential length.
	ToleratedMisses = 0.04
)

// scaleStep is the factor between one time scale and the next.
const scaleStep = 4

// server is a queue with its inputs, in the terms that its overloads depend on.
type server struct {
	capacity, load, room float64
	serviceNoise         float64
	// credit is the number of cells that pass before any waits, as a shaper's burst does.
	credit float64
	// weight is the share of the waiting that falls on the cells of interest, and copies the number of such servers.
	weight, copies float64
	inputs         []input
}

// input is identical units, of whose cells a share come to the server.
type input struct {
	*cachedUnit
	share float64
	units int
	// inStep is the number of copies that each unit stands for, which share its phases.
	inStep float64
}

// cachedUnit keeps a unit's laws, by time scale.
type cachedUnit struct {
	*unit
	id      int
	longest float64
	laws    []rateLaw
}

func (in input) lawAt(scale int) rateLaw {
	for len(in.laws) <= scale {
		in.laws = append(in.laws, in.unit.lawAt(smoothingAt(len(in.laws))))
	}
	return in.laws[scale].scaled(in.share*in.inStep, func(phase int) float64 {
		return in.inStep * in.share * (in.share*in.noise[phase] + (1-in.share)*in.clump*in.rates[phase])
	}).times(in.units)
}

// smoothingAt starts below a slot, where nothing is averaged out.
func smoothingAt(scale int) float64 { return math.Pow(scaleStep, float64(scale-1)) }

// scales is the number of time scales that the inputs span.
func (s server) scales() int {
	scales := 1
	for _, in := range s.inputs {
		for scaleStep*smoothingAt(scales) < in.longest {
			scales++
		}
	}
	return scales
}

// convolutions is about how many full ones visits takes. Those of a few phases cost little.
func (s server) convolutions() int {
	each := len(s.inputs) / 4
	for _, in := range s.inputs {
		each += max(bits.Len(uint(in.units))-4, 0)
	}
	return s.scales() * (each + 1)
}

// visits looks at the sources on each time scale in turn. Quicker changes are averaged out, and
// slower ones hold the queue in one state of the rate after another.
func (s server) visits() (delay, loss Visits) {
	busy := squaredUniform
	if slices.ContainsFunc(s.inputs, func(in input) bool { return in.longest > 0 && !in.regular }) {
		busy = squaredExponential
	}
	for scale := range s.scales() {
		var laws []rateLaw
		for _, in := range s.inputs {
			laws = append(laws, in.lawAt(scale))
		}
		law := sumOf(laws)
		waits, losses := s.inStates(law, busy)
		delay.add(waits)
		if loss.add(losses); scale == 0 {
			// The variance of the integral of a reflected Brownian motion, and that of light traffic.
			noise, spare := s.meanNoise(law), s.capacity-s.load
			level := min(noise/(2*spare), s.room/2)
			delay.noise = s.copies * s.weight * s.weight * (4*level*level*level*min(1/spare, s.room/noise) + noise*s.load/2)
		}
	}
	waits, losses := s.inBatches()
	delay.add(waits)
	loss.add(losses)
	return delay, loss
}

func (s server) meanNoise(law rateLaw) float64 {
	noise := s.serviceNoise + math.SmallestNonzeroFloat64
	for _, state := range law.states {
		noise += state.chance * state.noise
	}
	return noise
}

// inStates returns the visits to the states that take up half the spare capacity, or more.
func (s server) inStates(law rateLaw, busy shape) (waits, losses []visit) {
	spare, usualNoise := s.capacity-s.load, s.meanNoise(law)
	for _, state := range law.states {
		x := state.excess
		if x < spare/2 || state.fading == 0 {
			continue
		}
		// An excess that many units share ends when the first few of them change.
		drift := x - spare
		lasts := max(state.squares/state.fading*min(max(state.squares/(x*x), drift/x), 1), 1)
		height := law.queueAfter(lasts, drift, state.noise+s.serviceNoise)
		added := min(height, s.room) - min(law.queueAfter(lasts, -spare, usualNoise), s.room)
		rate, form := s.copies*state.chance/lasts*math.Exp(-s.credit/height), busy
		if (drift <= 0 || height > s.room) && busy.second > exponential.second {
			form = exponential // a queue that stops growing adds in proportion to the time
		}
		waits = append(waits, visit{rate, s.weight * added * (lasts + added/spare), form})
		if drift > 0 {
			losses = append(losses, visit{rate * math.Exp(-s.room/height), s.weight * height, exponential})
		}
	}
	return waits, losses
}

// queueAfter is the mean of a reflected Brownian motion from 0, at an exponential time. Quick
// changes of the rate count in its variance as far as they reach the capacity.
func (l rateLaw) queueAfter(time, drift, noise float64) float64 {
	if l.quickSpread > 0 {
		short := min(drift, 0)
		noise += l.quickVariance * math.Exp(-short*short/(2*l.quickSpread))
	}
	root := math.Sqrt(drift*drift + 2*noise/time)
	if drift < 0 {
		return noise / (root - drift) // the same, with no cancellation
	}
	return time * (root + drift) / 2
}

// inBatches returns the visits that one long batch makes.
func (s server) inBatches() (waits, losses []visit) {
	for _, in := range s.inputs {
		for _, b := range in.batches {
			// A batch scatters over the ports, and a packet takes one.
			rate, size := s.copies*float64(in.units)*in.inStep*b.rate, b.size*in.share-s.credit
			if in.clump > 1 {
				rate, size = rate*in.share, b.size-s.credit
			}
			held := max(min(size, s.room), 0)
			waits = append(waits, visit{rate, s.weight * held * held / (2 * (s.capacity - s.load)), constant})
			losses = append(losses, visit{rate, s.weight * (size - s.room), constant})
		}
	}
	return waits, losses
}
