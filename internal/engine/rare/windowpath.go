package rare

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/internal/base/random"
	switching "github.com/atmsim/atmsim/switch"
)

// windowPath draws the samples of a windowSampler, for one window at a time.
type windowPath struct {
	*windowSampler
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
	courses []course
	shares  []float64 // by flow: the chance that a cell's route leads to the multiplexer
	miss    float64   // the chance that a slot serves no cell
}

func newWindowPath(s *windowSampler, stream *random.Stream) *windowPath {
	flows := len(s.net.flows)
	p := &windowPath{
		windowSampler: s, stream: stream, kept: make([][]int, flows), counts: make([]int32, s.net.phases()),
		beats: make([]beat, flows), cells: make([]int, flows),
		cellsBy: make([]int, 1, s.leadIn+s.span+1), missesBy: make([]int, 1, s.leadIn+s.span+1),
	}
	p.after = stretch{shares: s.windows[0].shares, miss: 1 - s.net.target().Service}
	for _, f := range s.net.flows {
		p.emitters = append(p.emitters, newEmitter(f.class, stream))
		p.after.courses = append(p.after.courses, f.class.plainCourse())
	}
	p.before = stretch{make([]course, flows), p.after.shares, p.after.miss}
	p.within = stretch{courses: make([]course, flows), shares: make([]float64, flows)}
	return p
}

// aim works out the odds of each slot, from the end of the window back to the earliest start.
func (p *windowPath) aim(w *window) {
	p.window, p.within.miss = w, favoured(p.after.miss, w.theta)
	for f, flow := range p.net.flows {
		outlook := slices.Repeat([]float64{1}, len(flow.class.moves))
		p.within.courses[f].plan(w.kernels[f], w.slots, outlook)
		// One slot more than a sample can have, whose outlook is that at the sample's start.
		p.before.courses[f].plan(p.plain[f], p.leadIn+p.span-w.slots+1, outlook)
		p.within.shares[f] = favoured(w.shares[f], w.theta)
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
		p.heldIfFull = p.net.target().Buffer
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
		p.beats[f] = e.startBeat(p.window.tilts[f], slotsBefore, p.window.slots)
		return
	}
	weights := p.weights[:0]
	for phase, odds := range p.before.courses[f].slot(slotsBefore) {
		weights = append(weights, e.stationary[phase]*odds.outlook)
	}
	p.weights = floats.CumSum(weights, weights)
	e.start(own(&p.net.flows[f], p.counts), p.weights)
}

func (p *windowPath) follow(s *stretch, slots int, book *ledger) {
	mux := p.net.target()
	idleAtEnd := mux.idleServices() - 1
	for later := slots - 1; later >= 0; later-- {
		cells, served, miss, past := p.arrivals(s, later), 1, s.miss, len(p.cellsBy)-1
		if later == slots-1 || later < idleAtEnd {
			miss = p.after.miss
		}
		if miss > 0 && p.stream.Float64() < miss {
			served = 0
		}
		p.cellsBy, p.missesBy = append(p.cellsBy, p.cellsBy[past]+cells), append(p.missesBy, p.missesBy[past]+1-served)
		var lost, lostIfFull int
		p.held, lost = serve(&mux.Node, p.held, served, cells)
		p.heldIfFull, lostIfFull = serve(&mux.Node, p.heldIfFull, served, cells)
		if past < p.leadIn {
			lost, lostIfFull = 0, 0
		}
		p.lostIfFull += lostIfFull
		if lost > 0 || cells > 1 && mux.Admission == switching.RoundRobin {
			book.lose(p.lineUp()[cells-lost:], 1)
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
			course := &s.courses[f]
			cells = e.emit(course.kernel, course.slot(later), own(&p.net.flows[f], p.counts))
		}
		if p.net.flows[f].pickRoute != nil {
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
			if flow := &p.net.flows[f]; !flow.traits.Continuous {
				nth = none
			} else if flow.pickRoute != nil {
				nth = p.kept[f][nth]
			}
			p.line = append(p.line, arrival{flow: int32(f), nth: int32(nth)})
		}
	}
	p.net.lineUp(p.net.target(), p.line, p.emitters, &p.leader, p.stream)
	return p.line
}

// serve is the slot rule of a multiplexer, on counts.
func serve(mux *switching.Node, held, served, cells int) (after, lost int) {
	leaving := min(held, served)
	room := mux.Buffer - held
	if mux.Order == switching.DeparturesFirst {
		room += leaving
	}
	lost = max(cells-room, 0)
	return held - leaving + cells - lost, lost
}
