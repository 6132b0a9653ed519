package traffic

import (
	"math"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// Copies returns the sum of that many independent units, in at most that many phases.
func Copies(unit Stream, units, most int) Stream {
	if units == 1 && unit.Phases() <= most {
		return unit
	}
	variance := Curve{}.Plus(float64(units), TrueVariance(unit))
	unit = unit.AsDescribed()
	if unit.Phases() == 2 && min(unit.Steady[0], unit.Steady[1]) > 0 && unit.Moves.At(0, 1)+unit.Moves.At(1, 0) < 1 {
		return countChain(unit, units, most).StandingFor(variance)
	}
	return doubled(unit.Shrunk(most), units, most).StandingFor(variance)
}

func doubled(unit Stream, units, most int) Stream {
	if units == 1 {
		return unit
	}
	sum := doubled(unit, units/2, most)
	if sum = Sum(sum, sum, most); units%2 == 1 {
		sum = Sum(sum, unit, most)
	}
	return sum
}

// countChain sums units of two phases. Its phase is the number of them in the busier one, on a grid
// where there are too many numbers. The chain is one of birth and death with the binomial steady
// state and a linear drift to the mean, so the rate has the exact exponential autocovariance; and
// it depends smoothly on the number of units.
func countChain(unit Stream, units, most int) Stream {
	busy, quiet := 0, 1
	if unit.Rates[0][1] > unit.Rates[0][0] {
		busy, quiet = 1, 0
	}
	n, mean := float64(units), float64(units)*unit.Steady[busy]
	counts, steady := countGrid(n, unit.Steady[busy], most)
	// flux[j] is the traffic between the points j and j+1 for a drift of 1 × the distance from the mean.
	flux, fastest := make([]float64, len(counts)), 0.0
	for j := range len(counts) - 1 {
		// Each tail is summed from its far end, which keeps its digits.
		for i, count := range counts {
			if (i <= j) == (counts[j] < mean) {
				flux[j] += steady[i] * math.Abs(count-mean) / (counts[j+1] - counts[j])
			}
		}
		fastest = max(fastest, flux[j]/min(steady[j], steady[j+1]))
	}
	// A step is cut into substeps so short that two moves in one are rare.
	const mostMoving = 0.02
	decay := -math.Log1p(-unit.Moves.At(0, 1) - unit.Moves.At(1, 0))
	halvings := max(0, int(math.Ceil(math.Log2(decay*fastest/mostMoving))))
	pace, moves := -math.Expm1(-math.Ldexp(decay, -halvings)), markov.Identity(len(counts))
	for j := range len(counts) - 1 {
		for _, move := range [][2]int{{j, j + 1}, {j + 1, j}} {
			chance := pace * flux[j] / steady[move[0]]
			moves.Set(move[0], move[1], chance)
			moves.Row(move[0])[move[0]] -= chance
		}
	}
	for range halvings {
		moves = markov.Mul(moves, moves)
	}
	cells := make([]markov.Law, len(counts))
	for j, count := range counts {
		cells[j] = Add(power(unit.Cells[busy], count), power(unit.Cells[quiet], n-count))
	}
	sum := New(moves, steady, cells, unit.Step)
	for _, p := range unit.Parts {
		own, rates := unit.PartRates(p), make([]float64, len(counts))
		for j, count := range counts {
			rates[j] = count*own[busy] + (n-count)*own[quiet]
		}
		sum.AddPart(p.Strand, rates, nil)
	}
	return sum
}

// countGrid returns at most that many evenly spaced values of a binomial count, with probabilities
// that keep its mean. It reaches further above the mean than below, since losses arise there.
func countGrid(n, p float64, most int) (counts, steady []float64) {
	const below, above, spare = 4, 7.5, 8 // deviations, and units for the skew of a small count
	low, high := 0.0, n
	if deviation := math.Sqrt(n * p * (1 - p)); n >= float64(most) {
		reach := min(above, float64(most)/2) // fewer points must not lie more than about a deviation apart
		low = max(0, n*p-min(below, reach)*deviation-1)
		high = min(n, n*p+reach*deviation+min(spare, float64(most)/2))
	}
	spacing := (high - low) / float64(most-1)
	if spacing <= 1 {
		low, spacing = math.Floor(low), 1
	}
	var mean float64
	for j := 0.0; j < float64(most) && low+j*spacing <= high+1e-9; j++ {
		count := min(n, low+j*spacing)
		if weight := math.Exp(combin.LogGeneralizedBinomial(n, count) + count*math.Log(p) + (n-count)*math.Log1p(-p)); weight > 1e-60 {
			counts, steady, mean = append(counts, count), append(steady, weight), mean+weight*count
		}
	}
	mean /= markov.Sum(steady)
	for j, count := range counts {
		if mean > n*p {
			counts[j] = count * n * p / mean
		} else if mean < n*p {
			counts[j] = n - (n-count)*(n-n*p)/(n-mean)
		}
	}
	return counts, markov.Law(steady).Normalised()
}

// power returns the law of the sum of that many independent counts, the last perhaps only by chance.
func power(law markov.Law, count float64) markov.Law {
	whole, part := math.Modf(max(0, count))
	sum := markov.Law{1 - part}
	sum.Add(part, law)
	sum = Shortened(sum)
	for n := int(whole); n > 0; n /= 2 {
		if n%2 == 1 {
			sum = Add(sum, law)
		}
		if n > 1 {
			law = Add(law, law)
		}
	}
	return sum
}
