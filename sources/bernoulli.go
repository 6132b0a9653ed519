package sources

import "cmp"

// Bernoulli sends a Batch in each slot with probability P. It is also the data source,
// where P is the packet rate and Batch the packet length in cells.
type Bernoulli struct {
	P     float64
	Batch Batch
}

// Describe implements Source.
func (b Bernoulli) Describe() (Traits, error) {
	if err := cmp.Or(checkProbability("p", b.P), b.Batch.check("batch")); err != nil {
		return Traits{}, err
	}
	return describeChain("p", 1, emitting([][]float64{{1}}, []float64{b.P}, b.Batch))
}

// Start implements Source.
func (b Bernoulli) Start(copies int, stream *Stream) Generator {
	return IBP{StayOn: 1, Emit: b.P, Batch: b.Batch}.Start(copies, stream)
}
