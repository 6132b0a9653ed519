package nodechain

import (
	"cmp"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// The laws of batches, sizes and Poisson counts end where this much is left. The iteration that
// solves several queues resolves less than elimination does, so shorter laws serve it.
const (
	singleQueueTail = 1e-26
	severalTail     = 1e-22
)

// kind holds what the node can tell of an item: a cell, or a packet.
type kind struct {
	class  int
	marked bool
	ports  []float64
	sizes  markov.Law // of a packet, by cells; nil for a cell
	// sends is the sum of those of its continuous streams.
	sends []markov.Matrix
}

func (k *kind) target(port int) target { return target{port, k.class, k.marked} }

// stream lumps the identical units of the flows that the node treats alike.
type stream struct {
	input   // copies counts those of all members
	members []input
	kind    *kind

	// A slotted stream sends items[i] in its phase i, which is digit stride of the slotted phase.
	items  []markov.Law
	stride int
	tagged *graph // its stage, with one of its items told from the rest
	// A continuous stream sends k+1 items at an event with the probabilities sends[k].
	sends []markov.Matrix
}

func (s *stream) continuous() bool { return s.events.Chain == nil }

func (s *stream) itemsIn(phase int) markov.Law { return s.items[phase/s.stride%len(s.items)] }

// stage is the slotted streams of one rank, whose items are admitted after those of lower ranks.
type stage struct {
	streams []*stream
	*graph
}

// traffic is all that the sources bring. A phase is (slotted phase, continuous phase), numbered as
// by markov.Kron. Under round-robin admission the first digit of the slotted phase is the leader.
type traffic struct {
	streams []*stream // by class
	kinds   []*kind
	stages  []stage
	cut     float64 // the tail of its laws

	start        []float64
	slottedMoves markov.Matrix
	moves        markov.Matrix // slottedMoves, acting on whole phases
	// timed is the continuous streams, with the law of their events in a slot and its markov.Spans.
	timed  markov.Uniformized
	events markov.Law
	spans  [3]markov.Law
}

// lump returns the streams, with nothing yet built.
func (m *model) lump() (streams []*stream) {
	for _, in := range m.inputs {
		k := slices.IndexFunc(streams, func(s *stream) bool {
			alike := in
			alike.flow, alike.copies = s.flow, s.copies
			return !m.roundRobin() && reflect.DeepEqual(alike, s.input)
		})
		if k < 0 {
			streams = append(streams, &stream{input: in, members: []input{in}})
		} else {
			streams[k].copies, streams[k].members = streams[k].copies+in.copies, append(streams[k].members, in)
		}
	}
	slices.SortStableFunc(streams, func(a, b *stream) int { return cmp.Compare(a.class, b.class) })
	return streams
}

// phases counts them, which may be far too many to list.
func (m *model) phases() float64 {
	phases, leaders := 1.0, 0.0
	for _, s := range m.lump() {
		if chain := s.events.Chain; chain != nil {
			phases, leaders = phases*markov.CountMultisets(s.copies*chain.Units, separablePhases(chain)), leaders+1
		} else {
			phases *= markov.CountMultisets(s.copies, len(s.events.Modulated.Stationary))
		}
	}
	if m.roundRobin() {
		return phases * leaders
	}
	return phases
}

func newTraffic(m *model, meter *meter) *traffic {
	t := &traffic{streams: m.lump(), cut: severalTail, slottedMoves: markov.Identity(1), start: []float64{1}}
	if m.singleQueue() {
		t.cut = singleQueueTail
	}
	var slotted, continuous []*stream
	var bmaps []markov.BMAP
	for _, s := range t.streams {
		if !t.affords(s, meter) {
			return nil
		}
		if s.kind = t.kindOf(s.input); s.continuous() {
			continuous, bmaps = append(continuous, s), append(bmaps, markov.NewBMAP(s.events.Modulated, s.keep, t.cut).Copies(s.copies))
		} else {
			slotted = append(slotted, s)
		}
	}
	if m.roundRobin() {
		slices.SortFunc(slotted, func(a, b *stream) int { return cmp.Compare(a.flow, b.flow) })
		t.slottedMoves, t.start = markov.Identity(len(slotted)), markov.Certain(len(slotted)-1)
	}
	if t.addSlotted(slotted, meter); !meter.ok() {
		return nil
	}
	t.addContinuous(continuous, bmaps)
	t.addStages(m, slotted, meter)
	return t
}

// affords reports whether the laws of a stream can be listed.
func (t *traffic) affords(s *stream, meter *meter) bool {
	items, units, phases := 0.0, float64(s.copies), 0.0
	if chain := s.events.Chain; chain != nil {
		units *= float64(chain.Units)
		items, phases = float64(markov.Unit(chain.Terms).Reach(t.cut/units)), markov.CountMultisets(int(units), separablePhases(chain))
	} else {
		items = float64(markov.Unit(s.events.Modulated.Terms).Reach(t.cut)) + 1
	}
	if s.size != nil {
		items *= float64(s.size.Reach(t.cut))
	}
	busiest := markov.PoissonReach(units*s.events.Load*s.keep, t.cut)
	meter.spend(2 * min(units, phases) * phases * phases)
	return meter.expect(0, (items+busiest)*(items+busiest), 0)
}

func (t *traffic) kindOf(in input) *kind {
	k := &kind{class: in.class, marked: in.marked, ports: in.ports}
	if in.size != nil {
		k.sizes = markov.Unit{{Cells: *in.size}}.Batches(t.cut, 1)[0].Trimmed()
	}
	if known := slices.IndexFunc(t.kinds, func(other *kind) bool { return reflect.DeepEqual(other, k) }); known >= 0 {
		return t.kinds[known]
	}
	t.kinds = append(t.kinds, k)
	return k
}

func (t *traffic) addSlotted(streams []*stream, meter *meter) {
	for k, s := range streams {
		units := s.copies * s.events.Chain.Units
		unit := separable(s.events.Chain, s.keep, t.cut/float64(units))
		// No slot brings more than a Poisson number of the longest batches, at the odds of the busiest phase.
		var busiest float64
		for _, items := range unit.Extra {
			busiest = max(busiest, items.AtLeast().At(1))
		}
		most := float64(unit.Most()) * min(float64(units), markov.PoissonReach(float64(units)*busiest, t.cut))
		if meter.spend(most * most); !meter.ok() {
			return
		}
		all, err := unit.Copies(meter.ctx, units, int(most))
		if err != nil {
			return
		}
		for _, items := range all.Extra {
			s.items = append(s.items, items.Truncated(t.cut))
		}
		for _, earlier := range streams[:k] {
			earlier.stride *= all.Phases()
		}
		s.stride, t.slottedMoves, t.start = 1, markov.Kron(t.slottedMoves, all.Moves[0]), markov.KronVec(t.start, all.Start)
	}
}

func (t *traffic) addContinuous(streams []*stream, bmaps []markov.BMAP) {
	t.timed = markov.Uniformize(bmaps)
	t.start, t.moves = markov.KronVec(t.start, t.timed.Start), markov.Kron(t.slottedMoves, markov.Identity(len(t.timed.Start)))
	if len(streams) > 0 {
		t.events, t.spans = t.timed.Events(t.cut)
	}
	for n, s := range streams {
		s.sends, s.kind.sends = t.timed.Sends[n], markov.SumSends(s.kind.sends, t.timed.Sends[n])
	}
}

func (t *traffic) addStages(m *model, slotted []*stream, meter *meter) {
	slices.SortStableFunc(slotted, func(a, b *stream) int { return cmp.Compare(a.rank, b.rank) })
	for k, s := range slotted {
		if k == 0 || s.rank != slotted[k-1].rank {
			t.stages = append(t.stages, stage{})
		}
		last := &t.stages[len(t.stages)-1]
		last.streams = append(last.streams, s)
	}
	build := shuffleGraph
	if m.roundRobin() {
		build = roundRobinGraph
	}
	for k, stage := range t.stages {
		t.stages[k].graph = build(m, t, stage.streams, nil, meter)
		for _, s := range stage.streams {
			s.tagged = build(m, t, stage.streams, s, meter)
		}
	}
}

// slotWork returns about the work of a slot for each state of a node with several queues.
func (t *traffic) slotWork() float64 {
	passes := func(k *kind) int {
		return floats.Count(func(share float64) bool { return share > 0 }, k.ports) * max(1, len(k.sizes))
	}
	count := 0
	for _, k := range t.kinds {
		count += len(t.events) * len(k.sends) * passes(k)
	}
	for _, stage := range t.stages {
		for _, v := range stage.vertices {
			for _, e := range v.edges {
				if o := stage.offers[e.offer]; o.action == anItem {
					count += passes(o.kind)
				} else {
					count++
				}
			}
		}
	}
	return float64(count*len(t.start)) * cachedWork * 2
}
