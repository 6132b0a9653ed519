package analytic

import (
	"context"
	"errors"
	"fmt"

	"github.com/atmsim/atmsim/analytic/internal/contractchain"
	"github.com/atmsim/atmsim/analytic/internal/coupledports"
	"github.com/atmsim/atmsim/analytic/internal/effectiveserver"
	"github.com/atmsim/atmsim/analytic/internal/heffes"
	"github.com/atmsim/atmsim/analytic/internal/lumped"
	"github.com/atmsim/atmsim/analytic/internal/mmbpmoments"
	"github.com/atmsim/atmsim/analytic/internal/muxchain"
	"github.com/atmsim/atmsim/analytic/internal/nodechain"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/subsystems"
	"github.com/atmsim/atmsim/analytic/internal/switchchain"
	"github.com/atmsim/atmsim/analytic/internal/twostate"
	"github.com/atmsim/atmsim/internal/base/feature"
	"github.com/atmsim/atmsim/internal/engine/gate"
)

// method is what a scenario may name. It never sees a node with a feature beyond handles, nor
// the nodes behind one.
type method struct {
	name    string
	handles feature.Set
	solve   networkSolver
}

// networkSolver solves a whole network. Its error is the reason why it does not apply at all, as
// a plain clause. Solve adds the end-to-end rows that it leaves out.
type networkSolver func(ctx context.Context, p *problem.Problem) (*problem.Answer, error)

// methods returns all but "auto" and "none".
func methods() []method {
	fifo := gate.FIFO()
	return []method{
		{muxchain.Chain, muxchain.Features(), eachFirstNode(exactMux(muxchain.Chain))},
		{muxchain.MMPPQueue, muxchain.Features(), eachFirstNode(exactMux(muxchain.MMPPQueue))},
		{muxchain.ClosedForm, fifo, eachFirstNode(exactMux(muxchain.ClosedForm))},
		{nodechain.Method, nodechain.Features(), eachFirstNode(nodechain.Solve)},
		{mmbpmoments.Method, fifo, mmbpmoments.Solve},
		{effectiveserver.Method, fifo, effectiveserver.Solve},
		{twostate.Method, fifo, eachFirstNode(twostate.Solve)},
		{twostate.MMBPOutput, fifo, twostate.SolveMMBPOutput},
		{switchchain.Method, fifo, eachFirstNode(nodeAlone(switchchain.Solve))},
		{coupledports.Method, coupledports.Features(), eachFirstNode(nodeAlone(coupledports.SolveSourceFed))},
		{subsystems.Method, fifo, eachFirstNode(nodeAlone(subsystems.Solve))},
		{lumped.Method, fifo, eachFirstNode(nodeAlone(lumped.Solve))},
		{heffes.Method, fifo, eachFirstNode(nodeAlone(heffes.Solve))},
	}
}

// candidate is a solver that auto tries on each source-fed node with no feature beyond handles.
type candidate struct {
	handles feature.Set
	solve   problem.NodeSolver
}

// candidates returns them in the order in which they are tried; the first answer stands. One
// that is not meant for the node returns problem.ErrOtherKind, and the user hears nothing of it.
func candidates() []candidate {
	fifo := gate.FIFO()
	return []candidate{
		{muxchain.Features(), onlyIf(false, exactMux(""))},
		{nodechain.Features(), nodechain.SolveBeyondFIFO},
		{fifo, muxchain.Benes},
		{fifo, onlyIf(true, nodeAlone(switchchain.Solve))},
	}
}

// contractCandidate is a solver that auto tries on each flow with no feature beyond handles.
// It gives the flow's rows at problem.Shaper and problem.Policer.
type contractCandidate struct {
	handles feature.Set
	solve   func(ctx context.Context, p *problem.Problem, flow *problem.Flow, budget problem.Budget) (*problem.Answer, error)
}

// contractCandidates returns them in the order in which they are tried.
func contractCandidates() []contractCandidate {
	return []contractCandidate{
		{contractchain.Features(), contractchain.Solve},
	}
}

func exactMux(name string) problem.NodeSolver {
	return func(ctx context.Context, p *problem.Problem, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
		return muxchain.Exact(ctx, p, node, budget, name)
	}
}

// nodeAlone adapts a solver that needs nothing of the network but the node.
func nodeAlone(solve func(context.Context, *problem.Node, problem.Budget) (*problem.Answer, error)) problem.NodeSolver {
	return func(ctx context.Context, _ *problem.Problem, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
		return solve(ctx, node, budget)
	}
}

// onlyIf keeps a solver to switches, or to multiplexers.
func onlyIf(isSwitch bool, solve problem.NodeSolver) problem.NodeSolver {
	return func(ctx context.Context, p *problem.Problem, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
		if node.IsSwitch() != isSwitch {
			return nil, problem.ErrOtherKind
		}
		return solve(ctx, p, node, budget)
	}
}

// eachFirstNode returns the method that applies solve to every source-fed node.
func eachFirstNode(solve problem.NodeSolver) networkSolver {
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
