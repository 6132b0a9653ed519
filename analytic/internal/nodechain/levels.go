package nodechain

import (
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/muxchain"
)

// mostStarts is the most starts in the link's period for which elimination, whose work grows with
// their cube, is taken to be cheaper than iteration.
const mostStarts = 12

// levels is a single queue, seen at the starts of its link. From one to the next its length falls
// by one at most, so the kernels for such chains apply. Its phase is (start within the period,
// phase of the sources).
type levels struct {
	*chain
	link    link
	levelOf []int // by state
	stateOf []int // by level: the one in which a cell has been picked, if the space has it
	// changes lists the levels at which some cell or packet is first refused.
	changes []int
	// moves[g][n] is the law of the level that follows level n after a gap of g slots. Its window is
	// counted from level n. Its columns are (first phase, last phase), unless the chain is diagonal.
	moves map[int][]law
	rise  int
}

func newLevels(c *chain) *levels {
	l := &levels{chain: c, link: c.clock.links[0], moves: make(map[int][]law)}
	c.eachState(func(n int, s *state) {
		l.levelOf = append(l.levelOf, s.total())
		l.stateOf = append(l.stateOf[:s.total()], n)
	})
	l.changes = []int{l.top()}
	for _, t := range c.targets() {
		l.changes = append(l.changes, int(c.room[t][0]))
	}
	if c.node.EPDLimit > 0 {
		l.changes = append(l.changes, c.node.EPDLimit)
	}
	c.shortcuts = make(map[*graph]func(law) law)
	for _, s := range c.stages {
		if t := c.newThreshold(s.graph); t != nil && c.ok() {
			c.shortcuts[s.graph] = func(x law) law { return t.admit(l, x) }
		}
	}
	return l
}

func (l *levels) top() int { return len(l.stateOf) - 1 }

func (l *levels) gap(start int) int { return l.link.start(start+1) - l.link.start(start) }

// move takes a level through the gap after a start.
func (l *levels) move(level, start int) law {
	phases, timed := len(l.start), len(l.timed.Start)
	x := law{l.stateOf[level], markov.Matrix{Rows: 1}}
	l.trim = l.cut
	defer func() { l.trim = 0 }()
	if l.diagonal() {
		x.Cols, x.Data = timed*phases, make([]float64, timed*phases)
		for phase := range phases {
			x.Data[phase%timed*phases+phase] = 1
		}
		x = l.afterArrivals(l.admit(l.beforeArrivals(x, 1)), 1)
	} else {
		x.Cols, x.Data = phases*phases, markov.Identity(phases).Data
		for t := l.link.start(start) + 1; t <= l.link.start(start+1) && l.ok(); t++ {
			x = l.step(x, t)
		}
	}
	if !l.ok() {
		return law{}
	}
	x = x.trimmed(0)
	byLevel := law{l.levelOf[x.first] - level, markov.New(l.levelOf[x.end()-1]-l.levelOf[x.first]+1, x.Cols)}
	for n := x.first; n < x.end(); n++ {
		markov.AddScaled(byLevel.Row(l.levelOf[n]-l.levelOf[x.first]), 1, x.rows(n, n+1))
	}
	l.hold(float64(8 * len(byLevel.Data)))
	l.rise = max(l.rise, byLevel.end()-1)
	return byLevel
}

// tabulate finds the moves of the levels up to last. Where no rule changes within reach, a level
// moves as the one below it does.
func (l *levels) tabulate(last int) {
	for start := range l.link.starts {
		moves := l.moves[l.gap(start)]
		for n := len(moves); n <= last && l.ok(); n++ {
			if n > 1 && !slices.ContainsFunc(l.changes, func(change int) bool { return n-2 <= change && change <= n+moves[n-1].end()+1 }) {
				moves = append(moves, moves[n-1])
			} else {
				moves = append(moves, l.move(n, start))
			}
		}
		l.moves[l.gap(start)] = moves
	}
}

// diagonal reports whether a move is a single slot whose admissions leave the slotted phase alone.
// That phase is then left unmoved, and stands in the columns only once.
func (l *levels) diagonal() bool { return l.clock.period == 1 && !l.roundRobin() }

// shared reports whether the blocks are rows that scale the moves of the phase, as markov.Levels allows.
func (l *levels) shared() bool { return l.diagonal() && len(l.timed.Start) == 1 }

func (l *levels) block(from, to int) markov.Matrix {
	phases, timed, rise := len(l.start), len(l.timed.Start), to-from
	block := markov.New(1, phases)
	if !l.shared() {
		block = markov.New(l.link.starts*phases, l.link.starts*phases)
	}
	for start := range l.link.starts {
		move := l.moves[l.gap(start)][from]
		if rise < move.first || rise >= move.end() {
			continue
		}
		switch row := move.rows(rise, rise+1); {
		case l.shared():
			copy(block.Data, row)
		case !l.diagonal():
			block.AddBlock(start*phases, (start+1)%l.link.starts*phases, markov.Matrix{Rows: phases, Cols: phases, Data: row})
		default:
			for phase := range phases {
				slotted := phase / timed
				for next, chance := range l.slottedMoves.Row(slotted) {
					markov.AddScaled(block.Row(phase)[next*timed:], chance, row[phase%timed*phases+slotted*timed:][:timed])
				}
			}
		}
	}
	return block
}

func (l *levels) kernel() (markov.Levels, []float64) {
	kernel := markov.Levels{Top: l.top(), Rise: l.rise, Block: l.block}
	if l.shared() {
		kernel.Shared = l.slottedMoves
	}
	return kernel, append(slices.Clone(l.start), make([]float64, (l.link.starts-1)*len(l.start))...)
}

// atFirstStart turns a law by level into one by state, at the boundaries that end a period.
func (l *levels) atFirstStart(byLevel markov.Matrix) law {
	x := law{0, markov.New(len(l.keys), len(l.start))}
	for level := range byLevel.Rows {
		markov.AddScaled(x.Row(l.stateOf[level]), float64(l.link.starts), byLevel.Row(level)[:x.Cols])
	}
	return x
}

func (c *chain) finiteLevels() (law, error) {
	l := newLevels(c)
	top, phases, work := float64(l.top()), float64(l.link.starts*len(c.start)), c.left.Work
	l.tabulate(1)
	// The moves are found anew within reach of each change, where they are shorter by half.
	tabulating := (work - c.left.Work) / 4 * min(top, float64(l.rise))
	eliminating, bytes := markov.LevelsWork(top, float64(l.rise), phases, l.shared())/muxchain.Stretch(phases, c.left), (top+1)*(16*phases*phases+48*phases+160)
	// Elimination may cost as much as at a plain FIFO node, so half of it is not counted against the rest.
	c.expect(top*phases, max(tabulating, eliminating), bytes)
	l.tabulate(l.top())
	if c.spend(eliminating / 2); !c.ok() {
		return law{}, c.err
	}
	kernel, start := l.kernel()
	byLevel, err := kernel.Limit(c.ctx, start)
	if err != nil {
		return law{}, err
	}
	return l.atFirstStart(byLevel), nil
}

// unlimitedLevels solves a queue that refuses nothing as a chain of M/G/1 type. It returns a chain
// whose ceiling is above all the levels that matter, and its steady state.
func (c *chain) unlimitedLevels() (*chain, law, error) {
	l := newLevels(c)
	for l.tabulate(1); l.rise+3 >= l.top(); l.tabulate(1) {
		if c = newChain(c.model, c.traffic, c.clock, c.meter, 4*l.top()); c == nil {
			return nil, law{}, l.err
		}
		l = newLevels(c)
	}
	kernel, start := l.kernel()
	phases, blocks := float64(len(start)), float64(l.rise+2)
	work := markov.MatrixGWork(blocks, phases) + (blocks+6)*markov.ProductWork(phases)
	if c.expect(phases*blocks, work, 64*blocks*phases*phases); !c.ok() {
		return nil, law{}, c.err
	}
	c.spend(work)
	unlimited := markov.Unlimited{Tail: c.tail / 1000}
	for k := range l.rise + 2 {
		unlimited.Bottom, unlimited.Above = append(unlimited.Bottom, kernel.Dense(l.block(0, k))), append(unlimited.Above, kernel.Dense(l.block(1, k)))
	}
	perLevel := 2*blocks*phases*phases + 8*transitionWork
	limit, err := unlimited.Limit(c.ctx, start, int(min(c.left.Work/perLevel/2, c.left.Bytes/(40*phases+4*stateBytes))))
	if err != nil {
		return nil, law{}, err
	}
	if c.spend(float64(limit.Levels.Rows) * perLevel); limit.Cut {
		return nil, law{}, tooLarge{}
	}
	if c = newChain(c.model, c.traffic, c.clock, c.meter, limit.Levels.Rows+l.rise); c == nil {
		return nil, law{}, l.err
	}
	return c, newLevels(c).atFirstStart(limit.Levels), nil
}
