// Package mmbpmoments holds the method mmbp-moments, which solves a network node by node on two-phase fits.
package mmbpmoments

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/muxchain"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/sources"
)

// Method is the name that a scenario gives it.
const Method = "mmbp-moments"

// poorFit is the error in a moment from which the user is warned.
const poorFit = 0.05

// relay solves the nodes in order, and hands each one's output on as a two-phase process.
type relay struct {
	*problem.Problem
	answer  *problem.Answer
	outputs map[*problem.Node]output
	carried map[*problem.Leg]float64 // cells delivered per slot
}

type output struct {
	stream     *sources.Chain // nil where nothing departs
	throughput float64
}

// Solve is the method: each node's departures are fitted, on four moments of their
// gaps, to a Markov-modulated Bernoulli process of two phases, which feeds the next node.
func Solve(ctx context.Context, p *problem.Problem) (*problem.Answer, error) {
	r := relay{p, new(problem.Answer), map[*problem.Node]output{}, map[*problem.Leg]float64{}}
	p.InOrder(r.answer, Method, func(node *problem.Node) error { return r.solve(ctx, node) })
	return r.answer, ctx.Err()
}

func (r *relay) solve(ctx context.Context, node *problem.Node) error {
	q, err := muxchain.Queue(r.Problem, node)
	if err != nil {
		return err
	}
	for _, feeder := range node.Feeders {
		if _, solved := r.outputs[feeder]; !solved {
			return errors.New("a node upstream has no solution")
		}
		if input := r.link(feeder, node); input.Keep > 0 {
			q.Inputs = append(q.Inputs, input)
		}
	}
	q.Departures = true
	budget := r.Budget.Part(1 / float64(len(r.Order)))
	s, err := queue.Solve(ctx, q, queue.Budget{Work: budget.Work, Bytes: budget.Bytes})
	if err != nil {
		return muxchain.Explain(err, budget)
	}
	muxchain.Report(r.answer, node, s, Method, node.SourceFed())
	onward := false
	for _, leg := range node.Legs {
		offered := leg.Flow.Load() * leg.Share
		if leg.Prev != nil {
			offered = r.carried[leg.Prev]
		}
		r.carried[leg] = offered * (1 - s.Flows[slices.Index(node.Flows, leg.Flow)].Loss)
		onward = onward || leg.Next != nil
	}
	r.outputs[node] = output{}
	if onward && s.Gaps != nil {
		fitted := fitMMBP(*s.Gaps)
		r.outputs[node] = output{fitted.chain(), s.Total.Throughput}
		if worst := worstError(fitted.gaps(), *s.Gaps); worst > poorFit {
			r.answer.Warn("node %q: the two-phase fit misses a moment of the gaps by %.0f%%, so do not trust %s behind it", node.Name, 100*worst, Method)
		}
	}
	return nil
}

// link returns the part of one node's output that goes to another. Each cell is taken to be of
// a flow, and on a route, independently of the others.
func (r *relay) link(from, to *problem.Node) queue.Input {
	shares := make([]float64, len(to.Flows))
	for _, leg := range to.Legs {
		if leg.Prev != nil && leg.Prev.Node == from {
			shares[slices.Index(to.Flows, leg.Flow)] += r.carried[leg.Prev]
		}
	}
	out, load := r.outputs[from], markov.Sum(shares)
	if out.stream == nil || load == 0 {
		return queue.Input{}
	}
	floats.Scale(1/load, shares)
	return queue.Input{Slotted: out.stream, Keep: min(1, load/out.throughput), Shares: [][]float64{shares, shares}}
}
