// Package twostate holds the two approximations of "D-BMAP models for performance evaluation of
// ATM networks": many on-off sources as one process of two phases, and a network solved node
// by node with each output taken for such a process.
package twostate

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/muxchain"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// The names of the methods.
const (
	Method     = "two-state"
	MMBPOutput = "mmbp-output"
)

// smallLoss is the loss below which the tail of the queue decides, and two phases do not get that right.
const smallLoss = 1e-3

// Solve solves a source-fed multiplexer with its on-off sources reduced to two phases.
func Solve(ctx context.Context, p *problem.Problem, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
	answer := new(problem.Answer)
	q, err := reducedQueue(p, node, 0, answer)
	if err != nil {
		return nil, err
	}
	s, err := queue.Solve(ctx, q, queue.Budget{Work: budget.Work, Bytes: budget.Bytes})
	if err != nil {
		return nil, muxchain.Explain(err, budget)
	}
	muxchain.Report(answer, node, s, Method, false)
	if reduced := len(q.Inputs) > 0 && q.Inputs[len(q.Inputs)-1].Shares != nil; reduced && s.Total.Loss > 0 && s.Total.Loss < smallLoss {
		answer.Warn("node %q: two-state may miss a loss below %g by orders of magnitude; method auto is closer", node.Name, smallLoss)
	}
	return answer, nil
}

// reducedQueue returns the node with the inputs that come from sources, the on-off ones as one.
// upstream is the load that other nodes add.
func reducedQueue(p *problem.Problem, node *problem.Node, upstream float64, answer *problem.Answer) (queue.Problem, error) {
	q, err := muxchain.Queue(p, node)
	if err != nil {
		return q, err
	}
	var talkers crowd
	var others []queue.Input
	spare := node.Service - upstream
	for _, input := range q.Inputs {
		if input.Slotted == nil {
			return q, errors.New("it takes slotted sources only, not poisson or mmpp")
		}
		load := node.Flows[input.Flow].Load() * input.Keep
		if load > 0 && !talkers.add(input, len(node.Flows)) {
			others, spare = append(others, input), spare-load
		}
	}
	if q.Inputs = others; len(talkers) == 0 {
		return q, nil
	}
	reduced, err := talkers.reduce(spare)
	if err != nil {
		return q, err
	}
	if !talkers.suitsReduction() {
		answer.Warn("node %q: its on-off sources switch too often, or send too fast, for their reduction to two phases to be trusted; method auto does better", node.Name)
	}
	q.Inputs = append(q.Inputs, reduced)
	return q, nil
}

// talker is an interrupted Bernoulli process: a voice source, or a minisource of a video.
type talker struct{ start, stop, emit float64 }

// talkerOf recognises a unit of two phases that is silent in one, sends single cells in the
// other, and tends to stay in each.
func talkerOf(input queue.Input) (talker, bool) {
	if len(input.Slotted.Stationary) != 2 {
		return talker{}, false
	}
	var emit, leave [2]float64
	for _, term := range input.Slotted.Terms {
		if term.Cells.Reach(markov.Floor) > 1 {
			return talker{}, false
		}
		for i, row := range term.Moves {
			emit[i] += markov.Sum(row) * term.Cells.Mean()
			leave[i] += row[1-i]
		}
	}
	off := slices.Index(emit[:], 0)
	if off < 0 || min(leave[0], leave[1]) == 0 || leave[0]+leave[1] >= 1 {
		return talker{}, false
	}
	return talker{start: leave[off], stop: leave[1-off], emit: min(1, emit[1-off]*input.Keep)}, true
}

func (t talker) activity() float64 { return t.start / (t.start + t.stop) }

// class is a number of identical talkers, of one flow or of several.
type class struct {
	talker
	count  int
	byFlow []float64
}

// crowd is all the talkers at a node. Its state is the number that are on in each class.
type crowd []class

// add reports whether the input consists of talkers, and if so takes them in.
func (c *crowd) add(input queue.Input, flows int) bool {
	t, ok := talkerOf(input)
	if !ok {
		return false
	}
	i := slices.IndexFunc(*c, func(other class) bool { return other.talker == t })
	if i < 0 {
		i, *c = len(*c), append(*c, class{talker: t, byFlow: make([]float64, flows)})
	}
	units := input.Copies * input.Slotted.Units
	(*c)[i].count += units
	(*c)[i].byFlow[input.Flow] += float64(units)
	return true
}

func (c crowd) load() (load float64) {
	for _, k := range c {
		load += float64(k.count) * k.activity() * k.emit
	}
	return load
}

// suitsReduction reports whether the talkers are what the paper has in mind: each a small part of
// the link, and so slow that they change one at a time. A lone talker is its own reduction.
func (c crowd) suitsReduction() bool {
	const mostChanges, mostEmit = 0.05, 0.2 // per slot
	var changes, emit float64
	for _, k := range c {
		changes, emit = changes+2*float64(k.count)*k.activity()*k.stop, max(emit, k.emit)
	}
	return len(c) == 1 && c[0].count == 1 || changes <= mostChanges && emit <= mostEmit
}

// negligible is the probability below which a region of states is no phase to build on.
const negligible = 1e-100

// reduce is the procedure of the paper's section 2.2. The states in which the talkers send more
// than spare cells per slot become one phase, and the rest the other. Each phase has the mean
// rate of its states, in binomial batches. The overload ends with the probability
//
//	(underloaded states / overloaded states) × Σ over the classes of a talker's chance to stop
//
// and begins with the one that keeps the load.
func (c crowd) reduce(spare float64) (queue.Input, error) {
	under, over, err := c.divide(spare)
	if err == nil && min(under.probability, over.probability) < negligible {
		under, over, err = c.divide(c.load())
	}
	if err != nil {
		return queue.Input{}, err
	}
	var stops float64
	for _, k := range c {
		stops += k.stop
	}
	odds := over.probability / under.probability
	ends := math.Min(under.states/over.states*stops, 1/max(odds, 1))
	var cells []markov.Law
	var shares [][]float64
	for _, r := range []region{under, over} {
		rate, byFlow := c.rates(r)
		if rate > mostCells/2 {
			return queue.Input{}, errTooManyCells
		}
		cells, shares = append(cells, markov.Binomial(r.mostOn, min(1, traffic.Ratio(rate, float64(r.mostOn))), tail)), append(shares, byFlow)
	}
	moves := markov.FromRows([][]float64{{1 - ends*odds, ends * odds}, {ends, 1 - ends}})
	two := traffic.New(moves, []float64{1 / (1 + odds), odds / (1 + odds)}, cells, 1)
	return queue.Input{Slotted: chainOf(two), Shares: shares}, nil
}

// rates returns the mean cells per slot in a region, and each flow's share of them.
func (c crowd) rates(r region) (rate float64, shares []float64) {
	shares = make([]float64, len(c[0].byFlow))
	for i, k := range c {
		for f, units := range k.byFlow {
			shares[f] += r.on[i] / r.probability * k.emit * units / float64(k.count)
		}
	}
	if rate = markov.Sum(shares); rate > 0 {
		for f := range shares {
			shares[f] /= rate
		}
	}
	return rate, shares
}
