package fifo

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// admission is the rule of one phase: a cell that finds n others is admitted with probability
// room − n, kept within 0 and 1, for the room of its part.
type admission struct {
	cells markov.Law
	rooms []float64
	// shares[k][r] is the probability that the cell in position r has rooms[k].
	shares []markov.Law
}

func admits(room float64, level int) float64 { return max(0, min(1, room-float64(level))) }

// admission returns the rule for a phase's cells without those of that many of the least rooms.
func (q Queue) admission(a arrivals, phase, without int) admission {
	rule := admission{rooms: q.rooms()[without:], cells: a.above(without, phase)}
	rule.shares = make([]markov.Law, len(rule.rooms))
	var all markov.Law
	for _, p := range a.parts {
		if k := slices.Index(rule.rooms, q.Room(p.strand)); k >= 0 {
			rule.shares[k].Add(1, p.positions[phase])
			all.Add(1, p.positions[phase])
		}
	}
	for _, shares := range rule.shares {
		for r := range shares {
			shares[r] = traffic.Ratio(shares[r], all[r])
		}
	}
	return rule
}

// offer changes the weights of the levels from first on by the cell in that position, when the
// rooms are short by taken. The last weight is one that no admitted cell finds.
func (rule admission) offer(weights []float64, first, position int, taken float64) {
	for n := len(weights) - 2; n >= 0; n-- {
		admitted := weights[n]
		if admitted > 0 && float64(first+n+1) > rule.rooms[0]-taken {
			var chance float64
			for k, room := range rule.rooms {
				chance += rule.shares[k].At(position) * admits(room-taken, first+n)
			}
			admitted *= min(1, chance)
		}
		weights[n], weights[n+1] = weights[n]-admitted, weights[n+1]+admitted
	}
}

// admitted returns the law of the number of a step's cells that are admitted at a level.
func (rule admission) admitted(level, top int, taken float64) markov.Law {
	cells := rule.cells
	free := max(0, int(min(float64(len(cells)), rule.rooms[0]-taken-float64(level))))
	if free >= len(cells)-1 {
		return cells
	}
	law, weights := make(markov.Law, min(len(cells)-1, top-level)+1), make([]float64, min(len(cells)-1, top-level)+1-free)
	copy(law, cells[:free])
	weights[0] = 1
	for position, p := range cells[free:] {
		floats.AddScaled(law[free:], p, weights)
		rule.offer(weights, level+free, free+position, taken)
	}
	return law
}

// refused returns the mean number of a step's cells that are refused at a level, where all have one room.
func (rule admission) refused(level int, taken float64) (cells float64) {
	for count, p := range rule.cells {
		cells += p * max(0, float64(count)-max(0, rule.rooms[0]-taken-float64(level)))
	}
	return cells
}

// solveLevels solves the chain of every level and phase, as observed after the admissions.
func (q Queue) solveLevels(ctx context.Context, a arrivals) (*finding, error) {
	a.fitPositions()
	top, rise := int(math.Ceil(slices.Max(q.rooms()))), int(a.rise())
	rooms, rules := q.rooms(), make([][]admission, a.Phases())
	for i := range rules {
		for without := range rooms {
			rules[i] = append(rules[i], q.admission(a, i, without))
		}
	}
	admitted := func(phase, level int, taken float64) markov.Law {
		// The cells that are sure to be refused are left out, which keeps the batches of the others.
		refused := 0
		for refused < len(rooms)-1 && admits(rooms[refused]-taken, level) == 0 {
			refused++
		}
		return rules[phase][refused].admitted(level, top, taken)
	}
	// steps[k] leads from a level to that level − 1 + k. Away from both ends they are all the same.
	steps := func(level int) markov.Matrix {
		rows := markov.New(min(rise, top)+2, a.Phases())
		for i := range a.cells {
			serve := a.serve[i] * float64(min(1, level))
			for k, p := range admitted(i, level, 0) {
				rows.Row(min(k+1, rows.Rows-1))[i] += (1 - serve) * p
			}
			if level > 0 {
				for k, p := range admitted(i, level-1, q.Late) {
					rows.Row(min(k, rows.Rows-1))[i] += serve * p
				}
			}
		}
		return rows
	}
	blocks := make([]markov.Matrix, top+1)
	for level := range blocks {
		if level > 1 && float64(level+rise) < rooms[0]-1 {
			blocks[level] = blocks[1]
		} else {
			blocks[level] = steps(level)
		}
	}
	law, err := markov.Levels{Top: top, Rise: rise, Shared: a.Moves, Block: func(from, to int) markov.Matrix {
		return markov.Matrix{Rows: 1, Cols: a.Phases(), Data: blocks[from].Row(to - from + 1)}
	}}.Limit(ctx, a.Steady)
	if err != nil {
		return nil, err
	}
	return q.follow(a, law, top), nil
}

// faintLevel is the probability of the levels that an unlimited queue leaves out: below any quantile's.
const faintLevel = 1e-14

// solveUnlimited solves the queue as if it had no limit. It returns nil if the levels that matter
// do not all lie below room, or are too many for the budget.
func (q Queue) solveUnlimited(ctx context.Context, a arrivals, room float64) (*finding, error) {
	if q.Load() >= q.Capacity() {
		return nil, nil
	}
	rise, work := a.rise(), max(q.Work, leastWork)
	phases := largest(coarsePhases, allPhases, work/2, func(n float64) float64 { return markov.MatrixGWork(rise, n) })
	a = a.shrunk(phases)
	n := float64(a.Phases())
	listed := min(room-1, work/(2*rise*n*n+tallyWork(rise, n, a)))
	// The tail of a queue decays about as that of its diffusion limit, or more slowly.
	if markov.MatrixGWork(rise, n) > work || listed < -math.Log(faintLevel)*q.described(a).LongRun()/(2*(q.Capacity()-q.Load())) {
		return nil, nil
	}
	a.fitPositions()
	chain := markov.Unlimited{Tail: faintLevel}
	for k := range int(rise) + 2 {
		idle, busy := make([]float64, a.Phases()), make([]float64, a.Phases())
		for i, cells := range a.cells {
			idle[i], busy[i] = cells.At(k), a.serve[i]*cells.At(k)+(1-a.serve[i])*cells.At(k-1)
		}
		chain.Bottom, chain.Above = append(chain.Bottom, scaledRows(idle, a.Moves)), append(chain.Above, scaledRows(busy, a.Moves))
	}
	law, err := chain.Limit(ctx, a.Steady, int(listed))
	if err != nil || law.Cut {
		return nil, ctx.Err()
	}
	q.Room = func(traffic.Strand) float64 { return math.Inf(1) }
	return q.follow(a, law.Levels, law.Levels.Rows-1+int(rise)), nil
}

func scaledRows(scales []float64, m markov.Matrix) markov.Matrix {
	scaled := markov.New(m.Rows, m.Cols)
	scaled.AddRowScaled(scales, m)
	return scaled
}

// follow takes each part's cells through a step from the given law of the level and the phase.
func (q Queue) follow(a arrivals, law markov.Matrix, top int) *finding {
	found := &finding{phaseChain: a.phaseChain, levels: make([]Band, top+1)}
	for level, mass := range append(law.RowSums(), make([]float64, top+1-law.Rows)...) {
		found.levels[level] = Band{Mass: mass, Mean: float64(level)}
	}
	lost := make([]float64, len(a.parts))
	for _, p := range a.parts {
		f := strandFinding{ahead: markov.New(a.Phases(), top+1)}
		for _, positions := range p.positions {
			f.offered = append(f.offered, markov.Sum(positions))
		}
		found.strands = append(found.strands, f)
	}
	found.held = make([]float64, a.Phases())
	for level := 2; level < law.Rows; level++ {
		markov.AddScaled(found.held, float64(level-1), law.Row(level))
	}
	byPhase, rooms := law.Transposed(), q.rooms()
	var overflow float64 // of the strands with the most room, from the levels at which all others are refused
	for i, cells := range a.cells {
		rule := q.admission(a, i, 0)
		staying, leaving := make([]float64, top+1), make([]float64, top+1)
		floats.ScaleTo(staying[:law.Rows], 1-a.serve[i], byPhase.Row(i))
		floats.ScaleTo(leaving[:law.Rows-1], a.serve[i], byPhase.Row(i)[1:])
		staying[0] = byPhase.At(i, 0)
		pass := func(weights []float64, taken float64) {
			if last := len(rooms) - 1; last > 0 && !math.IsInf(rooms[last], 1) {
				alone := q.admission(a, i, last)
				for level := max(0, int(math.Ceil(rooms[last-1]-taken))); level <= top; level++ {
					overflow += weights[level] * alone.refused(level, taken)
				}
			}
			for position := range len(cells) - 1 {
				for n, p := range a.parts {
					rate, room := p.positions[i].At(position), q.Room(p.strand)-taken
					free, ahead := int(max(0, min(float64(top+1), room))), found.strands[n].ahead.Row(i)
					floats.AddScaled(ahead[:free], rate, weights[:free])
					for level := free; level <= top; level++ {
						ahead[level] += rate * weights[level] * admits(room, level)
						lost[n] += rate * weights[level] * (1 - admits(room, level))
					}
				}
				rule.offer(weights, 0, position, taken)
			}
		}
		if q.Late > 0 && !math.IsInf(rule.rooms[0], 1) {
			pass(leaving, q.Late)
		} else {
			floats.Add(staying, leaving)
		}
		pass(staying, 0)
	}
	// Drawing each position's strand anew breaks up the batches that cause this loss, so it is made up.
	var counted float64
	protected := func(n int) bool { return q.Room(a.parts[n].strand) == rooms[len(rooms)-1] }
	for n, cells := range lost {
		if protected(n) {
			counted += cells
		}
	}
	for n, f := range found.strands {
		if protected(n) {
			lost[n] *= max(1, traffic.Ratio(overflow, counted))
		}
		// A loss of next to nothing can round to less, of which no power can be taken.
		found.strands[n].loss = max(0, traffic.Ratio(lost[n], lost[n]+markov.Sum(f.ahead.Data)))
	}
	return found
}
