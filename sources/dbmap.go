package sources

import (
	"cmp"
	"fmt"

	"gonum.org/v1/gonum/floats"
)

// DBMAP is the discrete batch Markovian arrival process. Give either D, where D[k][i][j] is the
// probability of k cells and a move from phase i to j; or Transitions with Poisson, the mean
// of a Poisson number of cells per slot in each phase.
type DBMAP struct {
	D           [][][]float64
	Transitions [][]float64
	Poisson     []float64
}

// maxPoissonPhases is lower than maxPhases because each mean takes a whole matrix.
const maxPoissonPhases = 200

// Describe implements Source.
func (s DBMAP) Describe() (Traits, error) {
	switch {
	case len(s.D) > 0 && len(s.Transitions)+len(s.Poisson) > 0:
		return Traits{}, badParam("d", "give either d, or transitions with poisson, not both")
	case len(s.D) > 0:
		return s.describeListed()
	case len(s.Transitions) == 0:
		return Traits{}, badParam("d", "is missing: give d = [D0, D1, …], or transitions with poisson")
	case len(s.Transitions) > maxPoissonPhases:
		return Traits{}, badParam("transitions", "has %d phases: with poisson, use at most %d", len(s.Transitions), maxPoissonPhases)
	}
	moves, err := stochastic("transitions", s.Transitions)
	if err = cmp.Or(err, checkPerPhase("poisson", s.Poisson, len(moves), checkRate)); err != nil {
		return Traits{}, err
	}
	terms := make([]Term, len(moves))
	for i, row := range moves {
		terms[i] = Term{newSquare(len(moves)), poissonBatch(s.Poisson[i])}
		copy(terms[i].Moves[i], row)
	}
	return describeChain("transitions", 1, terms)
}

func (s DBMAP) describeListed() (Traits, error) {
	sums := make([]float64, len(s.D[0]))
	for k, d := range s.D {
		if err := checkSquare("d", d); err != nil {
			return Traits{}, err
		}
		if len(d) != len(sums) {
			return Traits{}, badParam("d", "D%d has %d rows but D0 has %d: give them all one size", k, len(d), len(sums))
		}
		for i, row := range d {
			if err := checkEach("d", row, checkProbability); err != nil {
				return Traits{}, err
			}
			sums[i] += floats.SumCompensated(row)
		}
	}
	for i, sum := range sums {
		if err := checkSum("d", fmt.Sprintf("row %d of D0 + D1 + …", i+1), sum); err != nil {
			return Traits{}, err
		}
	}
	terms := make([]Term, len(s.D))
	for k, d := range s.D {
		terms[k] = Term{newSquare(len(d)), FixedBatch(k)}
		for i, row := range d {
			floats.ScaleTo(terms[k].Moves[i], 1/sums[i], row)
		}
	}
	return describeChain("d", 1, terms)
}

// Start implements Source.
func (s DBMAP) Start(copies int, stream *Stream) Generator { return startMarkov(s, copies, stream) }
