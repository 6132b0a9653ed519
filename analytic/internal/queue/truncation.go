package queue

import (
	"context"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

const (
	// firstTrial is the buffer that is tried first in place of a long one.
	firstTrial = 256
	// worthTrying is how many times shorter a trial must be. All trials together then cost at most
	// half as much as the whole buffer.
	worthTrying = 4
)

// solveTruncated solves a long buffer as a shorter one whose end is too rare to resolve, which gives
// the same digits. It returns nil if it finds none within the budget.
func solveTruncated(ctx context.Context, problem Problem, budget Budget) *Solution {
	longest := problem.Node.Buffer / worthTrying
	for trial := firstTrial; trial <= longest && !problem.KeepChain; {
		problem.Node.Buffer = trial
		s, err := solveWhole(ctx, problem, budget)
		if err != nil {
			return nil
		}
		lossy := slices.ContainsFunc(s.Flows, func(m Measures) bool { return m.Loss > 0 })
		if s.Occupancy = s.Occupancy.Trimmed(); !lossy && len(s.Occupancy) < trial {
			return s
		}
		budget.Work -= Estimate(problem).Work
		trial = int(min(max(2*float64(trial), s.Occupancy.Depth(markov.Floor)), float64(longest+1)))
	}
	return nil
}
