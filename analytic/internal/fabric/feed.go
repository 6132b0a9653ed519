package fabric

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/muxchain"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/analytic/internal/superpose"
	"github.com/atmsim/atmsim/results"
	switching "github.com/atmsim/atmsim/switch"
)

// feeder says how a method describes the sources of one queue.
type feeder struct {
	// takes picks the crowds that reduce replaces. The others enter the queue exactly.
	takes  func(superpose.Crowd) bool
	reduce func(ctx context.Context, crowds []superpose.Crowd, work float64) ([]superpose.Crowd, error)
}

// solveQueue solves the multiplexer as, which gets each cell of the node's flow f with probability keeps[f].
func solveQueue(ctx context.Context, node *problem.Node, as switching.Node, keeps []float64, budget problem.Budget, feed feeder) (*queue.Solution, error) {
	q := queue.Problem{Node: as}
	var taken []superpose.Crowd
	for f, flow := range node.Flows {
		if q.Priorities = append(q.Priorities, flow.Priority); keeps[f] == 0 || flow.Load() == 0 {
			continue
		}
		if err := flow.Markovian(); err != nil {
			return nil, err
		}
		if feed.takes != nil {
			if crowd, err := superpose.NewCrowd(node.Flows, f, keeps[f]); err == nil && feed.takes(crowd) {
				taken = superpose.Gather(taken, crowd)
				continue
			}
		}
		q.Inputs = append(q.Inputs, queue.Input{Slotted: flow.Traits.Chain, Continuous: flow.Traits.Modulated, Copies: flow.Count, Keep: keeps[f], Flow: f})
	}
	if len(taken) > 0 {
		fewer, err := feed.reduce(ctx, taken, budget.Work)
		if err != nil {
			return nil, err
		}
		for _, crowd := range fewer {
			q.Inputs = append(q.Inputs, crowd.Unit.Input())
		}
	}
	solution, err := queue.Solve(ctx, q, queue.Budget{Work: budget.Work, Bytes: budget.Bytes})
	return solution, muxchain.Explain(err, budget)
}

func isOnOff(c superpose.Crowd) bool { return c.OnPhase() >= 0 }

func lumpedFeeder() feeder { return feeder{isOnOff, superpose.Lumped} }

func heffesFeeder() feeder {
	return feeder{
		takes: func(c superpose.Crowd) bool { return c.Unit.Continuous() },
		reduce: func(_ context.Context, crowds []superpose.Crowd, _ float64) ([]superpose.Crowd, error) {
			fit, err := superpose.Heffes(crowds)
			return []superpose.Crowd{{Unit: fit, Units: 1, Endless: true}}, err
		},
	}
}

// taken returns the node's crowds that the feeder replaces.
func (feed feeder) taken(node *problem.Node) (crowds []superpose.Crowd) {
	for f, flow := range node.Flows {
		if crowd, err := superpose.NewCrowd(node.Flows, f, 1); err == nil && flow.Load() > 0 && feed.takes(crowd) {
			crowds = append(crowds, crowd)
		}
	}
	return crowds
}

// solve solves a multiplexer or a switch whose sources the feeder has reduced.
func (feed feeder) solve(ctx context.Context, node *problem.Node, budget problem.Budget, method string) (*problem.Answer, error) {
	if node.IsSwitch() {
		m, err := newModel(node)
		if err != nil {
			return nil, err
		}
		out, err := m.solveExactly(ctx, budget, feed)
		if err != nil {
			return nil, err
		}
		return m.answer(out, method, false), nil
	}
	var keeps []float64
	for _, flow := range node.Flows {
		keeps = append(keeps, node.Share(flow))
	}
	solution, err := solveQueue(ctx, node, node.Node, keeps, budget, feed)
	if err != nil {
		return nil, err
	}
	answer := new(problem.Answer)
	muxchain.Report(answer, node, solution, method, false)
	return answer, nil
}

// reduced returns the model with each kind's crowds as the feeder describes them.
func (m model) reduced(ctx context.Context, feed feeder, work float64) (*model, error) {
	m.kinds = slices.Clone(m.kinds)
	for k, kind := range m.kinds {
		var taken, crowds []superpose.Crowd
		for _, crowd := range kind.crowds {
			if feed.takes != nil && feed.takes(crowd) {
				taken = append(taken, crowd)
			} else {
				crowds = append(crowds, crowd)
			}
		}
		if len(taken) > 0 {
			fewer, err := feed.reduce(ctx, taken, work/float64(len(m.kinds)))
			if err != nil {
				return nil, err
			}
			m.kinds[k].crowds = append(crowds, fewer...)
		}
	}
	return &m, nil
}

// lumpsPoorly reports whether lumping may be off by 10% or more, where the sources' bursts or peak
// rates differ by that factor. Against exact chains the logarithm of the loss falls short by up to
// a third of ln²(factor) of itself, so the smaller the loss, the more alike the sources must be.
func lumpsPoorly(factor, loss float64) bool {
	return factor > 1.75 || loss > 0 && -math.Log(loss)*math.Pow(math.Log(factor), 2)/3 > 0.1
}

// SolveLumped solves a source-fed multiplexer or switch whose on-off sources are lumped by the
// number that are on. Its other sources enter exactly.
func SolveLumped(ctx context.Context, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
	feed := lumpedFeeder()
	crowds := feed.taken(node)
	if len(crowds) == 0 {
		return nil, errors.New("it lumps on-off sources, and there are none")
	}
	answer, err := feed.solve(ctx, node, budget, Lumped)
	if err != nil {
		return nil, err
	}
	loss, _ := answer.Row(problem.Place{Node: node.Name}).Get(results.Loss)
	if bursts, peaks := superpose.Unlikeness(crowds); lumpsPoorly(max(bursts, peaks), loss.Value) {
		answer.Warn("node %q: lumped treats all on-off sources as one kind, but their bursts differ by a factor of %.3g in length and %.3g in rate: "+
			"its loss and delay may be too low, and a small loss by orders of magnitude", node.Name, bursts, peaks)
	}
	return answer, nil
}

// SolveHeffes solves a source-fed multiplexer or switch whose continuous-time sources are reduced
// to two phases. Its slotted sources enter exactly.
func SolveHeffes(ctx context.Context, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
	feed := heffesFeeder()
	crowds := feed.taken(node)
	if len(crowds) == 0 {
		return nil, errors.New("it reduces mmpp and poisson sources, and there are none")
	}
	answer, err := feed.solve(ctx, node, budget, Heffes)
	if err == nil && (kind{crowds: crowds}).phases() > 2 {
		answer.Warn("node %q: two phases leave out the sources' highest rates, so heffes may miss a loss by a factor of two, "+
			"and put one below 1e-3 orders of magnitude too low; method auto is closer", node.Name)
	}
	return answer, err
}
