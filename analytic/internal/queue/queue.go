// Package queue solves one multiplexer exactly. Its inputs are independent: slotted streams
// (D-BMAPs) and continuous-time ones (BMAPs, such as the MMPP), in any mix.
package queue

import (
	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

// Problem is a multiplexer and what feeds it.
type Problem struct {
	// Node gives the Buffer, Service, Order and Admission.
	Node switching.Node
	// Priorities has an entry for each flow, in file order. Priority admission takes the least first.
	Priorities []int
	Inputs     []Input
	// Departures asks for Solution.Gaps.
	Departures bool
	// Tail is the probability that the laws of an unlimited buffer may leave out; 0 means markov.Unlisted.
	Tail float64
	// KeepChain asks for Solution.Chain. Several CBR sources then cost much more.
	KeepChain bool
}

// Input is a stream of cells, independent of the other inputs. It is Slotted or Continuous.
type Input struct {
	Slotted    *sources.Chain
	Continuous *sources.Modulated
	// Copies is the number of independent copies; 0 means 1.
	Copies int
	// Keep is the probability that a cell comes here, drawn for each cell; 0 means 1.
	Keep float64
	// Flow is the index of the flow that the cells belong to, unless there are Shares.
	Flow int
	// Shares[i][f] is the probability that a cell sent from phase i is of flow f. Each row has an
	// entry for every flow, and sums to 1 if the phase sends. For a stream of at most one cell
	// per slot this loses nothing, even where the flow of a cell tells something of the next phase.
	Shares [][]float64
}

// Stream describes the D-BMAP that sends k cells and moves from phase i to j with probability
// d[k].At(i, j), and whose phase has the steady state stationary.
func Stream(d []markov.Matrix, stationary []float64) *sources.Chain {
	chain := &sources.Chain{Units: 1, Stationary: stationary}
	for k, moves := range d {
		term := sources.Term{Cells: sources.FixedBatch(k)}
		for i := range moves.Rows {
			term.Moves = append(term.Moves, moves.Row(i))
		}
		chain.Terms = append(chain.Terms, term)
	}
	return chain
}

// Solution is the steady state of a Problem.
type Solution struct {
	// Occupancy is the law of the number of cells observed. For an unlimited buffer it ends where
	// the rest is negligible or the budget is spent; the means and deviations count it all.
	Occupancy markov.Law
	Total     Measures
	Flows     []Measures
	// FlowsApproximate is set where round-robin admission was taken for random. That leaves
	// Occupancy, Total, Gaps and each flow's Load exact.
	FlowsApproximate bool
	// LossApproximate is set where losses far below 1e-30 may be too low.
	LossApproximate bool
	// Gaps is nil unless asked for, and where nothing departs.
	Gaps *Gaps
	// Chain is nil unless asked for.
	Chain *Chain
	// Notes tell the user what is approximate.
	Notes []string
}

// Measures are the metrics of a flow or of the whole node. Loss means nothing where Load is 0,
// and the delays nothing where Throughput is 0.
type Measures struct {
	Load, Throughput, Loss        float64
	Occupancy, Delay, DelayStdDev float64
	// Delays[d] is P(d−1 < delay ≤ d). It may be cut short, as Solution.Occupancy may.
	Delays markov.Law
}

// Gaps describes the times between successive departures.
type Gaps struct {
	Moments [4]float64 // E[G] to E[G⁴]
	Cov1    float64    // the covariance of one gap and the next
}

// SCV returns the squared coefficient of variation of a gap.
func (g Gaps) SCV() float64 {
	return markov.Variance(g.Moments[0], g.Moments[1]) / (g.Moments[0] * g.Moments[0])
}

// Chain is the node as a Markov chain, from which to build a model of its output.
type Chain struct {
	// Arrivals is all the inputs together, as the slot boundaries see them.
	Arrivals markov.Process
	// Law.At(n, i) is the probability of observing n cells while the next slot's arrivals start
	// from phase i. With an unlimited buffer it lists as many levels as Occupancy does.
	Law markov.Matrix
	// Offered.At(i, f) is the mean number of cells of flow f in a slot that starts in phase i.
	Offered markov.Matrix
}
