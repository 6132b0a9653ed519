package queue

import (
	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// A gap is an idle time I, which is 0 unless the last departure left the queue empty, and then
// a service time S, which is independent of all before it.

// idleTally sums over the departures of a slot.
type idleTally struct {
	rising [4]float64 // E[I (I+1) … (I+k)] / (k+1)!, for k from 0
	next   float64    // E[gap × the next gap's I]
}

// add counts one chain, with the law of its first three levels.
func (t *idleTally) add(s *transitions, law markov.Matrix, weight float64) {
	service, phases := s.node.Service, law.Cols
	// Phases that never lead to an arrival are transient, unless nothing arrives at all.
	waking := s.atLeast[1].RowSums()
	floats.AddConst(markov.Floor, waking)
	idle := markov.Visits(s.exactly[0], waking)

	emptying := markov.New(phases, phases)
	emptying.AddScaled(service, s.departing(1, 0))
	sleeping := markov.VecMul(law.Row(1), emptying)
	var slept [4][]float64
	for k := range slept {
		sleeping = markov.VecMul(sleeping, idle)
		slept[k] = sleeping
		t.rising[k] += weight * markov.Sum(sleeping)
	}

	// The next gap has an idle time only if this gap's cell is alone all through its service.
	begun := markov.VecMul(slept[0], s.staying(0, 1))
	for n := 1; n <= 2 && n < law.Rows; n++ {
		floats.AddScaled(begun, service, markov.VecMul(law.Row(n), s.departing(n, 1)))
	}
	lasting, ending := markov.New(phases, phases), s.atLeast[1].RowSums()
	if lasting.AddScaled(1-service, s.staying(1, 1)); s.node.Buffer == 1 {
		clear(ending)
	}
	floats.Scale(1-service, ending)
	floats.AddConst(service, ending)
	alone := markov.Visits(lasting, ending)
	timed := markov.VecMul(begun, alone)
	markov.AddVecMul(timed, slept[1], s.staying(0, 1))
	t.next += weight * floats.Dot(markov.VecMul(markov.VecMul(timed, alone), emptying), idle.RowSums())
}

func (t idleTally) gaps(throughput, service float64) *Gaps {
	if throughput == 0 {
		return nil
	}
	floats.Scale(1/throughput, t.rising[:])
	slots := 1 / service
	idle, serving := rawMoments(t.rising), rawMoments([4]float64{slots, slots * slots, slots * slots * slots, slots * slots * slots * slots})
	g := &Gaps{Moments: [4]float64{
		idle[0] + serving[0],
		idle[1] + 2*idle[0]*serving[0] + serving[1],
		idle[2] + 3*idle[1]*serving[0] + 3*idle[0]*serving[1] + serving[2],
		idle[3] + 4*idle[2]*serving[0] + 6*idle[1]*serving[1] + 4*idle[0]*serving[2] + serving[3],
	}}
	product, means := t.next/throughput, g.Moments[0]*idle[0]
	if !floats.EqualApprox([]float64{product / means}, []float64{1}, 1e-13) {
		g.Cov1 = product - means
	}
	return g
}

// rawMoments turns the moments E[X (X+1) … (X+k)] / (k+1)! into E[X] to E[X⁴].
func rawMoments(r [4]float64) [4]float64 {
	return [4]float64{r[0], 2*r[1] - r[0], 6*r[2] - 6*r[1] + r[0], 24*r[3] - 36*r[2] + 14*r[1] - r[0]}
}

// StreamGaps returns the gaps between the cells of a stream that has the matrices silent and
// sending, for no cell and one, and the steady state stationary.
func StreamGaps(silent, sending markov.Matrix, stationary []float64) Gaps {
	waiting := markov.Visits(silent, sending.RowSums())
	phase := markov.VecMul(stationary, sending)
	floats.Scale(1/markov.Sum(phase), phase)
	var rising [4]float64
	var product float64
	for k := range rising {
		phase = markov.VecMul(phase, waiting)
		if rising[k] = markov.Sum(phase); k == 1 {
			product = floats.Dot(markov.VecMul(phase, sending), waiting.RowSums())
		}
	}
	return Gaps{rawMoments(rising), product - rising[0]*rising[0]}
}
