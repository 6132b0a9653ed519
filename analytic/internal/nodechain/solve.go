package nodechain

import (
	"cmp"
	"math"
	"reflect"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/muxchain"
	switching "github.com/atmsim/atmsim/switch"
)

// solve takes the cheapest way that applies.
func (m *model) solve(meter *meter) (*solution, error) {
	switch {
	case len(m.inputs) == 0:
		return m.newSolution(), nil
	case m.node.Ports > 0 && m.node.Buffer == 0 && !m.roundRobin():
		return m.solveEachPort(meter)
	case m.strictAndUnlimited():
		return m.solvePriority(meter)
	}
	return m.solveChain(meter)
}

// solveEachPort solves a switch whose ports share no room. They may share sources, so the law of
// the cells in the whole switch stays unknown.
func (m *model) solveEachPort(meter *meter) (*solution, error) {
	whole := m.newSolution()
	whole.occupancy = nil
	var solved []*model
	var solutions []*solution
	for port := range m.node.Ports {
		alone := m.with(func(in *input) bool {
			in.keep, in.ports = in.keep*in.ports[port], []float64{1}
			return in.keep > 0
		})
		alone.node.Rate, alone.node.Ports, alone.node.PortRates, alone.node.PortWeights = m.node.OutputRate(port), 0, nil, nil
		k := slices.IndexFunc(solved, func(other *model) bool { return reflect.DeepEqual(other, alone) })
		if k < 0 {
			s, err := alone.solve(meter)
			if err != nil {
				return nil, err
			}
			k, solved, solutions = len(solved), append(solved, alone), append(solutions, s)
		}
		whole.ports[port] = solutions[k].ports[0]
	}
	return whole, nil
}

// solveChain solves the node as one chain. An unlimited buffer, or a long one of a single queue, is
// truncated where its end is too rare to matter.
func (m *model) solveChain(meter *meter) (*solution, error) {
	clock, err := newClock(m.node)
	if err != nil {
		return nil, err
	}
	ceiling := firstCeiling + m.highestLimit()
	if m.node.Buffer > 0 {
		ceiling = m.worthTrying(max(ceiling, firstTrial))
	}
	if !m.mayFit(meter, clock, ceiling, 0) {
		return nil, meter.err
	}
	traffic := newTraffic(m, meter)
	for bytes := meter.left.Bytes; meter.ok() && m.mayFit(meter, clock, ceiling, traffic.slotWork()); meter.left.Bytes = bytes {
		c := newChain(m, traffic, clock, meter, ceiling)
		if c == nil {
			break
		}
		if c.singleQueue() && !m.node.CanLose() && clock.links[0].starts <= mostStarts {
			c, x, err := c.unlimitedLevels()
			if err != nil {
				return nil, err
			}
			return c.observe(x).solution(x)
		}
		x, err := c.steadyState()
		if err != nil {
			return nil, err
		}
		seen := c.observe(x)
		if ceiling = seen.neededCeiling(); ceiling == c.rules.ceiling {
			return seen.solution(x)
		}
	}
	return nil, meter.err
}

// The first truncation has firstCeiling of room above all limits. That of a finite buffer must
// leave out nothing that a loss could show, and so is firstTrial at least.
const firstCeiling, firstTrial = 24, 256

// worthTrying returns a ceiling for a finite buffer, or 0 if the buffer itself costs little more.
func (m *model) worthTrying(ceiling int) int {
	if !m.singleQueue() || 4*ceiling > m.node.Buffer {
		return 0
	}
	return ceiling
}

func (m *model) highestLimit() int {
	limit := max(m.node.PortLimit, m.node.CLPLimit, m.node.EPDLimit)
	for _, q := range m.node.Queues {
		limit = max(limit, q.Limit, q.CLPLimit)
	}
	return limit
}

// neededCeiling returns the chain's own ceiling if that will do, and else one that should.
func (o *observation) neededCeiling() int {
	ceiling := o.rules.ceiling
	if ceiling == 0 {
		return 0
	}
	if o.node.Buffer > 0 && len(o.occupancy) < ceiling {
		return ceiling
	}
	if o.node.Buffer > 0 {
		return o.worthTrying(int(min(max(o.occupancy.Depth(markov.Floor), 2*float64(ceiling)), float64(o.node.Buffer))))
	}
	// The margins keep the truncation out of the seventh digit of the means and the losses.
	allowed := o.tail / 100
	for _, ports := range o.tallies {
		for _, t := range ports {
			if t.cells.lost > o.resolved {
				allowed = min(allowed, 1e-7*t.cells.lost)
			}
		}
	}
	if o.occupancy.AtLeast().At(ceiling-o.node.Outputs()) <= allowed {
		return ceiling
	}
	return o.occupancy.NextCeiling(allowed)
}

// countStates returns about how many states the node has, without listing them.
func (m *model) countStates(ceiling int) float64 {
	r := newRules(m, ceiling)
	room := cmp.Or(ceiling, m.node.Buffer)
	marks := make(map[int][2]bool) // by queue: whether it gets unmarked cells, and marked ones
	for _, t := range m.targets() {
		has := marks[r.queueOf(t)]
		marks[r.queueOf(t)] = [2]bool{has[0] || !t.marked, has[1] || t.marked}
	}
	const longest = 4096 // more cells than several queues can hold within any budget
	counts, scale := markov.Certain(0), float64(max(room, longest))/longest
	for queue := range r.Outputs() * r.classes {
		has, used := marks[queue]
		if !used {
			continue
		}
		q := r.Queues[queue%r.classes]
		most := float64(min(room, cmp.Or(q.Limit, room), cmp.Or(r.PortLimit, room)))
		if q.Alpha > 0 {
			most = min(most, float64(q.Reserved+1)+float64(room)/(1+1/q.Alpha))
		}
		ways := make(markov.Law, int(most/scale)+1) // by length
		for length := range ways {
			if ways[length] = scale; r.PushOut == switching.PushOutMarked && has[0] && has[1] {
				ways[length] = math.Exp2(min(float64(length), 100))
			}
		}
		counts = markov.Convolve(counts, ways, min(room, longest))
	}
	return min(markov.Sum(counts), math.MaxFloat32)
}

// mayFit refuses a chain that is far too large before it is built, by a low guess of its cost.
// slotWork is that of the traffic, or 0 before it is known.
func (m *model) mayFit(meter *meter, c *clock, ceiling int, slotWork float64) bool {
	phases, states := m.phases(), m.countStates(ceiling)
	work, bytes := states*transitionWork*float64(len(m.targets())+len(c.duties)), states*stateBytes
	switch {
	case !m.singleQueue():
		work += c.usualSlots(cmp.Or(ceiling, m.node.Buffer)) * states * (slotWork + phases*(phases/2+markov.KrylovVectors/slotsPerProduct))
		bytes += states * phases * iterationBytes
	case m.node.CanLose():
		work += markov.LevelsWork(states, 1, phases, false) / muxchain.Stretch(phases, meter.left)
	default:
		work += 10 * markov.ProductWork(phases)
	}
	if m.node.PushOut != switching.NoPushOut {
		following, more := m.followingCost(states, m.node.Buffer, slotWork, c)
		work, bytes = work+following*float64(len(m.targets())), bytes+more
	}
	return meter.expect(phases*states, work, bytes)
}

// singleQueue reports whether the state is no more than a length, and whether a cell is being sent.
func (m *model) singleQueue() bool {
	return m.node.Outputs() == 1 && (m.overtaking || len(m.classes()) == 1) && m.node.PushOut != switching.PushOutMarked
}

// targets returns those that have traffic.
func (m *model) targets() (targets []target) {
	for _, in := range m.inputs {
		for port, share := range in.ports {
			if t := (target{port, in.class, in.marked}); share > 0 && !slices.Contains(targets, t) {
				targets = append(targets, t)
			}
		}
	}
	return targets
}
