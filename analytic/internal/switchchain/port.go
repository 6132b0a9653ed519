package switchchain

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// port is the chain of one port of a class. Its level is the room that the port takes up as a
// boundary's admissions begin. All its laws are listed by phase, and are conditional on it.
type port struct {
	*model
	*traffic
	class  int
	places [][]markov.Law
	// level is the steady state of the level. The joint law of all the ports' levels is taken to be
	// the product of their factors and of a weight for their total.
	level, factor []markov.Law
	rest          []markov.Law // by level: what the rest of the joint law sums to
	others        []markov.Law // the factors of all other ports, convolved
	weight        []markov.Law // by the total of the levels
}

func newPort(m *model, t *traffic, class int) *port {
	p := &port{model: m, traffic: t, class: class}
	p.places = p.placesOf(slices.Repeat([]bool{true}, len(m.node.Flows)))
	p.others = slices.Repeat([]markov.Law{markov.Certain(0)}, len(t.steady))
	p.weight = slices.Repeat([]markov.Law{slices.Repeat(markov.Law{1}, m.fullest()+1)}, len(t.steady))
	return p
}

func (p *port) placesOf(counts []bool) (places [][]markov.Law) {
	for phase := range p.steady {
		places = append(places, p.traffic.places(phase, p.class, counts))
	}
	return places
}

// rise returns the most cells that come to the port in a slot.
func (p *port) rise() (most int) {
	for _, places := range p.places {
		most = max(most, len(places))
	}
	return most
}

// around is the law of the room that the other ports take up, as sums from either end.
type around struct {
	upTo, from markov.Law
	// weight is what the law summed to before it was scaled.
	weight float64
}

// set conditions on a phase and a level of the port.
func (a *around) set(p *port, phase, level int) {
	others, weight := p.others[phase], p.weight[phase][level:]
	size := min(len(others), len(weight))
	a.from = floats.MulTo(slices.Grow(a.from[:0], size)[:size], others[:size], weight[:size])
	if a.weight = markov.Sum(a.from); a.weight < markov.Floor {
		a.from, a.weight = append(a.from[:0], others...), 0
	}
	floats.Scale(1/markov.Sum(a.from), a.from)
	a.upTo = floats.CumSum(slices.Grow(a.upTo[:0], len(a.from))[:len(a.from)], a.from)
	for s := len(a.from) - 2; s >= 0; s-- {
		a.from[s] += a.from[s+1]
	}
}

// admit returns the probability that the port, at a level, admits a first, a second, … cell in a slot,
// and the mean number that it loses. Once it has refused a cell it refuses the rest.
func (p *port) admit(level int, places []markov.Law, a *around) (admitted markov.Law, lost float64) {
	admitted = make(markov.Law, len(places))
	for i, place := range places {
		slack := p.room.slack(level + i)
		for o, chance := range place {
			switch left := slack - o; {
			case left < 0:
				lost += chance
			case left+1 >= len(a.from):
				admitted[i] += chance
			default:
				admitted[i] += chance * a.upTo[left]
				lost += chance * a.from[left+1]
			}
		}
	}
	return admitted.Trimmed(), lost
}

// counts turns the chances of a first, a second, … cell into the law of their number.
func counts(admitted markov.Law) markov.Law {
	law, atLeast := make(markov.Law, len(admitted)+1), 1.0
	for k := range law {
		law[k], atLeast = max(0, atLeast-admitted.At(k)), admitted.At(k)
	}
	return law
}

// solve finds the steady state of the level among the other ports as they stand, and returns the
// cells that the port then loses in a slot.
func (p *port) solve(ctx context.Context) (lost float64, err error) {
	top, phases, rise := p.room.longest(), len(p.steady), p.rise()
	// Row level × (rise+2) + step+1 holds the chance of that step, by phase.
	steps, losses := markov.New((top+1)*(rise+2), phases), markov.New(top+1, phases)
	p.rest = make([]markov.Law, phases)
	var a around
	for phase := range phases {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		for level := range top + 1 {
			a.set(p, phase, level)
			p.rest[phase] = append(p.rest[phase], a.weight)
			admitted, lost := p.admit(level, p.places[phase], &a)
			losses.Set(level, phase, lost)
			for cells, chance := range counts(admitted) {
				sends, row := p.service, level*(rise+2)+cells
				if level == 0 && (cells == 0 || p.room.arrivalsFirst) {
					sends = 0
				}
				steps.Row(row)[phase] += chance * sends
				steps.Row(row + 1)[phase] += chance * (1 - sends)
			}
		}
	}
	law, err := markov.Levels{Top: top, Rise: rise, Shared: p.moves, Block: func(from, to int) markov.Matrix {
		return markov.Matrix{Rows: 1, Cols: phases, Data: steps.Row(from*(rise+2) + to - from + 1)}
	}}.Limit(ctx, p.steady)
	if err != nil {
		return 0, err
	}
	p.level = byPhase(law.Transposed())
	return floats.Dot(law.Data, losses.Data), nil
}

// byPhase turns a joint law of phase and level into the law of the level in each phase, in place.
func byPhase(joint markov.Matrix) (laws []markov.Law) {
	for phase := range joint.Rows {
		laws = append(laws, scaled(joint.Row(phase)))
	}
	return laws
}

// scaled makes weights a law, in place. Where they are all 0 it is certain to be 0.
func scaled(weights markov.Law) markov.Law {
	sum := markov.Sum(weights)
	if !(sum > 1e-300) {
		return markov.Certain(0)
	}
	floats.Scale(1/sum, weights)
	return weights.Trimmed()
}

// refit moves the factors halfway, as a geometric mean, to those that give the joint law the port's
// own steady state. Without a chain of the total they are that steady state itself.
func (p *port) refit(weighted bool) {
	factors := make([]markov.Law, len(p.level))
	for phase, law := range p.level {
		factor := slices.Clone(law)
		for level, want := range factor {
			if rest := p.rest[phase][level]; weighted && rest > 0 {
				want /= rest
			} else if weighted {
				want = p.factor[phase].At(level)
			}
			if factor[level] = want; p.factor[phase].At(level) > 0 {
				factor[level] = math.Sqrt(want) * math.Sqrt(p.factor[phase][level])
			}
		}
		factors[phase] = scaled(factor)
	}
	p.factor = factors
}

// takeJoint replaces the steady state of the level by that of the joint law, so that the ports add
// up to the total.
func (p *port) takeJoint() {
	var a around
	for phase, factor := range p.factor {
		level := slices.Clone(factor)
		for u := range level {
			a.set(p, phase, u)
			level[u] *= a.weight
		}
		p.level[phase] = scaled(level)
	}
}

// mean returns the mean level.
func (p *port) mean() (mean float64) {
	for phase, law := range p.level {
		mean += p.steady[phase] * law.Moments()[1]
	}
	return mean
}

// watch returns what the cells with the given places find in a phase, and the law of the cells
// then observed.
func (p *port) watch(phase int, places []markov.Law) (seen findings, observed markov.Law) {
	seen.ahead[0], observed = make(markov.Law, p.room.longest()+1), make(markov.Law, p.room.longest()+1)
	var a around
	for level, chance := range p.level[phase] {
		a.set(p, phase, level)
		admitted, lost := p.admit(level, places, &a)
		seen.lost += chance * lost
		gone := 0.0
		if p.room.arrivalsFirst && level > 0 {
			gone = p.service
			floats.AddScaled(seen.ahead[0][level-1:][:len(admitted)], chance*gone, admitted)
			floats.AddScaled(observed[level-1:][:len(admitted)+1], chance*gone, counts(admitted))
		}
		floats.AddScaled(seen.ahead[0][level:][:len(admitted)], chance*(1-gone), admitted)
		floats.AddScaled(observed[level:][:len(admitted)+1], chance*(1-gone), counts(admitted))
	}
	return seen, observed
}

// observe returns what each flow's cells find, and the law of the cells at the port. The cells of a
// rank find what is left of the findings of all up to that rank, less those of the ranks before.
func (p *port) observe() (flows []findings, occupancy markov.Law) {
	flows = make([]findings, len(p.node.Flows))
	var ranks []int
	for _, k := range p.kinds {
		ranks = append(ranks, k.rank)
	}
	ranks = slices.Compact(ranks)
	earlier, counted := make([]findings, len(p.steady)), make([]bool, len(flows))
	for r, rank := range ranks {
		for f, flow := range p.node.Flows {
			counted[f] = p.rank(flow) <= rank
		}
		places := p.places
		if r < len(ranks)-1 {
			places = p.placesOf(counted)
		}
		for phase, chance := range p.steady {
			seen, observed := p.watch(phase, places[phase])
			if r == len(ranks)-1 {
				occupancy.Add(chance, observed)
			}
			rates := p.rates(phase, p.class)
			for f, flow := range p.node.Flows {
				if p.rank(flow) != rank {
					rates[f] = 0
				}
			}
			share(flows, seen.less(earlier[phase]), rates, chance)
			earlier[phase] = seen
		}
	}
	for f, flow := range p.node.Flows {
		// A continuous-time cell is taken to arrive at any moment of the slot alike.
		for power := 1; flow.Traits.Continuous && power <= 2; power++ {
			flows[f].ahead[power].Add(1/float64(power+1), flows[f].ahead[0])
		}
	}
	return flows, occupancy
}

func (s findings) less(earlier findings) (rest findings) {
	rest.lost, rest.ahead[0] = max(0, s.lost-earlier.lost), make(markov.Law, len(s.ahead[0]))
	for q, cells := range s.ahead[0] {
		rest.ahead[0][q] = max(0, cells-earlier.ahead[0].At(q))
	}
	return rest
}

// share gives each flow weight × its rate of cells that fare as those seen do.
func share(flows []findings, seen findings, rates []float64, weight float64) {
	cells := seen.lost + markov.Sum(seen.ahead[0])
	for f, rate := range rates {
		if rate > 0 && cells > 0 {
			flows[f].lost += weight * rate / cells * seen.lost
			flows[f].ahead[0].Add(weight*rate/cells, seen.ahead[0])
		}
	}
}
