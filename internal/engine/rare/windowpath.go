package rare

import (
	"context"
	"slices"

	"github.com/atmsim/atmsim/internal/base/random"
	switching "github.com/atmsim/atmsim/switch"
)

// windowPath draws the samples of a windowSampler, for one window at a time.
type windowPath struct {
	*windowSampler
	ctx      context.Context
	stream   *random.Stream
	window   *window
	emitters []emitter
	// The stretches of a sample: before the window, within it, and after it.
	before, within, after stretch

	counts  []int32
	beats   []beat
	cells   []int   // by flow, in this slot
	kept    [][]int // which they are, of a flow with several routes
	weights []float64
	line    []arrival
	leader  int32
	// held is the queue that started empty. heldIfFull started full where the sampler is
	// truncated, and is otherwise the same.
	held, heldIfFull, lostIfFull int
	cellsBy, missesBy            []int // by the end of each slot, in all
}

// stretch is the law of the traffic over part of a sample.
type stretch struct {
	schedules []schedule
	shares    []float64 // by flow: the chance that a cell's route leads to the multiplexer
	miss      float64   // the chance that a slot serves no cell
}

func newWindowPath(ctx context.Context, s *windowSampler, stream *random.Stream) *windowPath {
	flows := len(s.net.flows)
	p := &windowPath{
		windowSampler: s, ctx: ctx, stream: stream, kept: make([][]int, flows), counts: make([]int32, s.net.phases),
		beats: make([]beat, flows), cells: make([]int, flows),
		cellsBy: make([]int, 1, s.leadIn+s.span+1), missesBy: make([]int, 1, s.leadIn+s.span+1),
	}
	p.after = stretch{shares: s.windows[0].shares, miss: 1 - s.net.target.Service}
	for _, f := range s.net.flows {
		p.emitters = append(p.emitters, newEmitter(f.class, stream))
		p.after.schedules = append(p.after.schedules, f.plain)
	}
	p.before = stretch{make([]schedule, flows), p.after.shares, p.after.miss}
	p.within = stretch{schedules: make([]schedule, flows), shares: make([]float64, flows)}
	return p
}

// plan works out the odds of each slot, from the end of the window back to the earliest start.
func (p *windowPath) plan(w *window) {
	p.window, p.within.miss = w, tiltedShare(p.after.miss, w.theta)
	for f, flow := range p.net.flows {
		if p.ctx.Err() != nil {
			return
		}
		moments := slices.Repeat([]float64{1}, len(flow.class.moves))
		p.within.schedules[f].plan(w.kernels[f], w.slots, moments)
		// One slot more than a sample can have, whose moments are those at the sample's start.
		p.before.schedules[f].plan(p.plain[f], p.leadIn+p.span-w.slots+1, moments)
		p.within.shares[f] = tiltedShare(w.shares[f], w.theta)
	}
}

// draw simulates a sample whose window ends with that slot. It books the losses in the open
// part, and returns how many a queue that started full had.
func (p *windowPath) draw(end int, book *ledger) (lostIfFull int) {
	from := end - p.window.slots
	for f := range p.emitters {
		p.startFlow(f, from)
	}
	p.held, p.heldIfFull, p.lostIfFull = 0, 0, 0
	p.cellsBy, p.missesBy = p.cellsBy[:1], p.missesBy[:1]
	if p.leader = int32(p.stream.IntN(len(p.net.flows))); p.truncated {
		p.heldIfFull = p.net.target.Buffer
	}
	p.follow(&p.before, from, book)
	p.follow(&p.within, p.window.slots, book)
	p.follow(&p.after, p.leadIn+p.span-end, book)
	return p.lostIfFull
}

// startFlow draws a flow's phases at the start of a sample, given the twist that is to come.
func (p *windowPath) startFlow(f, slotsBefore int) {
	e := &p.emitters[f]
	if e.interval > 0 {
		aligned := alignment{p.window.tilts[f] * float64(e.inStep), slotsBefore, p.window.slots}
		p.weights = aligned.appendPhases(p.weights[:0], e.units, e.interval, p.stream)
		p.beats[f] = e.startBeat(p.weights)
		return
	}
	weights := p.weights[:0]
	for phase, odds := range p.before.schedules[f].slot(slotsBefore) {
		weights = append(weights, e.stationary[phase]*odds.moment)
	}
	p.weights = weights
	e.start(own(p.net.flows[f], p.counts), p.weights)
}

func (p *windowPath) follow(s *stretch, slots int, book *ledger) {
	const checkEvery = 1 << 12
	mux := p.net.target
	idleAtEnd := p.window.idle - 1
	for later := slots - 1; later >= 0; later-- {
		if later%checkEvery == checkEvery-1 && p.ctx.Err() != nil {
			return
		}
		cells, served, miss, past := p.arrivals(s, later), 1, s.miss, len(p.cellsBy)-1
		if later == slots-1 || later < idleAtEnd {
			miss = p.after.miss
		}
		if miss > 0 && p.stream.Float64() < miss {
			served = 0
		}
		p.cellsBy, p.missesBy = append(p.cellsBy, p.cellsBy[past]+cells), append(p.missesBy, p.missesBy[past]+1-served)
		var lost, lostIfFull int
		p.held, lost = serve(&mux.Node.Node, p.held, served, cells)
		p.heldIfFull, lostIfFull = serve(&mux.Node.Node, p.heldIfFull, served, cells)
		if past < p.leadIn {
			lost, lostIfFull = 0, 0
		}
		p.lostIfFull += lostIfFull
		if lost > 0 || cells > 1 && mux.Admission == switching.RoundRobin {
			for _, c := range p.lineUp()[cells-lost:] {
				book.lose(loss{flow: int(c.flow), cells: 1}, 1)
			}
		}
	}
}

// arrivals draws the cells that a slot brings to the multiplexer.
func (p *windowPath) arrivals(s *stretch, later int) (total int) {
	for f := range p.emitters {
		var cells int
		if e := &p.emitters[f]; e.interval > 0 {
			cells = e.emitBeat(&p.beats[f])
		} else {
			schedule := &s.schedules[f]
			cells = e.emit(schedule.kernel, schedule.slot(later), own(p.net.flows[f], p.counts))
		}
		if p.net.flows[f].PickRoute != nil {
			cells = p.thin(f, cells, s.shares[f])
		}
		p.cells[f], total = cells, total+cells
	}
	return total
}

// thin keeps each of a flow's cells with that probability, and notes which.
func (p *windowPath) thin(f, cells int, share float64) int {
	p.kept[f] = p.kept[f][:0]
	for nth := range cells {
		if p.stream.Float64() < share {
			p.kept[f] = append(p.kept[f], nth)
		}
	}
	return len(p.kept[f])
}

func (p *windowPath) lineUp() []arrival {
	p.line = p.line[:0]
	for f, cells := range p.cells {
		for nth := range cells {
			flow, key := p.net.flows[f], 0.0
			if flow.PickRoute != nil {
				nth = p.kept[f][nth]
			}
			if flow.needsTimes {
				key = p.emitters[f].eventTimes()[nth] - 1
			} else if flow.Traits.Continuous {
				key = anyTime
			}
			p.line = append(p.line, arrival{flow: int32(f), key: key})
		}
	}
	p.net.lineUp(p.net.target, p.line, &p.leader, p.stream)
	return p.line
}

// serve is a shortcut for the stepped multiplexer, on counts.
func serve(mux *switching.Node, held, served, cells int) (after, lost int) {
	leaving := min(held, served)
	room := mux.Buffer - held
	if mux.Order == switching.DeparturesFirst {
		room += leaving
	}
	lost = max(cells-room, 0)
	return held - leaving + cells - lost, lost
}
