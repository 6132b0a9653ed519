package coupledports

import (
	"cmp"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	"github.com/atmsim/atmsim/analytic/internal/turns"
	switching "github.com/atmsim/atmsim/switch"
)

// part is a part of an input.
type part struct {
	// key tells it from all others in a stream, since the cells of one leg may come by several inputs.
	key   traffic.Strand
	leg   *problem.Leg
	input *traffic.Stream
	// siblings is all the parts of its input.
	siblings []*part
	shares   []float64
	size     markov.Law // of the cells in an event
	queue    int
	// continuous is set where its cells are born between two boundaries.
	continuous bool
	atSwitch   kind
	// swing is what its input's phase adds to that company, where the phase is not known.
	swing float64
}

const wholePackets = "model.whole_packets"

func newParts(node *problem.Node, inputs []traffic.Stream, sizes Sizes) (parts []*part) {
	for i := range inputs {
		in, first := &inputs[i], len(parts)
		for _, from := range in.Parts {
			p := &part{key: traffic.Strand{Leg: new(*from.Leg), Marked: from.Marked}, leg: from.Leg, input: in, shares: from.Shares, size: sizes[from.Leg]}
			if p.size == nil {
				p.size = markov.Certain(1)
			}
			p.queue, p.continuous = node.QueueOf(from.Flow), from.Prev == nil && from.Flow.Traits.Continuous && from.Flow.Shape == nil
			if p.atSwitch = (kind{mates: mates(p.size), whole: node.Features.Has(wholePackets)}); p.continuous {
				p.atSwitch.rank = turns.Continuous
			} else if node.Admission == switching.Priority {
				p.atSwitch.rank = from.Flow.Priority
			}
			parts = append(parts, p)
		}
		all := cellsOf(*in, parts[first:], everything)
		for _, p := range parts[first:] {
			p.atSwitch.company, p.swing, p.siblings = company(all), traffic.Ratio(rateVariance(all), all.Mean(all.Rates[0])), parts[first:len(parts):len(parts)]
		}
	}
	return parts
}

// cellsOf returns the cells in the events of a stream, whose parts are those given, if each event is
// kept with its part's probability.
func cellsOf(events traffic.Stream, parts []*part, keep func(*part) float64) traffic.Stream {
	laws := make([]markov.Law, events.Phases())
	var sums []markov.Law // of no event, one, two, …; most phases share them
	for i, law := range events.Cells {
		var size markov.Law
		for n, p := range parts {
			size.Add(events.Parts[n].Shares[i]*keep(p), p.size)
		}
		kept := traffic.Shortened(law.Thinned(min(1, markov.Sum(size))))
		if size = size.Normalised().Trimmed(); len(size) <= 2 {
			laws[i] = kept
			continue
		}
		if sums == nil || !floats.EqualFunc(sums[1], size, markov.Nearly) {
			sums = []markov.Law{markov.Certain(0), size}
		}
		for count, chance := range kept {
			if count == len(sums) {
				sums = append(sums, traffic.Add(sums[count-1], size))
			}
			laws[i].Add(chance, sums[count])
		}
	}
	stream := traffic.New(events.Moves, events.Steady, laws, events.Step)
	for n, p := range parts {
		if cells := keep(p) * p.size.Moments()[1]; cells > 0 {
			stream.AddPart(p.key, traffic.Scaled(cells, events.PartRates(events.Parts[n])), traffic.Reweighted(events.Parts[n].Residuals, cells))
		}
	}
	return stream
}

// company returns by how many cells a step of the stream exceeds the mean of its phase, as one of its cells sees it.
func company(s traffic.Stream) float64 {
	var all count
	for i, law := range s.Cells {
		all = all.plus(countOf(law).times(s.Steady[i]))
	}
	return traffic.Ratio(all.cumulant, all.mean)
}

// portClass is the ports whose traffic follows the same law.
type portClass struct {
	ports []int
	// parts has, by port, those that send to it. Those in the same place are alike.
	parts  [][]*part
	queues []*queue
}

// classify sorts the ports that have traffic into classes.
func classify(node *problem.Node, parts []*part) (classes []*portClass) {
	for port := range node.Ports {
		own := slices.DeleteFunc(slices.Clone(parts), func(p *part) bool { return p.leg.Ports[port] == 0 })
		if len(own) == 0 {
			continue
		}
		c := slices.IndexFunc(classes, func(c *portClass) bool {
			return node.Capacity(c.ports[0]) == node.Capacity(port) && slices.EqualFunc(c.parts[0], own, func(a, b *part) bool {
				return markov.Nearly(a.leg.Ports[c.ports[0]], b.leg.Ports[port]) && (a == b || a.twin(b))
			})
		})
		if c < 0 {
			c, classes = len(classes), append(classes, new(portClass))
		}
		classes[c].ports, classes[c].parts = append(classes[c].ports, port), append(classes[c].parts, own)
	}
	return classes
}

// twin reports whether two parts are the whole of like inputs, and each keeps to one port.
func (p *part) twin(other *part) bool {
	a, b := p.input, other.input
	return len(a.Parts) == 1 && len(b.Parts) == 1 && !p.draws() && !other.draws() &&
		p.queue == other.queue && p.atSwitch.rank == other.atSwitch.rank && p.key.Marked == other.key.Marked &&
		slices.Equal(a.Moves.Data, b.Moves.Data) && slices.Equal(p.size, other.size) && reflect.DeepEqual(a.Cells, b.Cells)
}

// draws reports whether the part's events go to several ports.
func (p *part) draws() bool { return !markov.Nearly(slices.Max(p.leg.Ports), 1) }

// byInput groups the parts, which are in the order of their inputs.
func byInput(parts []*part) (groups [][]*part) {
	for i, p := range parts {
		if i == 0 || p.input != parts[i-1].input {
			groups = append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], p)
	}
	return groups
}

// environment is the phase that the ports have in common: that of the modulated inputs which spread
// their events over the ports in one way. Of several such groups it takes the one that varies most.
type environment struct {
	traffic.Stream // of events
	parts          []*part
}

// commonInputs returns the inputs of the environment, each as its parts.
func commonInputs(parts []*part) [][]*part {
	alike := func(a, b *part) bool {
		return a.queue == b.queue && slices.Equal(a.size, b.size) && floats.EqualFunc(a.leg.Ports, b.leg.Ports, markov.Nearly)
	}
	type group struct {
		inputs [][]*part
		memory float64
	}
	groups := []group{{}}
	for _, own := range byInput(parts) {
		in := own[0].input
		if in.Phases() == 1 || !own[0].draws() || slices.ContainsFunc(own, func(p *part) bool { return !alike(p, own[0]) }) {
			continue
		}
		g := slices.IndexFunc(groups, func(g group) bool { return g.inputs != nil && alike(g.inputs[0][0], own[0]) })
		if g < 0 {
			g, groups = len(groups), append(groups, group{})
		}
		size := own[0].size.Moments()[1]
		groups[g] = group{append(groups[g].inputs, own), groups[g].memory + size*size*in.Memory()}
	}
	return slices.MaxFunc(groups, func(a, b group) int { return cmp.Compare(a.memory, b.memory) }).inputs
}

func newEnvironment(inputs [][]*part, phases int) environment {
	e, streams := environment{parts: slices.Concat(inputs...)}, []traffic.Stream(nil)
	for _, own := range inputs {
		s := *own[0].input
		s.Parts = slices.Clone(s.Parts)
		for n, p := range own {
			s.Parts[n].Strand = p.key
		}
		streams = append(streams, s.Resampled(1, phases))
	}
	e.Stream = sum(streams, 1, phases)
	return e
}

// sum returns that of independent streams with that step, in at most that many phases.
func sum(streams []traffic.Stream, step float64, phases int) traffic.Stream {
	if len(streams) == 0 {
		return traffic.Steady(markov.Certain(0), step)
	}
	return traffic.JoinAll(streams, func(a, b traffic.Stream) traffic.Stream { return traffic.Sum(a, b, phases) }).Shrunk(phases)
}
