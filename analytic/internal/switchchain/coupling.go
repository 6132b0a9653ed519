package switchchain

import (
	"context"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

const (
	// coupledAccuracy is the relative change in a round below which the ports count as agreed.
	coupledAccuracy = 1e-3
	// mostRounds is several times what they take.
	mostRounds = 100
	// leastResolved is the least rate of losses that the approximation tells from none.
	leastResolved = 1e-20
)

// coupling is the chains of the ports, and of their total where there is one. In each phase it takes
// the joint law of the ports' levels for a product, of a factor for each port and a weight for the
// total: the law of largest entropy among those that agree with all the chains.
type coupling struct {
	*model
	ports []*port
	// shared is set where all ports have the same phases. Otherwise they are taken to be independent.
	shared    bool
	total     *totalChain
	mostSteps float64   // for a solution of the total
	lost      []float64 // by class, at one port
}

// start solves each port as if it had the buffer to itself.
func (c *coupling) start(ctx context.Context) (err error) {
	c.lost = make([]float64, len(c.ports))
	for i, p := range c.ports {
		if c.lost[i], err = p.solve(ctx); err != nil {
			return err
		}
		p.factor = slices.Clone(p.level)
	}
	return nil
}

// agree solves the chains in turn until a round changes the loss and the occupancy by less than accuracy.
func (c *coupling) agree(ctx context.Context, accuracy float64) error {
	change := math.Inf(1)
	for round, last := 0, [2]float64{}; round < mostRounds; round++ {
		if err := c.join(ctx); err != nil || change <= accuracy {
			return err
		}
		var held float64
		for i, p := range c.ports {
			lost, err := p.solve(ctx)
			if err != nil {
				return err
			}
			c.lost[i], held = lost, held+float64(len(c.classes[i]))*p.mean()
			p.refit(c.total != nil)
		}
		now := [2]float64{c.allLost() + leastResolved, held + leastResolved}
		change, last = max(math.Abs(last[0]/now[0]-1), math.Abs(last[1]/now[1]-1)), now
	}
	return &markov.ConvergenceError{Method: "the coupling of the ports", Iterations: mostRounds, Residual: change}
}

// allLost returns the cells that the switch loses in a slot.
func (c *coupling) allLost() (lost float64) {
	for i, class := range c.classes {
		lost += float64(len(class)) * c.lost[i]
	}
	return lost
}

// join tells each port what the others now hold.
func (c *coupling) join(ctx context.Context) error {
	if !c.shared {
		factors := make([]markov.Law, len(c.ports))
		for i, p := range c.ports {
			for phase, factor := range p.factor {
				factors[i].Add(p.steady[phase], factor)
			}
		}
		c.tilt(factors, 0, float64(c.fullest()))
		others, _ := c.convolve(factors)
		for i, p := range c.ports {
			p.others = slices.Repeat([]markov.Law{others[i]}, len(p.steady))
		}
		return ctx.Err()
	}
	sums := make([]markov.Law, len(c.ports[0].steady))
	for phase := range sums {
		if err := ctx.Err(); err != nil {
			return err
		}
		sums[phase] = c.joinPhase(phase)
	}
	if c.total == nil {
		return nil
	}
	if err := c.total.solve(ctx, sums, c.mostSteps); err != nil {
		return err
	}
	for phase, sum := range sums {
		weight := make(markov.Law, c.fullest()+1)
		for total, product := range sum {
			if product > markov.Floor {
				weight[total] = c.total.level[phase].At(total) / product
			}
		}
		for _, p := range c.ports {
			p.weight[phase] = weight
		}
	}
	return nil
}

// joinPhase returns the product of all the factors of a phase, by total.
func (c *coupling) joinPhase(phase int) markov.Law {
	factors, least, most := make([]markov.Law, len(c.ports)), 0.0, float64(c.fullest())
	for i, p := range c.ports {
		factors[i] = p.factor[phase]
	}
	if c.total != nil && c.total.level != nil {
		most = max(1, c.total.level[phase].Moments()[1])
		least = c.total.level[phase].Moments()[1] / 2
	}
	c.tilt(factors, least, most)
	others, all := c.convolve(factors)
	for i, p := range c.ports {
		p.factor[phase], p.others[phase] = factors[i], others[i]
	}
	return all
}

// tilt multiplies the factors by a common geometric sequence, if the sum of their means is not in
// the given range. That changes no law given the total, and keeps their product from underflowing.
func (c *coupling) tilt(factors []markov.Law, least, most float64) {
	first := slices.Clone(factors)
	for slope, low, high := 0.0, -30.0, 30.0; high-low > 1e-6; slope = (low + high) / 2 {
		var mean float64
		for i, factor := range first {
			factors[i] = tilted(factor, slope)
			mean += float64(len(c.classes[i])) * factors[i].Moments()[1]
		}
		switch {
		case mean > most:
			high = slope
		case mean < least || slope < 0 && mean < 0.99*most:
			low = slope
		default:
			return
		}
	}
}

func tilted(law markov.Law, slope float64) markov.Law {
	if slope == 0 {
		return law
	}
	logs := make(markov.Law, len(law))
	for k, p := range law {
		logs[k] = math.Log(p) + slope*float64(k)
	}
	largest := slices.Max(logs)
	for k := range logs {
		logs[k] = math.Exp(logs[k] - largest)
	}
	return scaled(logs)
}

// convolve returns, by total, the product of the factors of all ports but one of each class, and of all.
func (c *coupling) convolve(factors []markov.Law) (others []markov.Law, all markov.Law) {
	top, classes := c.fullest(), make([]markov.Law, len(factors))
	all = markov.Certain(0)
	for i, factor := range factors {
		mates := factor.Power(len(c.classes[i])-1, top)
		classes[i] = markov.Convolve(mates, factor, top)
		others, all = append(others, markov.Convolve(all, mates, top)), markov.Convolve(all, classes[i], top)
	}
	after := markov.Certain(0)
	for i := range slices.Backward(others) {
		others[i], after = scaled(markov.Convolve(others[i], after, top)), markov.Convolve(after, classes[i], top)
	}
	return others, all
}

// solution observes the ports in their joint law.
func (c *coupling) solution() *solution {
	out, seen := new(solution), make([][]findings, len(c.ports))
	for i, p := range c.ports {
		if c.total != nil {
			p.takeJoint()
		}
		var occupancy markov.Law
		seen[i], occupancy = p.observe()
		out.ports = append(out.ports, occupancy)
	}
	if out.tallies = c.tallies(seen); c.total != nil {
		out.total = c.total.observed()
	}
	return out
}
