package coupledports

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// leak is the probability of an exit that keeps a matrix regular where the queue has none.
const leak = 1e-100

// response tells what becomes of a queue that enters a layer from one side. A row is for the
// phase in which it enters.
type response struct {
	through, back markov.Matrix // by the phase in which it leaves on the other side, or on the same
	time, height  markov.Matrix // by phase: the starts that it spends inside, and those times its height above the lowest level
}

// layer is a run of levels. Two layers make one by the adding method of radiative transfer, so a
// run of n like levels takes log n steps by doubling. A geometric jump has no memory, so the phase
// is all that the queue carries across an edge.
type layer struct {
	width           int
	rising, sinking response
}

// level returns the layer of one level with those steps.
func (w walk) level(steps []step) layer {
	n := len(steps)
	up, down, stay, leave, stop := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	for i, s := range steps {
		up[i], down[i], stop[i] = s.up*w.time[i], s.down*w.time[i], 1/(1+s.more)
		leave[i], stay[i] = up[i]+down[i]+leak, max(0, 1-up[i]-down[i])
	}
	visits := markov.Mul(w.moves, markov.Visits(rowsTimes(stay, w.moves), leave))
	sinking := response{columnsTimes(visits, down), columnsTimes(visits, up), columnsTimes(visits, w.time), markov.New(n, n)}
	rising := response{rowsTimes(stop, sinking.back), rowsTimes(stop, sinking.through), rowsTimes(stop, sinking.time), sinking.height}
	for i, s := range steps {
		rising.through.Row(i)[i] += s.more * stop[i]
	}
	return layer{1, rising, sinking}
}

// floor returns the response of level 0, where a step down is an idle start.
func (w walk) floor(steps []step) response {
	steps = slices.Clone(steps)
	for i := range steps {
		steps[i].down = 0
	}
	return w.level(steps).sinking
}

// doubled returns two such layers, one upon the other.
func (l layer) doubled() layer {
	raised := func(r response) response {
		r.height = r.height.Clone()
		r.height.AddScaled(float64(l.width), r.time)
		return r
	}
	upper := layer{l.width, raised(l.rising), raised(l.sinking)}
	exit := markov.MulVec(l.rising.back, l.sinking.through.RowSums())
	floats.Add(exit, l.rising.through.RowSums())
	floats.AddConst(leak, exit)
	crossings := markov.Visits(markov.Mul(l.rising.back, l.sinking.back), exit)
	// inside follows the crossings of the middle edge, upwards and downwards.
	inside := func(first response, ups, downs markov.Matrix) response {
		r := response{time: first.time.Clone(), height: first.height.Clone()}
		r.time.AddProduct(ups, upper.rising.time)
		r.time.AddProduct(downs, l.sinking.time)
		r.height.AddProduct(ups, upper.rising.height)
		r.height.AddProduct(downs, l.sinking.height)
		return r
	}
	ups := markov.Mul(l.rising.through, crossings)
	downs := markov.Mul(ups, l.rising.back)
	rising := inside(l.rising, ups, downs)
	rising.through, rising.back = markov.Mul(ups, l.rising.through), plusProduct(l.rising.back, downs, l.sinking.through)

	ups = markov.Mul(markov.Mul(l.sinking.through, l.sinking.back), crossings)
	downs = plusProduct(l.sinking.through, ups, l.rising.back)
	sinking := inside(upper.sinking, ups, downs)
	sinking.through, sinking.back = markov.Mul(downs, l.sinking.through), plusProduct(l.sinking.back, ups, l.rising.through)
	return layer{2 * l.width, rising, sinking}
}

// upon returns the response of the layer to a sinking queue, when the levels below send it back with
// the matrix below. Its through counts the passages into those, and ups the passages out of them.
func (l layer) upon(below markov.Matrix) (r response, ups markov.Matrix) {
	exit := markov.MulVec(below, l.rising.through.RowSums())
	floats.AddConst(leak, exit)
	downs := markov.Mul(l.sinking.through, markov.Visits(markov.Mul(below, l.rising.back), exit))
	ups = markov.Mul(downs, below)
	return response{
		through: downs, back: plusProduct(l.sinking.back, ups, l.rising.through),
		time: plusProduct(l.sinking.time, ups, l.rising.time), height: plusProduct(l.sinking.height, ups, l.rising.height),
	}, ups
}

// plusProduct returns m + a × b.
func plusProduct(m, a, b markov.Matrix) markov.Matrix {
	sum := m.Clone()
	sum.AddProduct(a, b)
	return sum
}

func rowsTimes(scales []float64, m markov.Matrix) markov.Matrix {
	scaled := markov.New(m.Rows, m.Cols)
	scaled.AddRowScaled(scales, m)
	return scaled
}

func columnsTimes(m markov.Matrix, scales []float64) markov.Matrix {
	scaled := m.Clone()
	for row := range slices.Chunk(scaled.Data, m.Cols) {
		floats.Mul(row, scales)
	}
	return scaled
}
