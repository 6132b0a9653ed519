package fifo

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/reduce"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	"github.com/atmsim/atmsim/analytic/internal/turns"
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
	// places is kept while the inputs are summed under round-robin admission, and then gives the parts' positions.
	places turns.Places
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

// spans returns the turn of each part. A boundary counts as one slot, of which the continuous
// cells take the beginning.
func (q Queue) spans() (spans []turn) {
	const continuous = 0.25
	var ranks []int
	for _, in := range q.Inputs {
		for _, p := range in.Parts {
			ranks = append(ranks, p.Flow.Priority)
		}
	}
	distinct := slices.Compact(slices.Sorted(slices.Values(ranks)))
	for _, in := range q.Inputs {
		for _, p := range in.Parts {
			t := turn{0, 1}
			if q.Admission == switching.Priority {
				rank := float64(slices.Index(distinct, p.Flow.Priority))
				t = turn{rank / float64(len(distinct)), (rank + 1) / float64(len(distinct))}
			}
			if t = (turn{continuous + (1-continuous)*t.from, continuous + (1-continuous)*t.to}); q.continuous(p.Strand) {
				t = turn{0, continuous}
			}
			spans = append(spans, turn{t.from - in.Wait - in.Spread/2, t.to - in.Wait + in.Spread/2})
		}
	}
	return spans
}

// inRounds returns an input with the turns that it has under round-robin admission.
func (q Queue) inRounds(s traffic.Stream) turns.Input {
	in, loads := turns.Input{Stream: s}, make(map[*problem.Flow]float64)
	for _, rival := range q.Inputs {
		for _, p := range rival.Parts {
			loads[p.Flow] += rival.PartLoad(p)
		}
	}
	for _, p := range s.Parts {
		turn := turns.Turn{Rank: turns.Continuous}
		if !q.continuous(p.Strand) {
			turn = q.Rotation.Turn(p.Flow, func(flow *problem.Flow) float64 { return loads[flow] })
		}
		in.Turns = append(in.Turns, turn)
	}
	return in
}

// rounds returns the instants of a step, where its cells all come at one boundary and are admitted by round robin.
func (q Queue) rounds() []turns.Instant {
	if q.Admission != switching.RoundRobin || q.Step > 1 {
		return nil
	}
	var inputs []turns.Input
	for _, in := range q.Inputs {
		inputs = append(inputs, q.inRounds(in.Stream))
	}
	return turns.Instants(inputs, q.Admission, math.MaxInt)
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
	spans, rounds, rooms, index := q.spans(), q.rounds(), q.rooms(), 0
	for _, in := range q.Inputs {
		s := in.Shrunk(sizes.all)
		a := arrivals{phaseChain: phaseChain{s.Chain, slices.Repeat([]float64{1}, s.Phases())}, cells: s.Cells}
		for _, room := range rooms[:len(rooms)-1] {
			a.protected = append(a.protected, s.Only(func(strand traffic.Strand) bool { return q.Room(strand) > room }).Cells)
		}
		if rounds != nil {
			a.places = turns.NewPlaces(q.inRounds(s), index, rounds)
		}
		ownTurns := spans[index:][:len(s.Parts)]
		for _, p := range s.Parts {
			own := part{index, p.Strand, spans[index], make([]markov.Law, s.Phases())}
			for i := range s.Cells {
				own.positions[i].Add(p.Shares[i], positions(s, i, own.turn, ownTurns))
			}
			a.parts, index = append(a.parts, own), index+1
		}
		add(a)
	}
	for _, s := range q.Interruptions {
		a := arrivals{phaseChain: phaseChain{Chain: s.Chain}, cells: slices.Repeat([]markov.Law{{1}}, s.Phases()), places: turns.Silence(rounds, s.Phases())}
		for _, law := range s.Cells {
			a.serve = append(a.serve, law[0])
		}
		add(a)
	}
	// The streams of one phase come last, since their laws may be long and need no reduction.
	sum, joins := silence(q.Service), len(modulated)-1
	sum.places = turns.Silence(rounds, 1)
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
	if rounds == nil {
		return sum
	}
	for n := range sum.parts {
		sum.parts[n].positions = make([]markov.Law, sum.Phases())
	}
	for _, tag := range sum.places.Tags {
		for i, law := range tag.Before {
			sum.parts[tag.Part].positions[i].Add(1, law[:min(len(law), len(sum.cells[i])-1)])
		}
	}
	sum.places = turns.Places{}
	return sum
}

// gauss is the nodes of the two-point rule, for a uniform time.
func gauss() [2]float64 { return [2]float64{0.21132486540518713, 0.78867513459481287} }

// positions returns the mean number of a phase's cells with so many of the same stream before them, were they all
// of that turn and the others of those of the stream's parts.
func positions(s traffic.Stream, phase int, t turn, spans []turn) (law markov.Law) {
	cells := s.Cells[phase]
	if len(cells) <= 2 || !slices.ContainsFunc(spans, func(other turn) bool { return other != t }) {
		return cells.AtLeast()[1:]
	}
	mates := cells.Mates()
	for _, node := range gauss() {
		var before float64
		for n, p := range s.Parts {
			before += p.Shares[phase] * spans[n].before(t.from+node*(t.to-t.from))
		}
		law.Add(0.5, mates.Thinned(min(1, before)))
	}
	return law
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
	sum.places = a.places.Join(b.places, members, chain.Phases())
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
		for _, node := range gauss() {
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
