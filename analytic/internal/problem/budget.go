package problem

// Budget limits the size of a computation. A solver compares it with a count that it makes
// beforehand, never with a clock, so that the result is the same on every machine.
type Budget struct {
	// Work is in floating-point operations, as markov.LevelsWork counts them. A core does
	// about 2e9 in a second.
	Work float64
	// Bytes is the most memory to hold at once.
	Bytes float64
	// Quick is set where a larger budget exists: that of `atmsim solve`.
	Quick bool
}

// QuickBudget is what one point of `atmsim run` may spend.
func QuickBudget() Budget { return Budget{Work: 4e9, Bytes: 256 << 20, Quick: true} }

// FullBudget is what one point of `atmsim solve` may spend.
func FullBudget() Budget { return Budget{Work: 2e11, Bytes: 2 << 30} }

// Part returns the budget of a computation that has that share of the work.
func (b Budget) Part(share float64) Budget {
	b.Work *= share
	return b
}

// Allows reports whether a computation fits.
func (b Budget) Allows(work, bytes float64) bool { return work <= b.Work && bytes <= b.Bytes }

// Tail returns the probability that an exact distribution without end may leave out. It lies so
// far below that of the furthest quantile that it moves none, even of a flow that is seldom sent.
func (p *Problem) Tail() float64 {
	level := 0.99
	for _, quantile := range p.Model.Quantiles {
		level = max(level, quantile)
	}
	return min(1e-10, 1e-8*(1-level))
}
