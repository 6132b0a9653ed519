package sources

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// sumTolerance forgives probabilities typed to six digits, such as three times 0.333333.
// What passes is scaled to sum to 1 exactly.
const sumTolerance = 2e-6

const maxPhases = 1000

func newSquare(n int) [][]float64 {
	cells, rows := make([]float64, n*n), make([][]float64, n)
	for i := range rows {
		rows[i] = cells[i*n : (i+1)*n : (i+1)*n]
	}
	return rows
}

func checkSquare(key string, m [][]float64) error {
	if len(m) == 0 || len(m) > maxPhases {
		return badParam(key, "the matrix has %d rows: give one for each phase, from 1 to %d", len(m), maxPhases)
	}
	for i, row := range m {
		if len(row) != len(m) {
			return badParam(key, "row %d has %d entries but the matrix has %d rows: make it square", i+1, len(row), len(m))
		}
	}
	return nil
}

func checkPerPhase(key string, values []float64, phases int, check func(string, float64) error) error {
	if len(values) != phases {
		return badParam(key, "has %d entries but there are %d phases: give one for each", len(values), phases)
	}
	return checkEach(key, values, check)
}

func checkEach(key string, values []float64, check func(string, float64) error) error {
	for _, v := range values {
		if err := check(key, v); err != nil {
			return err
		}
	}
	return nil
}

func checkDistribution(key, what string, p []float64) error {
	if err := checkEach(key, p, checkProbability); err != nil {
		return err
	}
	return checkSum(key, what, floats.SumCompensated(p))
}

func checkSum(key, what string, sum float64) error {
	if math.Abs(sum-1) > sumTolerance {
		return badParam(key, "%s sums to %.9g: its probabilities must sum to 1", what, sum)
	}
	return nil
}

// stochastic checks a transition matrix and returns a copy whose rows sum to 1 exactly.
func stochastic(key string, m [][]float64) ([][]float64, error) {
	if err := checkSquare(key, m); err != nil {
		return nil, err
	}
	scaled := make([][]float64, len(m))
	for i, row := range m {
		if err := checkDistribution(key, fmt.Sprint("row ", i+1), row); err != nil {
			return nil, err
		}
		scaled[i] = slices.Clone(row)
		floats.Scale(1/floats.SumCompensated(row), scaled[i])
	}
	return scaled, nil
}
