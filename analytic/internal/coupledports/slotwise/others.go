package slotwise

import (
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// Given the total and the common phase, the law of the levels is a product of one factor for each port, held to
// that total: the law of largest entropy among those that agree with the ports' chains. What the other ports
// do, given what they hold together, is then a convolution.

// stage is a port at one point of the slot. Its lists are by common phase, and in it by point of its plane.
type stage struct {
	mass, factor []float64
	acts         []act
}

// act is what one port does in the next part of the slot, or several together.
type act struct {
	// cells is the law of the cells that leave; or of those from its own inputs that pass its limits.
	cells markov.Law
	// takes is the probability that a common cell goes to it and passes its limits.
	takes float64
	// yields is the mean number of its own cells that pass alone, but not as the other ports' cells lower its threshold.
	yields float64
}

// The stages at which the ports are told of each other.
const (
	beforeAdmissions = iota
	beforeDepartures
	stages
)

// group is some ports: by the cells that they hold, the weight of each count in their act.
type group struct {
	cells         markov.Matrix
	takes, yields markov.Law // weighted likewise
}

const (
	// leastFactor keeps every level possible, so that a port is told something in each of its states.
	leastFactor = 1e-30
	// vanishing is a weight whose products would be slow to compute, as they lose their exponent.
	vanishing = 1e-140
)

func (p *port) factors(at, common, total int) markov.Law {
	factors := make(markov.Law, min(total, p.top)+1)
	for x := range p.diagonal(total) {
		factors[x.level] = p.stages[at].factor[common*p.size()+x.index]
	}
	return factors
}

// group returns the port alone, while the switch holds that total.
func (p *port) group(at, common, total int) group {
	acts, longest := p.stages[at].acts[common*p.size():], 1
	for x := range p.diagonal(total) {
		longest = max(longest, len(acts[x.index].cells))
	}
	factors := p.factors(at, common, total)
	g := group{markov.New(len(factors), longest), make(markov.Law, len(factors)), make(markov.Law, len(factors))}
	for x := range p.diagonal(total) {
		markov.AddScaled(g.cells.Row(x.level), factors[x.level], acts[x.index].cells)
		g.takes[x.level], g.yields[x.level] = factors[x.level]*acts[x.index].takes, factors[x.level]*acts[x.index].yields
	}
	return g
}

// with returns two groups as one, up to that many cells held.
func (g group) with(h group, total int, plan Plan) group {
	if g.cells.Cols > h.cells.Cols {
		g, h = h, g
	}
	// Rows that are padded to the width of the result are shifted and added as one list.
	rows, width := min(total+1, g.cells.Rows+h.cells.Rows-1), g.cells.Cols+h.cells.Cols-1
	padded, sum := markov.New(h.cells.Rows, width), markov.New(rows+1, width)
	padded.AddBlock(0, 0, h.cells)
	for held := range g.cells.Rows {
		for count, weight := range g.cells.Row(held) {
			markov.AddScaled(sum.Data[held*width+count:], weight, padded.Data[:min(padded.Rows, rows-held)*width])
		}
	}
	laws := make([]markov.Law, rows)
	for held := range laws {
		if laws[held] = sum.Row(held); markov.Sum(laws[held]) < vanishing {
			laws[held] = nil
		}
	}
	first, second := g.cells.RowSums(), h.cells.RowSums()
	added := func(a, b markov.Law) markov.Law {
		sum := make(markov.Law, rows)
		sum.Add(1, markov.Convolve(a.Trimmed(), second, rows-1))
		sum.Add(1, markov.Convolve(b.Trimmed(), first, rows-1))
		return sum
	}
	return group{table(laws, plan.faint, plan.mostCells()), added(g.takes, h.takes), added(g.yields, h.yields)}
}

// allBut joins one item for each port of the switch, except for one of that class.
func allBut[T any](ports []*port, except *port, item func(*port) T, join func(a, b T) T) (all T, some bool) {
	for _, p := range ports {
		copies := except.copiesOf(p)
		var power T
		for bit := 1; bit <= copies; bit *= 2 {
			if bit == 1 {
				power = item(p)
			} else {
				power = join(power, power)
			}
			if copies&bit != 0 && some {
				all = join(all, power)
			} else if copies&bit != 0 {
				all, some = power, true
			}
		}
	}
	return all, some
}

// others returns what the other ports do at a stage, in each of the port's states but for its own phase.
func (p *port) others(at int) []act {
	acts := p.nobody()
	for common := range p.common.Phases() {
		for total := range p.Buffer + 1 {
			g, some := allBut(p.ports, p, func(other *port) group { return other.group(at, common, total) },
				func(a, b group) group { return a.with(b, total, p.Plan) })
			if !some {
				return acts
			}
			weights := markov.Law(g.cells.RowSums())
			for x := range p.diagonal(total) {
				i := common*p.size() + x.index
				if weight := weights.At(x.others); weight > 0 {
					acts[i] = act{markov.Law(traffic.Scaled(1/weight, g.cells.Row(x.others))).Truncated(p.faint), g.takes[x.others] / weight, g.yields[x.others] / weight}
				} else if x.others > 0 {
					acts[i] = acts[i-1]
				}
			}
		}
	}
	if at == beforeAdmissions && p.Alpha > 0 {
		p.yield(acts)
	}
	return acts
}

// beside returns the weight of each number of cells in the other ports.
func (p *port) beside(at, common, total int) markov.Law {
	weights, some := allBut(p.ports, p, func(other *port) markov.Law { return other.factors(at, common, total) },
		func(a, b markov.Law) markov.Law { return markov.Convolve(a, b, total) })
	if !some {
		return markov.Certain(0)
	}
	return weights
}

// refit takes the port's factors one step of iterative proportional fitting towards the law of its chain.
func (p *port) refit() {
	for at := range p.stages {
		p.refitAt(at)
	}
}

func (p *port) refitAt(at int) {
	// Equal ports all take the step, so a whole one would overshoot.
	const damping = 0.6
	for common := range p.common.Phases() {
		mass, factor := p.stages[at].mass[common*p.size():], p.stages[at].factor[common*p.size():]
		for total := range p.Buffer + 1 {
			weights, sum := p.beside(at, common, total), 0.0
			for x := range p.diagonal(total) {
				if weight := weights.At(x.others); weight > vanishing && p.Ports > 1 {
					factor[x.index] *= math.Pow(max(vanishing, mass[x.index])/(weight*factor[x.index]), damping)
				} else if weight > vanishing {
					factor[x.index] = max(vanishing, mass[x.index]) / weight
				} else {
					factor[x.index] = vanishing
				}
				sum += factor[x.index]
			}
			for x := range p.diagonal(total) {
				factor[x.index] = max(leastFactor, factor[x.index]/sum)
			}
		}
	}
}
