package sources

import (
	"math"
)

// MAP is the Markovian arrival process in continuous time, with batches: at the rate D[k][i][j]
// per slot it moves from phase i to j and sends k cells. The diagonal of D[0] is negative, so that
// each row of D[0] + D[1] + … sums to 0.
type MAP struct{ D [][][]float64 }

// printedTolerance forgives the row sums of matrices that were printed to four digits. The
// diagonal of D0 is only checked: the other entries define the process.
const printedTolerance = 1e-3

// Describe implements Source.
func (s MAP) Describe() (Traits, error) {
	if err := s.check(); err != nil {
		return Traits{}, err
	}
	phases := len(s.D[0])
	m, isMMPP := &Modulated{Generator: newSquare(phases), Rates: make([]float64, phases)}, true
	for k, d := range s.D {
		for i, row := range d {
			for j, rate := range row {
				if j != i {
					m.Generator[i][j] += rate
					m.Generator[i][i] -= rate
				}
				m.Rates[i] += float64(k) * rate
				isMMPP = isMMPP && (k == 0 || rate == 0 || k == 1 && j == i)
			}
		}
		if k > 0 {
			m.Terms = append(m.Terms, Term{d, FixedBatch(k)})
		}
	}
	if isMMPP {
		m.Terms = nil
	}
	return describeModulated("d", m)
}

func (s MAP) check() error {
	if len(s.D) < 2 {
		return badParam("d", "needs two matrices or more: give d = [D0, D1, …]")
	}
	for k, d := range s.D {
		if err := checkSquare("d", d); err != nil {
			return err
		}
		if len(d) != len(s.D[0]) {
			return badParam("d", "D%d has %d rows but D0 has %d: give them all one size", k, len(d), len(s.D[0]))
		}
	}
	for i, own := range s.D[0] {
		var leaving float64
		for k, d := range s.D {
			for j, rate := range d[i] {
				if k == 0 && j == i {
					continue
				}
				if !(rate >= 0 && rate <= maxSwitching) {
					return badParam("d", "D%d has the rate %g in row %d, column %d: give 0 to %d per slot; "+
						"only the diagonal of D0 is negative", k, rate, i+1, j+1, maxSwitching)
				}
				leaving += rate
			}
		}
		if !(math.Abs(own[i]+leaving) <= printedTolerance*leaving) {
			return badParam("d", "row %d of D0 + D1 + … sums to %.6g per slot, not 0: make its diagonal entry in D0 %.9g per slot; "+
				`for probabilities per slot, use source = "dbmap"`, i+1, own[i]+leaving, -leaving)
		}
	}
	return nil
}

// Start implements Source.
func (s MAP) Start(copies int, stream *Stream) Generator {
	if m := described(s).Modulated; m.Terms == nil {
		return MMPP{m.Rates, m.Generator}.Start(copies, stream)
	}
	return startMarkov(s, copies, stream)
}
