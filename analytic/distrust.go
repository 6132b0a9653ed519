package analytic

import (
	"github.com/atmsim/atmsim/analytic/internal/effectiveserver"
	"github.com/atmsim/atmsim/analytic/internal/mmbpmoments"
	"github.com/atmsim/atmsim/analytic/internal/problem"
)

// warnDownstream names the nodes where the accuracy study finds the papers' network methods far off.
func warnDownstream(p *problem.Problem, answer *problem.Answer) {
	var trusted float64 // the share of a node's load that may come from upstream
	switch p.Model.Method {
	case effectiveserver.Method, mmbpmoments.Method:
		trusted = 1.0 / 3
	case "mmbp-output":
	default:
		return
	}
	var names []string
	for _, node := range p.Order {
		var carried, load float64
		for _, leg := range node.Legs {
			if load += leg.Flow.Load() * leg.Share; leg.Prev != nil {
				carried += leg.Flow.Load() * leg.Share
			}
		}
		if carried > trusted*load && answer.Row(problem.Place{Node: node.Name}) != nil {
			names = append(names, node.Name)
		}
	}
	if len(names) > 0 {
		answer.Warn("%s: with this much traffic from upstream, %s may miss the delay by 25%% or more, and the loss by more still; method auto is closer",
			problem.NameNodes(names), p.Model.Method)
	}
}
