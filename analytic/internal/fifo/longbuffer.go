package fifo

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// blocking returns the stream of the steps in which the queue cannot send, because an interruption
// takes them or else with probability failing; or none if there are no such steps.
func (q Queue) blocking(failing float64, most int) []traffic.Stream {
	if len(q.Interruptions) == 0 && failing == 0 {
		return nil
	}
	all := traffic.JoinAll(append([]traffic.Stream{traffic.Steady(markov.Law{1 - failing, failing}, q.Step)}, q.Interruptions...),
		func(a, b traffic.Stream) traffic.Stream { return traffic.Sum(a, b, most) })
	cells := make([]markov.Law, all.Phases())
	for i, law := range all.Cells {
		cells[i] = markov.Law{law[0], max(0, 1-law[0])}
	}
	union := traffic.New(all.Moves, all.Steady, cells, q.Step)
	union.AddPart(traffic.Strand{}, union.Rates[0], nil)
	return []traffic.Stream{union}
}

// keptLevels returns levels from 0 to the last of rooms that include the rooms. They lie in
// geometric steps from the bottom, and in wider ones down from each room.
func keptLevels(rooms []int) []int {
	levels := []int{0}
	for _, room := range rooms {
		for level := 1; level < room; level *= 2 {
			levels = append(levels, level, min(room, level+level/2))
		}
		for distance := 1; distance < room/2; distance *= 4 {
			levels = append(levels, room-distance)
		}
		levels = append(levels, room)
	}
	slices.Sort(levels)
	return slices.Compact(levels)
}

// solveAggregated solves a queue of any length by level aggregation. It knows the mean and the
// variance of the cells in a step, but not their order.
func (q Queue) solveAggregated(ctx context.Context, sizes sizes) (*finding, error) {
	limits := q.rooms()
	var all []traffic.Strand
	for _, in := range q.Inputs {
		for _, p := range in.Parts {
			all = append(all, p.Strand)
		}
	}
	k := q.sortIntoKinds(all, max(2, len(limits)), func(s traffic.Strand) int { return slices.Index(limits, q.Room(s)) })
	rooms := slices.Repeat([]int{int(min(endless, math.Round(limits[len(limits)-1])))}, k.groups+1)
	for strand, kind := range k.of {
		rooms[kind] = int(min(endless, max(1, math.Round(q.Room(strand)))))
	}
	streams := append(q.Streams(), q.blocking(1-q.Service, sizes.stream)...)
	stages := k.stages(streams)
	tokens := countTokens(stages, 1) - float64(1+len(q.Inputs)-len(streams))
	phases := largest(fewestPhases, streamPhases, max(q.Work, leastWork), func(n float64) float64 {
		const productsForALevel, levelsForADigit = 20, 3
		return productsForALevel * levelsForADigit * math.Log2(2*min(1e6, float64(slices.Max(rooms)))) * markov.ProductWork(n*tokens) / 2
	})
	m := newMix(streams, k, sizes.stream, phases)
	s := newSequence(m, stages, 1)
	walks := make(map[int]*walk) // by the number of kinds refused
	walkAt := func(level int) *walk {
		refused := func(kind int) bool { return rooms[kind] <= level }
		count := len(slices.DeleteFunc(slices.Clone(rooms), func(room int) bool { return room > level }))
		if walks[count] == nil {
			walks[count] = newWalk(s, refused)
		}
		return walks[count]
	}
	tops := slices.Compact(slices.Sorted(slices.Values(rooms)))
	if last := len(tops) - 1; tops[last] == endless {
		_, never := walkAt(endless - 1).reach(endless)
		if tops[last] = never; last > 0 {
			tops[last] += tops[last-1]
		}
	}
	levels := keptLevels(tops)
	var intervals []interval
	for n, level := range levels[1:] {
		intervals = append(intervals, walkAt(levels[n]).interval(level-levels[n]))
	}
	a, err := s.aggregate(ctx, intervals, walkAt(endless).interval(1).up)
	if err != nil {
		return nil, err
	}
	bands, reads := a.bands(levels)
	return m.finding(s, bands, reads, rooms), nil
}

// bands returns the kept levels and a few ranges between each two, with the reads of each token there.
// Within an interval, the reads are taken to change geometrically from one end to the other.
func (a aggregated) bands(levels []int) (bands []Band, reads [][]float64) {
	const ranges = 6
	for k, level := range levels {
		bands, reads = append(bands, Band{Mean: float64(level)}), append(reads, a.at.Row(k))
		if k == len(levels)-1 {
			break
		}
		inside, count := floats.AddTo(make([]float64, a.at.Cols), a.above.Row(k), a.below.Row(k+1)), levels[k+1]-level-1
		growth := (markov.Sum(a.at.Row(k+1)) + markov.Floor) / (markov.Sum(a.at.Row(k)) + markov.Floor)
		var weights markov.Law
		for r := range min(ranges, count) {
			from, to := level+1+r*count/min(ranges, count), level+(r+1)*count/min(ranges, count)
			b := Band{Mean: float64(from+to) / 2, Width: float64(to - from)}
			bands, weights = append(bands, b), append(weights, (b.Width+1)*math.Pow(growth, (b.Mean-float64(level))/float64(count+1)))
		}
		for _, weight := range weights.Normalised() {
			reads = append(reads, traffic.Scaled(weight, inside))
		}
	}
	return bands, reads
}

// finding reads the levels off the ends of the steps, and what each part finds off its cells.
func (m mix) finding(s sequence, bands []Band, reads [][]float64, rooms []int) *finding {
	found := &finding{phaseChain: phaseChain{Chain: m.Chain}, levels: bands}
	for i := range m.Phases() {
		found.serve = append(found.serve, max(0, 1-m.rate(m.kinds()-1, i)))
	}
	var steps float64
	admitted, lost := make([]markov.Matrix, m.kinds()), markov.New(m.kinds(), m.Phases())
	for kind := range admitted {
		admitted[kind] = markov.New(m.Phases(), len(bands))
	}
	for n, row := range reads {
		for x, t := range s.tokens {
			switch {
			case t.kind == endOfStep:
				bands[n].Mass, steps = bands[n].Mass+row[x], steps+row[x]
			case bands[n].Mean >= float64(rooms[t.kind]):
				lost.Row(t.kind)[t.phase] += row[x]
			default:
				admitted[t.kind].Row(t.phase)[n] += row[x]
			}
		}
	}
	for n := range bands {
		bands[n].Mass /= steps
	}
	// An interruption that finds the queue full costs it a cell.
	blame := traffic.Ratio(markov.Sum(lost.Data), markov.Sum(lost.Data[:len(lost.Data)-lost.Cols]))
	for _, f := range m.followed {
		shares := make([]float64, m.Phases())
		for i, rate := range f.rates {
			shares[i] = traffic.Ratio(rate, m.rate(f.kind, i))
		}
		ahead, refused := scaledRows(shares, admitted[f.kind]), floats.Dot(shares, lost.Row(f.kind))
		found.strands = append(found.strands, strandFinding{loss: min(1, blame*traffic.Ratio(refused, refused+markov.Sum(ahead.Data))), ahead: ahead})
	}
	return found
}
