package fifo

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// levelMap turns a length of the queue that the arrivals describe into that of the true queue.
// It allows for all the variance that the description gets wrong, at any time scale. Gaussian
// traffic with the variance V(t) over t slots exceeds a level x with a probability that depends on
//
//	z(x) = min over t of (x + slack × t) / √V(t),
//
// so a level of the described traffic goes to the level that has the same z under the true V.
// The zero value changes nothing.
type levelMap struct {
	from, to []float64
	slack    float64
}

// described returns the variance of the arrivals and of the service, as the chains have it.
func (q Queue) described(a arrivals) traffic.Curve {
	within, net := traffic.Variances(a.cells), a.Chain
	net.Rates = [][]float64{make([]float64, a.Phases())}
	for i, serve := range a.serve {
		within[i], net.Rates[0][i] = within[i]+serve*(1-serve), a.cells[i].Moments()[1]-serve
	}
	return traffic.ChainVariance(net, within, q.Step)
}

// trueVariance is described for the traffic that the streams stand for.
func (q Queue) trueVariance() traffic.Curve {
	variance, free := traffic.TrueVariance(q.Streams()...), q.Capacity()*q.Step/q.Service
	for _, s := range q.Interruptions {
		share := q.Service * free / (1 - s.Load()*q.Step)
		variance = variance.Plus(share*share, traffic.TrueVariance(s))
	}
	return variance.Plus(free*q.Service*(1-q.Service)/q.Step, traffic.NewCurve(func(float64) float64 { return 1 }))
}

const (
	// overshoot is the distance by which a walk in whole cells passes a level that a Gaussian path
	// would only touch. It is about 0.6 deviations of a step.
	overshoot = 0.6
	// mostCorrection bounds the factor by which the map may change a variance.
	mostCorrection = 30
	// gridRatio is the step between the times, and between the levels, that the map is worked out for.
	gridRatio = 1.25
)

func (q Queue) levelMap(a arrivals) (m levelMap) {
	described, truth := q.described(a), q.trueVariance()
	// With little slack, the buffer and not the drift bounds the time that matters.
	slack := max(math.Abs(q.Capacity()-q.Load()), described.At(q.Step)/(2*q.rooms()[0]), 1e-9)
	m.slack = slack
	var times, model, real []float64
	// A link's rate is bounded, as Gaussian traffic's is not. So no level grows by more than the square of the variance does.
	differ, most := false, 1.0
	for t := q.Step; t < 1e12; t *= gridRatio {
		v := max(described.At(t), 1e-30)
		w := max(v/mostCorrection, min(v*mostCorrection, truth.At(t)))
		differ, most = differ || math.Abs(w/v-1) > 2e-3, max(most, w*w/(v*v))
		times, model, real = append(times, t), append(model, math.Sqrt(v*t)), append(real, math.Sqrt(w*t))
	}
	var origin float64
	for x := overshoot; differ && x < 1e10 && !q.Passes(); x *= gridRatio {
		z, level := math.Inf(1), math.Inf(-1)
		for n, t := range times {
			z = min(z, (x+slack*t)/model[n])
		}
		for n, t := range times {
			level = max(level, z*real[n]-slack*t)
		}
		if len(m.from) == 0 {
			origin = level
			m.from, m.to = []float64{0}, []float64{0}
			continue
		}
		last := len(m.from) - 1
		m.from, m.to = append(m.from, x-overshoot), append(m.to, max(min(level-origin, most*(x-overshoot)), m.to[last]+(x-overshoot-m.from[last])/mostCorrection))
	}
	return m
}

// interpolate is the identity where there are no points.
func interpolate(xs, ys []float64, x float64) float64 {
	if len(xs) == 0 || math.IsInf(x, 1) || x <= 0 {
		return x
	}
	n, _ := slices.BinarySearch(xs[:len(xs)-1], x)
	return ys[n-1] + (x-xs[n-1])*(ys[n]-ys[n-1])/(xs[n]-xs[n-1])
}

func (m levelMap) apply(level float64) float64 { return interpolate(m.from, m.to, level) }

// width returns that of a band of levels, such that neighbours still meet.
func (m levelMap) width(b Band) float64 {
	return max(0, m.apply(b.Mean+(b.Width+1)/2)-m.apply(b.Mean-(b.Width+1)/2)-1) * min(1, b.Mean)
}

// room returns the room with which the described queue loses what the true one does.
func (m levelMap) room(room float64) float64 { return 1 + interpolate(m.to, m.from, room-1) }

// shareOut mends the fates for whose residuals they are. A strand that is more regular than
// described finds fewer of its own cells in the queue, and so the others find more than the map
// says. Its excess is half its residual covariance, per cell, over twice the age of a busy period.
// To that come the cells that merged phases have overlooked.
func (m levelMap) shareOut(q Queue, fates []Fate, waiting float64, overlooked []float64) {
	covariances := make([]float64, len(fates))
	if len(m.from) > 0 {
		covariances = traffic.ResidualCovariances(q.Streams(), q.Step+2*waiting/m.slack)
	}
	for n, covariance := range covariances {
		// A clump that is larger than described cannot come faster than its links, so only a part counts.
		const felt = 0.4
		covariances[n] = min(covariance, felt*covariance) + 2*overlooked[n]*fates[n].Offered
	}
	mean, lost, rescaled := markov.Sum(covariances)/q.Load(), 0.0, 0.0
	for n, f := range fates {
		cells := (covariances[n]/f.Offered - mean) / 2
		wait := f.Delay.Mean() - f.Delay.Least
		factor := max(0.3, min(2, 1+traffic.Ratio(cells/q.Capacity(), wait)))
		fates[n].Delay, fates[n].Loss = f.Delay.Stretched(factor), f.Loss*factor
		lost, rescaled = lost+f.Offered*f.Loss, rescaled+f.Offered*fates[n].Loss
	}
	for n, f := range fates {
		fates[n].Loss = min(1, f.Loss*traffic.Ratio(lost, rescaled))
	}
}
