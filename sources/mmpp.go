package sources

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Poisson sends Load cells per slot at independent moments in continuous time.
type Poisson struct{ Load float64 }

func (p Poisson) mmpp() MMPP { return MMPP{Rates: []float64{p.Load}, Generator: [][]float64{{0}}} }

// Describe implements Source.
func (p Poisson) Describe() (Traits, error) {
	if err := checkRate("load", p.Load); err != nil {
		return Traits{}, err
	}
	return p.mmpp().Describe()
}

// Start implements Source.
func (p Poisson) Start(copies int, stream *Stream) Generator { return p.mmpp().Start(copies, stream) }

// MMPP is the Markov-modulated Poisson process, in continuous time: it sends Rates[i] cells
// per slot in phase i, and moves to phase j at the rate Generator[i][j]. Each row sums to 0.
type MMPP struct {
	Rates     []float64
	Generator [][]float64
}

// maxSwitching bounds the phase changes per slot, each of which the simulator must draw.
const maxSwitching = 1000

// Describe implements Source.
func (s MMPP) Describe() (Traits, error) {
	if err := cmp.Or(checkSquare("generator", s.Generator), checkPerPhase("rates", s.Rates, len(s.Generator), checkRate)); err != nil {
		return Traits{}, err
	}
	generator := newSquare(len(s.Rates))
	for i, row := range s.Generator {
		for j, rate := range row {
			if j == i {
				continue
			}
			if !(rate >= 0 && rate <= maxSwitching) {
				return Traits{}, badParam("generator", "the rate from phase %d to %d is %g: give 0 to %d per slot", i+1, j+1, rate, maxSwitching)
			}
			generator[i][j] = rate
			generator[i][i] -= rate
		}
		if want := generator[i][i]; !(math.Abs(row[i]-want) <= -want*sumTolerance) {
			return Traits{}, badParam("generator", "row %d sums to %.9g, not 0: make its diagonal entry %.9g", i+1, row[i]-want, want)
		}
	}
	return describeModulated("generator", &Modulated{Generator: generator, Rates: slices.Clone(s.Rates)})
}

// describeModulated completes m; key names the parameter that holds its moves.
func describeModulated(key string, m *Modulated) (Traits, error) {
	phases, err := analysePhases(key, m.Generator)
	if err != nil {
		return Traits{}, err
	}
	m.Stationary = phases.stationary
	surplus, timeScale := phases.deviation(m.Rates)
	terms := m.terms()
	cells, squares := sumTerms(terms, Batch.Mean), sumTerms(terms, Batch.meanSquare)
	var variance float64
	for i, p := range m.Stationary {
		variance += p * (floats.SumCompensated(squares[i]) + 2*floats.Dot(cells[i], surplus))
	}
	return Traits{
		Load: floats.Dot(m.Stationary, m.Rates), Continuous: true, TimeScale: timeScale,
		Peak: floats.Max(m.Rates) + terms[len(terms)-1].Cells.Mean() - 1, Variance: max(0, variance), Modulated: m,
	}, nil
}

// Start implements Source.
func (s MMPP) Start(copies int, stream *Stream) Generator {
	unit := newMarkovUnit(described(s), stream)
	if cells, changes, _ := unit.pace(); changes*(countedChangeCost+countedPhaseCost*float64(len(s.Rates))) > cells {
		return startMarkov(s, copies, stream)
	}
	return &builtIn{CellWriter: newMMPPCounts(unit, copies)}
}

// What a change costs where the copies in each phase are counted, and what each phase adds to that,
// beside a cell where each copy is followed on its own.
const countedChangeCost, countedPhaseCost = 0.9, 0.05
