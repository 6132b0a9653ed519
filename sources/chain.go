package sources

import "gonum.org/v1/gonum/floats"

// Chain describes a slotted source as a discrete batch Markovian arrival process (D-BMAP).
// One copy of the source is the sum of Units independent units, each of which follows the
// chain. The usual matrices are D[k] = Σ term.Moves × term.Cells.Prob(k), over the Terms,
// which keeps an unbounded batch exact.
type Chain struct {
	Units      int       // at least 1
	Terms      []Term    // the ways in which a unit can pass a slot
	Stationary []float64 // the steady state of one unit's phase
}

// Term is one way through a slot: from phase i a unit takes it and ends in phase j with
// probability Moves[i][j], and then sends Cells. The Moves of all terms add up to a
// stochastic matrix.
type Term struct {
	Moves [][]float64
	Cells Batch
}

// Modulated describes a continuous-time source as a Markov-modulated Poisson process or, with
// Terms, as a batch Markovian arrival process (BMAP).
type Modulated struct {
	Generator  [][]float64 // rates of phase change per slot; each row sums to 0
	Rates      []float64   // mean cells per slot in each phase
	Stationary []float64   // the steady state of the phase
	// Terms, if there are any, replace the Poisson arrivals: at the rate Moves[i][j], the source
	// goes from phase i to j, which may be i, and sends Cells. Generator includes these moves.
	Terms []Term
}

// sumTerms returns Σ term.Moves × weight(term.Cells).
func sumTerms(terms []Term, weight func(Batch) float64) [][]float64 {
	sum := newSquare(len(terms[0].Moves))
	for _, term := range terms {
		w := weight(term.Cells)
		for i, row := range term.Moves {
			floats.AddScaled(sum[i], w, row)
		}
	}
	return sum
}

func sumMoves(terms []Term) [][]float64 { return sumTerms(terms, func(Batch) float64 { return 1 }) }

// terms returns the Terms, or the one that stands for the Poisson arrivals.
func (m *Modulated) terms() []Term {
	if len(m.Terms) > 0 {
		return m.Terms
	}
	moves := newSquare(len(m.Rates))
	for i, rate := range m.Rates {
		moves[i][i] = rate
	}
	return []Term{{Moves: moves}}
}

// emitting returns the terms of a unit that, in phase i, sends a batch with probability emit[i].
func emitting(transitions [][]float64, emit []float64, batch Batch) []Term {
	silent, sending := newSquare(len(emit)), newSquare(len(emit))
	for i, row := range transitions {
		floats.ScaleTo(silent[i], 1-emit[i], row)
		floats.ScaleTo(sending[i], emit[i], row)
	}
	return []Term{{silent, FixedBatch(0)}, {sending, batch}}
}

// describeChain completes the chain of the terms; key names the parameter that holds its moves.
func describeChain(key string, units int, terms []Term) (Traits, error) {
	c := &Chain{Units: units, Terms: terms}
	phases, err := analysePhases(key, sumMoves(terms))
	if err != nil {
		return Traits{}, err
	}
	c.Stationary = phases.stationary
	cells, squares := sumTerms(terms, Batch.Mean), sumTerms(terms, Batch.meanSquare)
	mean, landing := make([]float64, len(cells)), make([]float64, len(cells))
	var load, square, peak float64
	for i, p := range c.Stationary {
		mean[i] = floats.SumCompensated(cells[i])
		floats.AddScaled(landing, p, cells[i])
		load += p * mean[i]
		square += p * floats.SumCompensated(squares[i])
		if mean[i] > 0 {
			peak = max(peak, floats.SumCompensated(squares[i])/mean[i])
		}
	}
	surplus, timeScale := phases.deviation(mean)
	n := float64(units)
	return Traits{
		Load: n * load, TimeScale: timeScale, Peak: peak, Chain: c,
		Variance: n * max(0, square-load*load+2*floats.Dot(landing, surplus)),
	}, nil
}
