package markov

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// The steady state is found as the expected number of visits to each state by a chain that is
// stopped with probability leak in each step. That is the long-run law to within leak × the
// chain's mixing time, also where it is periodic or has transient states or several closed
// classes. No pivot is zero, and as no count exceeds 1/leak, none overflows.
const leak = 1e-280

// Floor is the least probability that the kernels resolve. They return 0 for anything less.
const Floor = 1e-250

// Visits returns (I − moves)⁻¹, the expected visits to each state before the chain leaves
// them all, by Gauss–Jordan elimination with the pivots of Grassmann, Taksar and Heyman (GTH).
// exit[i] is the probability of leaving from state i; it stands in for the diagonal of moves,
// which is not read. Every state must lead to an exit.
func Visits(moves Matrix, exit []float64) Matrix {
	a, exit := moves.Clone(), slices.Clone(exit)
	for k := range a.Rows {
		row := a.Row(k)
		stay := 1 / (exit[k] + Sum(row[k+1:]))
		row[k] = 1
		floats.Scale(stay, row)
		leave := exit[k] * stay
		for i := range a.Rows {
			if enter := a.At(i, k); i != k && enter != 0 {
				a.Set(i, k, 0)
				AddScaled(a.Row(i), enter, row)
				exit[i] += enter * leave
			}
		}
	}
	return a
}

// Limit returns the long-run share of time in each state of a chain that begins with the law
// start, by GTH elimination. moves is a transition matrix or a generator: its diagonal is not read.
func Limit(moves Matrix, start []float64) []float64 {
	a, visits := moves.Clone(), slices.Clone(start)
	exit, pivots := slices.Repeat([]float64{leak}, a.Rows), make([]float64, a.Rows)
	for k := a.Rows - 1; k >= 0; k-- {
		onward := a.Row(k)[:k]
		pivots[k] = exit[k] + Sum(onward)
		floats.Scale(1/pivots[k], onward)
		leave := exit[k] / pivots[k]
		for i := range k {
			AddScaled(a.Row(i), a.At(i, k), onward)
			exit[i] += a.At(i, k) * leave
		}
		AddScaled(visits, visits[k], onward)
	}
	for k := range visits {
		visits[k] /= pivots[k]
		AddScaled(visits[k+1:], visits[k], a.Row(k)[k+1:])
	}
	normalise(visits)
	return visits
}

// normalise scales counts of visits to a law.
func normalise(visits []float64) {
	total := Sum(visits)
	for i := range visits {
		if visits[i] /= total; visits[i] < Floor {
			visits[i] = 0
		}
	}
}

// ClosedClasses returns the sets of states that the chain never leaves and keeps going round,
// each in rising order, and in the order of their first states.
func ClosedClasses(moves Matrix) [][]int {
	var classes [][]int
	component, components := strongComponents(moves)
	open := make([]bool, components)
	for i, c := range component {
		for j, move := range moves.Row(i) {
			open[c] = open[c] || move > 0 && component[j] != c
		}
	}
	place := slices.Repeat([]int{-1}, components)
	for i, c := range component {
		if open[c] {
			continue
		}
		if place[c] < 0 {
			place[c], classes = len(classes), append(classes, nil)
		}
		classes[place[c]] = append(classes[place[c]], i)
	}
	return classes
}

// strongComponents numbers the sets of states that reach one another, by Kosaraju's two
// searches. A graph library would first copy the matrix into maps, at many times the cost.
func strongComponents(moves Matrix) (component []int, count int) {
	var finished []int
	seen := make([]bool, moves.Rows)
	var forward, backward func(int)
	forward = func(i int) {
		seen[i] = true
		for j, move := range moves.Row(i) {
			if move > 0 && !seen[j] {
				forward(j)
			}
		}
		finished = append(finished, i)
	}
	component = slices.Repeat([]int{-1}, moves.Rows)
	backward = func(j int) {
		component[j] = count
		for i := range moves.Rows {
			if component[i] < 0 && moves.At(i, j) > 0 {
				backward(i)
			}
		}
	}
	for i := range seen {
		if !seen[i] {
			forward(i)
		}
	}
	for _, i := range slices.Backward(finished) {
		if component[i] < 0 {
			backward(i)
			count++
		}
	}
	return component, count
}
