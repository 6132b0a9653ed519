package sources

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/random"
)

// gapTables draws the phase-type gap to a unit's next batch exactly, one digit at a time, whatever
// the number of silent moves within it.
//
// A step is a slot or, in continuous time, an event of the uniformized chain. Let A be the matrix of
// a run of steps with no batch, and h the chance of a batch within such a run. From phase i, the
// batch falls in run d+1, which starts in phase j, with probability Aᵈ[i][j] h[j]. That gives the
// first digit; the next follows in the same way from shorter runs, given that the batch is there.
type gapTables struct {
	digits  []gapDigit // the highest first
	radix   int32
	sending []choice // by phase
	// stepTicks is the length of a step, or in continuous time its mean.
	stepTicks  float64
	continuous bool
	// timeouts is about how often per slot the first digit finds no batch within its reach.
	timeouts float64
}

type gapDigit struct {
	steps  int64          // in one run
	tables []random.Alias // by phase, of d << phaseBits | j
}

const (
	phaseBits = 8
	// Past maxGapPhases the tables cost more to build than a replication does.
	maxGapPhases = 1 << phaseBits
	// A digit has at most this many entries, and this radix, to stay in the cache.
	maxDigitEntries, maxRadix = 4096, 256
	// The digits reach this many mean gaps, and at most this many steps.
	reachInGaps, maxReach = 6, 1e15
	// Any faster clock uniformizes as well, and the sum of this many steps is seldom drawn twice.
	leastSteps = 24
	// What a digit and an Erlang number cost beside a silent move that is drawn.
	digitCost, erlangCost = 0.4, 0.5
)

// newGapTables returns nil where it is cheaper to draw the silent moves.
func newGapTables(u *markovUnit, batches, hidden float64) *gapTables {
	phases, stepsPerSlot, cost := len(u.moves), 1.0, 0.0
	if u.continuous {
		stepsPerSlot, cost = leastSteps*batches, erlangCost
		for _, moves := range u.moves {
			stepsPerSlot = max(stepsPerSlot, weightOf(moves))
		}
	}
	reach := min(reachInGaps*stepsPerSlot/batches, maxReach)
	digits := math.Ceil(math.Log(reach) / math.Log(float64(max(2, min(maxDigitEntries/(phases*phases), maxRadix)))))
	if phases > maxGapPhases || !(hidden > (cost+digitCost*digits)*batches) {
		return nil
	}
	g := &gapTables{
		digits: make([]gapDigit, int(digits)), radix: int32(math.Ceil(math.Pow(reach, 1/digits))),
		stepTicks: cell.TicksPerSlot / stepsPerSlot, continuous: u.continuous, timeouts: stepsPerSlot / reach,
	}
	run, hit := newSquare(phases), make([]float64, phases)
	for i, moves := range u.moves {
		sending := sendingMoves(moves)
		for _, m := range moves[:len(moves)-len(sending)] {
			run[i][m.to] = m.weight / stepsPerSlot
		}
		run[i][i], hit[i] = max(0, 1-weightOf(moves)/stepsPerSlot), weightOf(sending)/stepsPerSlot
		g.sending = append(g.sending, u.choiceOf(sending))
	}
	for k, steps := len(g.digits)-1, int64(1); k >= 0; k, steps = k-1, steps*int64(g.radix) {
		g.digits[k].steps = steps
		g.digits[k].tables, run, hit = g.tabulate(run, hit, k == 0)
	}
	return g
}

// tabulate returns one digit's tables, and the A and h of the digit above. In the first digit's
// tables, the value radix stands for no batch at all.
func (g *gapTables) tabulate(run [][]float64, hit []float64, first bool) (tables []random.Alias, runs [][]float64, hits []float64) {
	phases := len(run)
	runs, hits = newSquare(phases), make([]float64, phases)
	var labels []int
	for d := range int(g.radix) + 1 {
		for j := range phases {
			labels = append(labels, d<<phaseBits|j)
		}
	}
	for i, row := range runs {
		var weights []float64
		row[i] = 1
		for range g.radix {
			after := make([]float64, phases)
			for j, p := range row {
				if weights = append(weights, p*hit[j]); p > 0 {
					floats.AddScaled(after, p, run[j])
				}
			}
			copy(row, after)
		}
		// Left alone, the rounding of a row's sum would grow with the power.
		if hits[i] = floats.SumCompensated(weights); hits[i] < 0.5 {
			floats.Scale((1-hits[i])/floats.SumCompensated(row), row)
		}
		if first {
			weights = append(weights, row...)
		} else if hits[i] == 0 {
			weights[0] = 1 // never drawn from
		}
		tables = append(tables, random.NewAlias(weights).Labelled(labels))
	}
	return tables, runs, hits
}

// plan is that of separateUnits.
func (g *gapTables) plan(due []int32, next []plannedMove, waits []float64, stream *Stream) {
	for at, i := range due {
		var steps int64
		m := &next[i]
		phase, d := m.to, int32(0)
		for k := 0; k < len(g.digits) && d != g.radix; k++ {
			digit := &g.digits[k]
			drawn := int32(digit.tables[phase].Pick(stream.Uint64()))
			phase, d = drawn&(maxGapPhases-1), drawn>>phaseBits
			steps += int64(d) * digit.steps
		}
		if m.to, m.term = phase, silent; d != g.radix {
			sent := g.sending[phase].pick(stream)
			m.to, m.term, steps = sent.to, sent.term, steps+1
		}
		waits[at] = float64(steps)
	}
	if g.continuous {
		random.Erlangs(stream, waits)
	}
	floats.Scale(g.stepTicks, waits)
}
