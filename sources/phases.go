package sources

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// phaseProcess is the Markov chain that modulates a source. Only the moves between different
// phases matter here, so a transition matrix and a generator are treated alike.
// The solvers have kernels of their own: a fault in either shows as a disagreement.
type phaseProcess struct {
	moves      [][]float64
	stationary []float64
}

func analysePhases(key string, moves [][]float64) (phaseProcess, error) {
	anchor, stranded := recurrentPhase(moves)
	if stranded >= 0 {
		return phaseProcess{}, badParam(key, "the chain has no unique steady state: phases %d and %d "+
			"never lead to each other; give a move between them a chance above 0", min(anchor, stranded)+1, max(anchor, stranded)+1)
	}
	return phaseProcess{moves, steadyState(moves, anchor)}, nil
}

// recurrentPhase returns a phase of a closed class, and a phase that cannot reach it or -1.
func recurrentPhase(moves [][]float64) (anchor, stranded int) {
	leads := make([]bool, len(moves))
	var markFeeders func(to int)
	markFeeders = func(to int) {
		leads[to] = true
		for from := range moves {
			if !leads[from] && moves[from][to] > 0 {
				markFeeders(from)
			}
		}
	}
	// The last root of a search against the arrows lies in a closed class.
	for i := range moves {
		if !leads[i] {
			anchor = i
			markFeeders(i)
		}
	}
	clear(leads)
	markFeeders(anchor)
	return anchor, slices.Index(leads, false)
}

// steadyState censors the phases one by one without subtraction. The anchor, which every
// phase reaches, goes last, so that transient phases cause no division by zero.
func steadyState(moves [][]float64, anchor int) []float64 {
	n := len(moves)
	a := newSquare(n)
	for i := range a {
		for j := range a {
			a[i][j] = moves[(i+anchor)%n][(j+anchor)%n]
		}
	}
	for k := n - 1; k > 0; k-- {
		out := floats.SumCompensated(a[k][:k])
		for i := range k {
			if a[i][k] /= out; a[i][k] > 0 {
				floats.AddScaled(a[i][:k], a[i][k], a[k][:k])
			}
		}
	}
	weight := make([]float64, n)
	weight[0] = 1
	for k := 1; k < n; k++ {
		for i := range k {
			weight[k] += weight[i] * a[i][k]
		}
		floats.Scale(1/floats.SumCompensated(weight), weight)
	}
	return append(weight[n-anchor:], weight[:n-anchor]...)
}

// deviation returns, for each starting phase, the cells sent above the mean over all future
// time, when phase i sends rate[i] per slot; and the time over which that surplus builds up.
func (p phaseProcess) deviation(rate []float64) (surplus []float64, timeScale float64) {
	n := len(rate)
	load := floats.Dot(p.stationary, rate)
	system, excess := mat.NewDense(n, n, nil), mat.NewVecDense(n, nil)
	var pace float64
	for i, row := range p.moves {
		for j, move := range row {
			if j != i {
				system.Set(i, j, -move)
				system.Set(i, i, system.At(i, i)+move)
			}
		}
		pace = max(pace, system.At(i, i))
		excess.SetVec(i, rate[i]-load)
	}
	surplus = make([]float64, n)
	if pace == 0 || floats.Max(rate)-floats.Min(rate) <= 1e-12*load {
		return surplus, 1
	}
	for i := range n {
		floats.AddScaled(system.RawRowView(i), pace, p.stationary)
	}
	// A poor condition number only blurs a figure that guides run lengths.
	_ = mat.NewVecDense(n, surplus).SolveVec(system, excess)
	var slow, fast float64
	for i, weight := range p.stationary {
		slow += weight * surplus[i] * surplus[i]
		fast += weight * surplus[i] * excess.AtVec(i)
	}
	if timeScale = slow / fast; math.IsNaN(timeScale) || fast <= 0 {
		return surplus, 1
	}
	return surplus, max(1, timeScale)
}
