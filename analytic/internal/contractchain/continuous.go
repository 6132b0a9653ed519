package contractchain

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// continuous is the chain of a continuous-time source and one test of spacing I. The TAT lies
// n I − u ahead, with u from 0 to I, and u runs like a clock while n is above 0. So the chain of n is
// seen whenever u comes round, and at each event while the bucket is idle. With two tests there
// would be two such clocks, and no such moments.
type continuous struct {
	*explorer
	source  markov.Uniformized
	sizes   markov.Law
	spacing float64
	// The test passes while n ≤ limit, and for the last share early of a spacing while n = limit + 1.
	limit         int
	early         float64
	shaping, tags bool
	passages      map[[2]int]*passage // by level and phase
	longerThan    []markov.Matrix     // by k: the probability that an event sends more than k items
}

// passage is what happens in one step, with the levels counted from the first.
type passage struct {
	next            markov.Matrix // by level and phase
	offered, failed float64       // cells
	// found[p][n] counts the cells that find level n, weighted by (1 − u/I)ᵖ.
	found [3]markov.Law
}

func (e *explorer) solveContinuous(c connection, tail float64) (tally, error) {
	contract := cmp.Or(c.shape, c.police)
	if c.shape != nil && c.police != nil || contract.Peak > 0 && contract.Sustained > 0 {
		return tally{}, errors.New("a source in continuous time has a finite chain only under a single test")
	}
	m := c.items.Modulated
	if batch := float64(markov.Unit(m.Terms).Reach(cut) + 2); !e.left.Allows(batch*batch, 32*batch*float64(len(m.Rates)*len(m.Rates))) {
		return tally{}, errTooLarge
	}
	k := &continuous{
		explorer: e, source: markov.Uniformize([]markov.BMAP{markov.NewBMAP(m, 1, cut)}), sizes: c.sizes, passages: make(map[[2]int]*passage),
		spacing: 1 / cmp.Or(contract.Peak, contract.Sustained), shaping: c.shape != nil, tags: contract.Tag && contract.Sustained > 0,
	}
	allowance := float64(max(0, contract.Burst-1))
	if contract.Tolerance != nil {
		allowance += *contract.Tolerance / k.spacing
	}
	whole := math.Floor(allowance*(1+1e-12) + 1e-9) // equality passes
	if !e.left.Allows((whole+k.source.Rate*k.spacing)*moveWork, 0) {
		return tally{}, errTooLarge
	}
	k.limit, k.early, k.longerThan = int(whole), max(0, allowance-whole), markov.LongerThan(k.source.Sends[0])
	return e.solve(k, tail)
}

func (c *continuous) start() []float64 { return c.source.Start }

// firstCeiling is in cells of the bucket.
func (c *continuous) firstCeiling() int {
	if c.shaping {
		return 2*c.limit + 32
	}
	return 0
}

func (c *continuous) step(from state, ceiling int, emit func(state, float64), t *tally, weight float64) {
	level := from.policer.sustained
	p := c.passage(level, from.phase)
	for rise := range p.next.Rows {
		next := level + rise - min(level, 1)
		if c.shaping {
			next = min(next, ceiling)
		}
		for phase, chance := range p.next.Row(rise) {
			if chance > cut {
				emit(state{buckets{policer: tats{sustained: next}}, phase}, chance)
			}
		}
	}
	if t == nil {
		return
	}
	if t.offered += weight * p.offered; !c.shaping {
		t.fail(weight*p.failed, c.tags)
		return
	}
	t.backlog = append(t.backlog, make(markov.Law, max(0, level+len(p.found[0])-len(t.backlog)))...)
	for rise, cells := range p.found[0] {
		// The cell is held for that many whole spacings, and for what is left of the present one.
		if t.backlog[level+rise] += weight * cells; level+rise > c.limit {
			whole, rest := float64(level+rise-c.limit-1), p.found[1][rise]
			t.hold += weight * c.spacing * (whole*cells + rest)
			t.square += weight * c.spacing * c.spacing * (whole*whole*cells + 2*whole*rest + p.found[2][rise])
		}
	}
}

// passage returns that from a level. All levels from which no item can fail share that of level 1.
func (c *continuous) passage(level, phase int) *passage {
	if level > 1 {
		if first := c.passage(1, phase); c.shaping || level+first.next.Rows <= c.limit {
			return first
		}
	}
	p := c.passages[[2]int{level, phase}]
	if p != nil {
		return p
	}
	p = &passage{next: markov.New(1, len(c.start()))}
	p.next.Data[phase], c.passages[[2]int{level, phase}] = 1, p
	switch room := c.limit - level; {
	case level == 0:
		p.next = c.event(p, p.next, room, [3]float64{1, 1, 1})
	case c.shaping:
		c.run(p, 1, room)
	default:
		c.run(p, 1-c.early, room)
		c.run(p, c.early, room+1)
	}
	return p
}

// run takes a passage through that share of a spacing, in which items pass up to a rise of room.
func (c *continuous) run(p *passage, share float64, room int) {
	if share == 0 {
		return
	}
	stretched := markov.Uniformized{Rate: c.source.Rate * c.spacing * share}
	events, spans := stretched.Events(cut)
	x := p.next
	p.next = markov.New(0, x.Cols)
	for n, reached := range events.AtLeast() {
		addRows(&p.next, 0, events[n], x)
		x = c.event(p, x, room, [3]float64{spans[0].At(n) * stretched.Rate, spans[1].At(n) * stretched.Rate, spans[2].At(n) * stretched.Rate})
		x.Rows = len(markov.Law(x.RowSums()).Truncated(cut / reached))
		x.Data = x.Data[:x.Rows*x.Cols]
	}
}

// event returns the law after one event, whose cells it counts with the given weights.
func (c *continuous) event(p *passage, x markov.Matrix, room int, weights [3]float64) markov.Matrix {
	sum, size := markov.Mul(x, c.source.Quiet), c.sizes.Moments()[1]
	if c.shaping {
		room = math.MaxInt
	}
	for k, sends := range c.source.Sends[0] {
		if !c.afford(float64(1000 + len(x.Data)*(20+2*x.Cols+len(c.sizes)))) {
			break
		}
		found := markov.Law(markov.MulVec(x, c.longerThan[k].Data))
		passing := max(0, min(room, x.Rows-1)+1)
		p.offered, p.failed = p.offered+weights[0]*size*markov.Sum(found), p.failed+weights[0]*size*markov.Sum(found[passing:])
		for power, weight := range weights {
			p.found[power].Add(weight*size, found)
		}
		after := markov.Matrix{Rows: x.Rows, Cols: x.Cols, Data: slices.Clone(x.Data)}
		clear(after.Data[:passing*x.Cols])
		for cells, chance := range c.sizes {
			if chance > 0 && passing > 0 {
				addRows(&after, cells, chance, markov.Matrix{Rows: passing, Cols: x.Cols, Data: x.Data[:passing*x.Cols]})
			}
		}
		x = after
		addRows(&sum, 0, 1, markov.Mul(x, sends))
	}
	return sum
}

// addRows adds scale × x to the rows of sum from first on, which grows as needed.
func addRows(sum *markov.Matrix, first int, scale float64, x markov.Matrix) {
	if short := first + x.Rows - sum.Rows; short > 0 {
		sum.Rows, sum.Data = sum.Rows+short, append(sum.Data, make([]float64, short*sum.Cols)...)
	}
	markov.AddScaled(sum.Data[first*sum.Cols:], scale, x.Data)
}
