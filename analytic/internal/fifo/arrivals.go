package fifo

import (
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/reduce"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	switching "github.com/atmsim/atmsim/switch"
)

// phaseChain is the phase of all that bears on a queue.
type phaseChain struct {
	reduce.Chain
	// serve is, by phase, the probability that a busy queue sends a cell.
	serve []float64
}

// arrivals is the sum of some streams, with the position of each part's cells among those of a step.
// The chain's signal counts the interruptions as cells.
type arrivals struct {
	phaseChain
	cells []markov.Law
	// protected[k] is cells for the strands that have more room than the queue's k-th least.
	protected [][]markov.Law
	parts     []part
}

// part is one strand's cells in one input.
type part struct {
	index  int // among all parts of all inputs
	strand traffic.Strand
	turn   turn
	// positions[i][r] is the mean number of its cells with r cells before them, in phase i.
	positions []markov.Law
}

// turn is the stretch of time, within a step, over which a part's cells come evenly.
type turn struct{ from, to float64 }

// before returns the share of the turn that lies before a time.
func (t turn) before(time float64) float64 { return max(0, min(1, (time-t.from)/(t.to-t.from))) }

// turns returns the turn of each part. A boundary counts as one slot, of which the continuous
// cells take the beginning.
func (q Queue) turns() (turns []turn) {
	const continuous = 0.25
	var ranks []int
	var rounds []float64 // under round-robin admission, how many a part's cells last
	for _, in := range q.Inputs {
		var pairs float64
		for i, law := range in.Cells {
			pairs += in.Steady[i] * (law.Moments()[2] - law.Moments()[1])
		}
		for _, p := range in.Parts {
			share := in.PartLoad(p) / in.Load()
			ranks, rounds = append(ranks, p.Flow.Priority), append(rounds, 1+share*pairs/(in.Load()*q.Step*q.Step))
		}
	}
	distinct, mostRounds := slices.Compact(slices.Sorted(slices.Values(ranks))), slices.Max(rounds)
	for _, in := range q.Inputs {
		for range in.Parts {
			t, n := turn{0, 1}, len(turns)
			switch q.Admission {
			case switching.Priority:
				rank := float64(slices.Index(distinct, ranks[n]))
				t = turn{rank / float64(len(distinct)), (rank + 1) / float64(len(distinct))}
			case switching.RoundRobin:
				t.to = rounds[n] / mostRounds
			}
			if t = (turn{continuous + (1-continuous)*t.from, continuous + (1-continuous)*t.to}); in.Continuous {
				t = turn{0, continuous}
			}
			turns = append(turns, turn{t.from - in.Wait - in.Spread/2, t.to - in.Wait + in.Spread/2})
		}
	}
	return turns
}

// arrivals returns the sum of the inputs and the interruptions, in at most sizes.all phases.
func (q Queue) arrivals(sizes sizes) arrivals {
	var modulated, steady []arrivals
	add := func(a arrivals) {
		if a.Phases() > 1 {
			modulated = append(modulated, a)
		} else {
			steady = append(steady, a)
		}
	}
	turns, rooms, index := q.turns(), q.rooms(), 0
	for _, in := range q.Inputs {
		s := in.Shrunk(sizes.all)
		a := arrivals{phaseChain: phaseChain{s.Chain, slices.Repeat([]float64{1}, s.Phases())}, cells: s.Cells}
		for _, room := range rooms[:len(rooms)-1] {
			a.protected = append(a.protected, s.Only(func(strand traffic.Strand) bool { return q.Room(strand) > room }).Cells)
		}
		for _, p := range s.Parts {
			own := part{index, p.Strand, turns[index], make([]markov.Law, s.Phases())}
			for i, law := range s.Cells {
				own.positions[i].Add(p.Shares[i], law.AtLeast()[1:])
			}
			a.parts, index = append(a.parts, own), index+1
		}
		add(a)
	}
	for _, s := range q.Interruptions {
		a := arrivals{phaseChain: phaseChain{Chain: s.Chain}, cells: slices.Repeat([]markov.Law{{1}}, s.Phases())}
		for _, law := range s.Cells {
			a.serve = append(a.serve, law[0])
		}
		add(a)
	}
	// The streams of one phase come last, since their laws may be long and need no reduction.
	sum, joins := silence(q.Service), len(modulated)-1
	for _, group := range [][]arrivals{steady, modulated} {
		if len(group) > 0 {
			sum = sum.join(traffic.JoinAll(group, func(a, b arrivals) arrivals {
				if a.Phases() > 1 {
					if joins--; joins == 0 {
						return a.join(b, sizes.all)
					}
				}
				return a.join(b, sizes.stream)
			}), sizes.all)
		}
	}
	slices.SortFunc(sum.parts, func(a, b part) int { return a.index - b.index })
	return sum
}

func silence(service float64) arrivals {
	return arrivals{phaseChain: phaseChain{reduce.Constant(1), []float64{service}}, cells: []markov.Law{{1}}}
}

func (a arrivals) shrunk(most int) arrivals {
	if a.Phases() <= most {
		return a
	}
	return a.join(silence(1), most)
}

// above returns the law of a phase's cells without those of that many of the least rooms.
func (a arrivals) above(rooms, phase int) markov.Law {
	if rooms == 0 || len(a.parts) == 0 {
		return a.cells[phase]
	}
	return a.protected[rooms-1][phase]
}

// rise returns the most cells in a step.
func (a arrivals) rise() float64 { return float64(traffic.Stream{Cells: a.cells}.Longest()) }

func (a arrivals) join(b arrivals, most int) arrivals {
	chain, members := reduce.Join(a.Chain, b.Chain, most)
	sum := arrivals{phaseChain: phaseChain{chain, reduce.Average(members, chain.Phases(), func(m reduce.Member) float64 { return a.serve[m.A] * b.serve[m.B] })}}
	sum.cells = traffic.MixLaws(members, chain.Phases(), func(m reduce.Member) markov.Law { return traffic.Add(a.cells[m.A], b.cells[m.B]) })
	for k := range max(len(a.protected), len(b.protected)) {
		sum.protected = append(sum.protected, traffic.MixLaws(members, chain.Phases(), func(m reduce.Member) markov.Law {
			return traffic.Add(a.above(k+1, m.A), b.above(k+1, m.B))
		}))
	}
	sum.addParts(a, b, members)
	for x, m := range members {
		members[x].A, members[x].B = m.B, m.A
	}
	sum.addParts(b, a, members)
	return sum
}

// addParts adds the parts of own, moved back by the cells of others that go before them.
func (a *arrivals) addParts(own, others arrivals, members []reduce.Member) {
	ahead := make(map[turn][]markov.Law)
	for _, p := range own.parts {
		if ahead[p.turn] == nil {
			ahead[p.turn] = others.ahead(p.turn)
		}
		positions, before := p.positions, ahead[p.turn]
		p.positions = traffic.MixLaws(members, a.Phases(), func(m reduce.Member) markov.Law {
			return markov.Convolve(positions[m.A], before[m.B], len(a.cells[m.Class])-2)
		})
		a.parts = append(a.parts, p)
	}
}

// ahead returns, by phase, the law of the number of these cells that go before another of that turn.
func (a arrivals) ahead(t turn) []markov.Law {
	laws := make([]markov.Law, a.Phases())
	shuffled := !slices.ContainsFunc(a.parts, func(p part) bool { return p.turn != t })
	for i, cells := range a.cells {
		if shuffled {
			// The other cell takes any position among its equals alike.
			for k, p := range cells {
				laws[i] = append(laws[i], p/float64(k+1))
			}
			laws[i] = laws[i].AtLeast()
			continue
		}
		const gauss = 0.21132486540518713 // the nodes of the two-point rule, for a uniform time
		for _, node := range []float64{gauss, 1 - gauss} {
			var before, all float64
			for _, p := range a.parts {
				rate := markov.Sum(p.positions[i])
				before, all = before+rate*p.turn.before(t.from+node*(t.to-t.from)), all+rate
			}
			laws[i].Add(0.5, cells.Thinned(traffic.Ratio(before, all)))
		}
	}
	return laws
}

// fitPositions scales the parts by iterative proportional fitting, until together they fill each
// position as often as the law of all cells says, while each keeps its rate. The losses of the
// strands then add up to the queue's.
func (a arrivals) fitPositions() {
	const rounds = 8
	for i, cells := range a.cells {
		filled, rates := cells.AtLeast()[1:], make([]float64, len(a.parts))
		for n, p := range a.parts {
			rates[n], p.positions[i] = markov.Sum(p.positions[i]), slices.Clone(p.positions[i])
		}
		for range rounds {
			var claimed markov.Law
			for _, p := range a.parts {
				claimed.Add(1, p.positions[i])
			}
			for n, p := range a.parts {
				law := p.positions[i]
				for r := range law {
					law[r] = traffic.Ratio(law[r], claimed[r]) * filled.At(r)
				}
				copy(law, traffic.Scaled(traffic.Ratio(rates[n], markov.Sum(law)), law))
			}
		}
	}
}
