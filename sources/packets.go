package sources

import (
	"cmp"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/internal/base/random"
)

// Packets turns each cell of Events into a packet, with a Size of its own drawing.
type Packets struct {
	Events Source
	Size   Batch
}

// Describe implements Source.
func (p Packets) Describe() (Traits, error) {
	if p.Events == nil {
		return Traits{}, badParam("source", "is missing: give the packets a source of Events")
	}
	events, err := p.Events.Describe()
	if err = cmp.Or(err, p.Size.check("packet")); err != nil {
		return Traits{}, err
	}
	if events.Packets != nil {
		return Traits{}, badParam("packet", "its events are packets already: give it a source of cells")
	}
	mean, square := p.Size.Mean(), p.Size.meanSquare()
	traits := Traits{
		Load: mean * events.Load, Continuous: events.Continuous, TimeScale: events.TimeScale,
		Variance: mean*mean*events.Variance + events.Load*max(0, square-mean*mean),
		Peak:     max(events.Peak, 1) * square / mean, Length: events.Length, Clock: events.Clock, Offset: events.Offset,
		Packets: &PacketTraits{events, p.Size},
	}
	var laws convolver
	inCells := func(terms []Term) (cells []Term) {
		for _, term := range terms {
			cells = append(cells, Term{term.Moves, laws.compound(term.Cells, p.Size)})
		}
		return cells
	}
	if c := events.Chain; c != nil {
		traits.Chain = &Chain{c.Units, inCells(c.Terms), c.Stationary}
	}
	if m := events.Modulated; m != nil {
		traits.Modulated = &Modulated{m.Generator, scaled(mean, m.Rates), m.Stationary, inCells(m.terms())}
	}
	if !laws.withinBudget() {
		traits.Chain, traits.Modulated = nil, nil
	}
	return traits, nil
}

func scaled(factor float64, values []float64) []float64 {
	return floats.ScaleTo(make([]float64, len(values)), factor, values)
}

// Start implements Source. The generator is a PacketGenerator.
func (p Packets) Start(copies int, stream *Stream) Generator { return p.start(copies, false, stream) }

// Replay implements Replayer. It is Start, unless the events are recorded.
func (p Packets) Replay(copies int, stream *Stream) Generator { return p.start(copies, true, stream) }

func (p Packets) start(copies int, replay bool, stream *Stream) Generator {
	sizes := stream
	if p.Size.law > lawFixed {
		sizes = random.Split(stream) // so that the draws do not depend on the length of a block
	}
	return &packetGenerator{events: start(p.Events, copies, replay, stream), size: newBatchSampler(p.Size), stream: sizes}
}

type packetGenerator struct {
	events Generator
	size   batchSampler
	stream *Stream
	times  []float64
}

func (g *packetGenerator) FillPackets(times []float64, sizes []int32, slots int) ([]float64, []int32) {
	start := len(times)
	times = g.events.Fill(times, slots)
	for range times[start:] {
		sizes = append(sizes, int32(g.size.draw(g.stream)))
	}
	return times, sizes
}

func (g *packetGenerator) Fill(times []float64, slots int) []float64 {
	g.times = g.events.Fill(g.times[:0], slots)
	for _, time := range g.times {
		times = appendCopies(times, time, g.size.draw(g.stream))
	}
	return times
}
