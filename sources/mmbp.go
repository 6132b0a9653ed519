package sources

import "cmp"

// MMBP is the Markov-modulated Bernoulli process: in phase i it sends a Batch with
// probability Emit[i], and then moves to phase j with probability Transitions[i][j].
type MMBP struct {
	Transitions [][]float64
	Emit        []float64
	Batch       Batch
}

// Describe implements Source.
func (s MMBP) Describe() (Traits, error) {
	moves, err := stochastic("transitions", s.Transitions)
	if err = cmp.Or(err, checkPerPhase("emit", s.Emit, len(moves), checkProbability), s.Batch.check("batch")); err != nil {
		return Traits{}, err
	}
	return describeChain("transitions", 1, emitting(moves, s.Emit, s.Batch))
}

// Start implements Source.
func (s MMBP) Start(copies int, stream *Stream) Generator {
	if len(s.Emit) != 2 {
		return startMarkov(s, copies, stream)
	}
	moves, _ := stochastic("transitions", s.Transitions) // Start is called only on a valid source
	return startTwoPhase(IBP{StayOn: moves[1][1], StayOff: moves[0][0], Emit: s.Emit[1], Batch: s.Batch}, s.Emit[0], copies, stream)
}
