package queue

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	switching "github.com/atmsim/atmsim/switch"
)

// tally sums, per slot, what becomes of a flow's cells. An admitted cell has some cells before
// it in the queue, and so leaves after that many services and its own.
type tally struct {
	offered, lost float64
	// before[0][n] counts the slotted cells admitted with n before them, and before[1] the
	// continuous-time ones.
	before [2]markov.Law
	// These are sums over the admitted cells: of the number before each to the powers 0, 1
	// and 2; of its wait for the boundary; of that squared; and of the wait times the number.
	moments                       [3]float64
	wait, waitSquared, waitBefore float64
}

func (t *tally) add(other tally) {
	t.offered, t.lost = t.offered+other.offered, t.lost+other.lost
	t.before[0].Add(1, other.before[0])
	t.before[1].Add(1, other.before[1])
	floats.Add(t.moments[:], other.moments[:])
	t.wait, t.waitSquared, t.waitBefore = t.wait+other.wait, t.waitSquared+other.waitSquared, t.waitBefore+other.waitBefore
}

// seenOnArrival is what the arrivals of a slot find after its departure: held[i][n] is the probability
// of n cells in phase i, at the boundaries where room cells fit in all.
type seenOnArrival struct {
	held []markov.Law
	room int
	// moments are those of held, with any levels that it does not list. Only an unlimited buffer has them.
	moments [][3]float64
}

// arrivalLaws turns the law of the observed level and the phase, with its weight in a mixture, into
// what arrivals find.
func arrivalLaws(node switching.Node, law markov.Matrix, weight float64) []seenOnArrival {
	levels := law.Transposed()
	left, stayed := seenOnArrival{room: roomAfterDeparture(node)}, seenOnArrival{room: node.Buffer}
	for i := range levels.Rows {
		var departed, waiting markov.Law
		departed.Add(weight*node.Service, levels.Row(i)[1:])
		waiting.Add(weight*(1-node.Service), levels.Row(i))
		waiting[0] = weight * levels.At(i, 0)
		if node.Buffer == 0 || left.room == stayed.room {
			waiting.Add(1, departed)
		}
		left.held, stayed.held = append(left.held, departed.Trimmed()), append(stayed.held, waiting.Trimmed())
	}
	if node.Buffer == 0 || left.room == stayed.room {
		return []seenOnArrival{stayed}
	}
	return []seenOnArrival{left, stayed}
}

// unlimitedArrivalLaw is arrivalLaws for an unlimited buffer.
func unlimitedArrivalLaw(node switching.Node, law markov.UnlimitedLaw, weight float64) seenOnArrival {
	f := arrivalLaws(node, law.Levels, weight)[0]
	if f.room = math.MaxInt32; law.Cut {
		f.room = law.Levels.Rows - 1
	}
	for i, busy := range law.Moments[0] {
		mean, square := law.Moments[1][i], law.Moments[2][i]
		f.moments = append(f.moments, [3]float64{
			weight * (law.Levels.At(0, i) + busy), weight * (mean - node.Service*busy), weight * (square - node.Service*(2*mean-busy)),
		})
	}
	return f
}

// admit counts the cells that come in the given positions and find f.
func (t *tally) admit(cells positions, f seenOnArrival) {
	timed := cells.waits[0] != nil
	for i, law := range cells.laws {
		if len(law) == 0 {
			continue
		}
		admitted := f.admitted(i, law)
		moments := f.momentsOf(i, law, admitted)
		lost := f.lost(i, law)
		t.offered, t.lost = t.offered+moments[0]+lost, t.lost+lost
		floats.Add(t.moments[:], moments[:])
		if !timed {
			t.before[0].Add(1, admitted)
			continue
		}
		t.before[1].Add(1, admitted)
		waits, squares := f.weighted(i, cells.waits[0][i]), f.weighted(i, cells.waits[1][i])
		t.wait, t.waitBefore, t.waitSquared = t.wait+waits[0], t.waitBefore+waits[1], t.waitSquared+squares[0]
	}
}

func (f seenOnArrival) admitted(phase int, positions markov.Law) markov.Law {
	return markov.Convolve(f.held[phase], positions, f.room-1)
}

func (f seenOnArrival) lost(phase int, positions markov.Law) (lost float64) {
	if f.moments != nil {
		return 0
	}
	behind := positions.AtLeast()
	for n, p := range f.held[phase] {
		lost += p * behind.At(f.room-n)
	}
	return lost
}

func (f seenOnArrival) weighted(phase int, positions markov.Law) [3]float64 {
	if f.moments != nil {
		return f.momentsOf(phase, positions, nil)
	}
	return f.admitted(phase, positions).Moments()
}

// momentsOf returns the moments of admitted, with what an unlimited buffer leaves unlisted.
func (f seenOnArrival) momentsOf(phase int, positions, admitted markov.Law) [3]float64 {
	if f.moments == nil {
		return admitted.Moments()
	}
	a, b := f.moments[phase], positions.Moments()
	return [3]float64{a[0] * b[0], a[1]*b[0] + a[0]*b[1], a[2]*b[0] + 2*a[1]*b[1] + a[0]*b[2]}
}

// leastLoss is the least loss that is not given as 0. Below it, levels rarer than markov.Floor matter.
const leastLoss = 1e10 * markov.Floor

// measures returns all but the law of the delay.
func (t tally) measures(service float64) Measures {
	m := Measures{Load: t.offered, Throughput: t.moments[0]}
	if t.lost > leastLoss*t.offered {
		m.Loss = t.lost / t.offered
	}
	if m.Throughput == 0 {
		return m
	}
	// A service has the mean 1/service and the variance (1 − service)/service².
	services, squares := t.moments[1]+t.moments[0], t.moments[2]+2*t.moments[1]+t.moments[0]
	m.Occupancy = services / service
	m.Delay = (m.Occupancy + t.wait) / m.Throughput
	square := (squares+(1-service)*services)/(service*service) + 2*(t.waitBefore+t.wait)/service + t.waitSquared
	m.DelayStdDev = math.Sqrt(markov.Variance(m.Delay, square/m.Throughput))
	return m
}
