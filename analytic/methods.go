package analytic

import (
	"context"
	"errors"
	"fmt"
	"maps"

	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/tandem"
)

// method solves a whole network. Its error is the reason why it does not apply at all, as a
// plain clause. Solve adds the end-to-end rows that it leaves out.
type method func(ctx context.Context, p *problem.Problem) (*problem.Answer, error)

// nodeSolver solves one source-fed node that has traffic, within a budget of its own. Its error
// is the reason why it cannot, as a plain clause that does not name the node.
type nodeSolver func(ctx context.Context, p *problem.Problem, node *problem.Node, budget problem.Budget) (*problem.Answer, error)

// methods returns the methods by the names that a scenario gives them.
func methods() map[string]method {
	table := map[string]method{
		"none":        func(context.Context, *problem.Problem) (*problem.Answer, error) { return new(problem.Answer), nil },
		"auto":        solveAuto,
		tandem.Method: tandem.Solve,
	}
	maps.Copy(table, muxMethods())
	maps.Copy(table, switchMethods())
	maps.Copy(table, dbmapMethods())
	return table
}

// eachFirstNode returns the method that applies solve to every source-fed node.
func eachFirstNode(solve nodeSolver) method {
	return func(ctx context.Context, p *problem.Problem) (*problem.Answer, error) {
		answer := new(problem.Answer)
		var first []*problem.Node
		for _, node := range p.Nodes {
			if node.Unmodelled != nil {
				continue
			}
			if !node.SourceFed() {
				answer.Refuse(errors.New(p.Model.Method+" solves only nodes that sources alone feed; method auto solves networks"), node)
			} else if len(node.Flows) > 0 {
				first = append(first, node)
			}
		}
		for _, node := range first {
			solved, reason := solve(ctx, p, node, p.Budget.Part(1/float64(len(first))))
			if reason != nil {
				answer.Refuse(fmt.Errorf("%s does not apply: %w", p.Model.Method, reason), node)
				continue
			}
			answer.Merge(solved)
		}
		return answer, nil
	}
}
