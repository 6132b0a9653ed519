package main

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
)

// batchTail is where the chain cuts a batch: far below any loss that is drawn.
const batchTail = 1e-24

// twoQueues is the Markov chain of a tandem of two multiplexers, or of a switch of two ports that
// admits its flows in file order, or of a lone multiplexer.
// It shares no rule with the simulators.
type twoQueues struct {
	model  scenarios.Model
	tandem bool
	pairs  [][2]int // the lengths that the queues can have
	index  map[[2]int]int
}

// outcome is a distribution over the pairs, with the cells that the last node is offered and loses.
type outcome struct {
	probs         map[int]float64
	offered, lost float64
}

// passage is one way for all the sources to pass a slot.
type passage struct {
	moves    [][]float64 // between the joint phases
	arrivals []outcome   // by the pair that they find
}

// exactLoss returns the loss ratio of the model's last node.
func exactLoss(model scenarios.Model) (float64, error) {
	c := &twoQueues{model: model, tandem: len(model.Nodes) == 2, index: make(map[[2]int]int)}
	for first := 0; first == 0 || c.admits([2]int{first - 1, 0}, 0); first++ {
		for second := 0; second == 0 || c.admits([2]int{first, second - 1}, 1); second++ {
			c.index[[2]int{first, second}], c.pairs = len(c.pairs), append(c.pairs, [2]int{first, second})
		}
	}
	passages := []passage{{[][]float64{{1}}, c.batch([]float64{1}, 0)}}
	for _, flow := range model.Flows {
		own, err := c.passagesOf(flow)
		if err != nil {
			return 0, err
		}
		for range flow.Count {
			passages = combine(passages, own)
		}
	}
	phases := len(passages[0].moves)
	size := len(c.pairs) * phases
	moves, offered, lost := make([][]float64, size), make([]float64, size), make([]float64, size)
	for from := range moves {
		moves[from] = make([]float64, size)
		for _, p := range passages {
			next := c.departures(from / phases).then(p.arrivals)
			for phase, weight := range p.moves[from%phases] {
				offered[from], lost[from] = offered[from]+weight*next.offered, lost[from]+weight*next.lost
				for pair, prob := range next.probs {
					moves[from][pair*phases+phase] += weight * prob
				}
			}
		}
	}
	weights := steadyState(moves)
	return floats.Dot(weights, lost) / floats.Dot(weights, offered), nil
}

func (c *twoQueues) admits(pair [2]int, queue int) bool {
	if c.tandem {
		return pair[queue] < c.model.Nodes[queue].Buffer
	}
	node := c.model.Nodes[0]
	return queue < node.Outputs() && pair[0]+pair[1] < node.Buffer && (node.PortLimit == 0 || pair[queue] < node.PortLimit)
}

// offer adds to o a cell that finds a pair with that probability.
func (c *twoQueues) offer(o *outcome, pair [2]int, queue int, prob float64) {
	counts := queue == 1 || !c.tandem
	if counts {
		o.offered += prob
	}
	if c.admits(pair, queue) {
		pair[queue]++
	} else if counts {
		o.lost += prob
	}
	o.probs[c.index[pair]] += prob
}

func (c *twoQueues) departures(from int) outcome {
	o, nodes := outcome{probs: make(map[int]float64)}, c.model.Nodes
	for sends := range 4 {
		pair, prob := c.pairs[from], 1.0
		for queue := range pair {
			if service := nodes[queue%len(nodes)].Service; sends>>queue&1 == 1 {
				pair[queue], prob = max(pair[queue]-1, 0), prob*service
			} else {
				prob *= 1 - service
			}
		}
		if prob > 0 && c.tandem && pair[0] < c.pairs[from][0] {
			c.offer(&o, pair, 1, prob)
		} else if prob > 0 {
			o.probs[c.index[pair]] += prob
		}
	}
	return o
}

// batch returns, by pair, the outcome of cells with that pmf, of which that share go to the second queue.
func (c *twoQueues) batch(pmf []float64, second float64) (all []outcome) {
	for from := range c.pairs {
		sum, after := outcome{probs: make(map[int]float64)}, outcome{probs: map[int]float64{from: 1}}
		for _, weight := range pmf {
			sum.add(after, weight)
			next := outcome{make(map[int]float64), after.offered, after.lost}
			for pair, prob := range after.probs {
				for queue, share := range []float64{1 - second, second} {
					if share*prob > batchTail*batchTail {
						c.offer(&next, c.pairs[pair], queue, share*prob)
					}
				}
			}
			after = next
		}
		all = append(all, sum)
	}
	return all
}

func (o *outcome) add(other outcome, weight float64) {
	if weight > 0 {
		o.offered, o.lost = o.offered+weight*other.offered, o.lost+weight*other.lost
		for pair, prob := range other.probs {
			o.probs[pair] += weight * prob
		}
	}
}

func (o outcome) then(next []outcome) outcome {
	both := outcome{make(map[int]float64), o.offered, o.lost}
	for pair, prob := range o.probs {
		both.add(next[pair], prob)
	}
	return both
}

// passagesOf returns those of one copy of a flow: a chain, or a Poisson source that comes first.
func (c *twoQueues) passagesOf(flow scenarios.Flow) (all []passage, err error) {
	traits, err := flow.Source.Describe()
	if err != nil {
		return nil, err
	}
	second, path := 0.0, flow.Routes[0].Path
	if c.tandem && len(path) == 1 || path[0].Port == 2 {
		second = 1
	} else if c.model.Nodes[0].Ports > 0 && path[0].Port == 0 {
		second = c.model.Nodes[0].PortWeights[1]
	}
	tabulate := func(most int, prob func(k int) float64) []outcome {
		pmf := make([]float64, most+1)
		for k := range pmf {
			pmf[k] = prob(k)
		}
		return c.batch(pmf, second)
	}
	if poisson, ok := flow.Source.(sources.Poisson); ok {
		const most = 24 // at a load below 1
		law := distuv.Poisson{Lambda: poisson.Load}
		return []passage{{[][]float64{{1}}, tabulate(most, func(k int) float64 { return law.Prob(float64(k)) })}}, nil
	}
	for _, term := range traits.Chain.Terms {
		all = append(all, passage{term.Moves, tabulate(term.Cells.Reach(batchTail), term.Cells.Prob)})
	}
	return all, nil
}

// combine returns the passages of two independent sources, of which the first is admitted first.
func combine(first, second []passage) (all []passage) {
	for _, a := range first {
		for _, b := range second {
			var p passage
			for _, row := range a.moves {
				for _, inner := range b.moves {
					var joint []float64
					for _, weight := range row {
						joint = append(joint, floats.ScaleTo(make([]float64, len(inner)), weight, inner)...)
					}
					p.moves = append(p.moves, joint)
				}
			}
			for _, o := range a.arrivals {
				p.arrivals = append(p.arrivals, o.then(b.arrivals))
			}
			all = append(all, p)
		}
	}
	return all
}

// steadyState is the elimination of Grassmann, Taksar and Heyman, unscaled. Every state must lead
// to the first, or to a lower one.
func steadyState(p [][]float64) []float64 {
	for k := len(p) - 1; k > 0; k-- {
		first := max(slices.IndexFunc(p[k], func(x float64) bool { return x > 0 }), 0)
		down := p[k][min(first, k):k]
		out := floats.SumCompensated(down)
		for i := range k {
			if p[i][k] /= out; p[i][k] > 0 {
				floats.AddScaled(p[i][k-len(down):k], p[i][k], down)
			}
		}
	}
	weights := []float64{1}
	for k := 1; k < len(p); k++ {
		var w float64
		for i := range k {
			w += weights[i] * p[i][k]
		}
		weights = append(weights, w)
	}
	return weights
}
