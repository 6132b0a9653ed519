// Package slotwise approximates a first-in first-out switch with a small buffer, all of whose cells draw
// their ports alike. It follows the cells of each slot, by a chain for each class of ports and one for
// their total. In each phase the joint law of the ports' levels is a product, of a factor for each port
// and a weight for the total: the law of largest entropy among those that agree with the chains.
package slotwise

import (
	"context"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	switching "github.com/atmsim/atmsim/switch"
)

// Switch is what is solved. A port's level is the room that it takes as a slot's admissions begin.
type Switch struct {
	switching.Node
	Classes []Class
	// Arrivals is the cells of all the ports, slot by slot.
	Arrivals traffic.Stream
}

// Class is so many equal ports, each of which is drawn with the probability Share.
type Class struct {
	Ports int
	Share float64
}

// Solution is a steady state.
type Solution struct {
	// Lost and Held are by class, at one port: the cells that it loses in a slot, split by phase, and its mean occupancy.
	Lost [][]float64
	Held []float64
	// Total is the law of the cells in the switch.
	Total markov.Law
}

const (
	// accuracy is the relative change in a round, of loss and occupancy, below which the chains agree.
	accuracy = 1e-3
	// They take about usualRounds to get there.
	usualRounds, mostRounds = 10, 100
	// usualSteps is about how many the chain of the total takes in a round.
	usualSteps = 200
)

// Work returns about the floating-point operations that Solve takes.
func (s Switch) Work() float64 {
	levels, phases, classes := float64(s.Buffer+1), float64(s.Arrivals.Phases()), float64(len(s.Classes))
	cells, ports := min(levels, float64(s.Arrivals.Longest())), min(levels, float64(s.Ports))
	port := phases*levels*levels*(4*cells+ports*ports/2) + markov.LevelsWork(levels, cells, phases, true)
	total := phases * levels * (2*cells*ports*ports + usualSteps*2*(cells+ports+phases+markov.KrylovVectors))
	return usualRounds * (classes*port + total)
}

// Solve solves the chains in turn until they agree.
func (s Switch) Solve(ctx context.Context) (Solution, error) {
	ports, total := make([]*port, len(s.Classes)), newTotal(s)
	for i, class := range s.Classes {
		ports[i] = newPort(s, class)
		if err := ports[i].solve(ctx, total.weights); err != nil {
			return Solution{}, err
		}
		ports[i].factors = ports[i].levels
	}
	var lastLost, lastHeld, change float64
	for range mostRounds {
		for phase := range s.Arrivals.Phases() {
			total.setPhase(phase, ports)
		}
		if err := total.solve(ctx); err != nil {
			return Solution{}, err
		}
		var out Solution
		var lost, held float64
		for _, p := range ports {
			if err := p.solve(ctx, total.weights); err != nil {
				return Solution{}, err
			}
			out.Lost, out.Held = append(out.Lost, p.lost), append(out.Held, p.held)
			lost, held = lost+float64(p.Ports)*markov.Sum(p.lost), held+float64(p.Ports)*p.held
			p.refit()
		}
		if change = max(math.Abs(lastLost-lost)/(lost+markov.KrylovResolved), math.Abs(lastHeld/held-1)); change <= accuracy {
			out.Total = total.observed()
			return out, nil
		}
		lastLost, lastHeld = lost, held
	}
	return Solution{}, &markov.ConvergenceError{Method: "the coupling of the ports", Iterations: mostRounds, Residual: change}
}

// lingers reports whether a cell that leaves keeps its room through the slot's admissions.
func (s Switch) lingers() bool { return s.Order == switching.ArrivalsFirst }

// slack returns the most cells that the other ports may hold if one at that level is to admit another.
// It is negative if that port never does.
func (s Switch) slack(level int) int {
	free := 1
	if s.PortLimit > 0 && level >= s.PortLimit {
		return -1
	}
	if s.Alpha > 0 {
		// Alpha is shaded as the simulator shades it, so that rounding does not put 1.1 × 10 above 11.
		free += int(min(float64(s.Buffer), float64(level)/(s.Alpha*(1-1e-12))))
	}
	return s.Buffer - level - free
}

// normalised returns weights as a law, which is certain to be 0 where they all are.
func normalised(weights markov.Law) markov.Law {
	if !(markov.Sum(weights) > markov.Floor) {
		return markov.Certain(0)
	}
	return weights.Normalised()
}

// byPhase returns the law of a count in each phase, given their joint law with a row for each phase.
func byPhase(joint markov.Matrix) (laws []markov.Law) {
	for row := range slices.Chunk(joint.Data, joint.Cols) {
		laws = append(laws, normalised(row))
	}
	return laws
}
