package nodechain

import (
	"maps"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	switching "github.com/atmsim/atmsim/switch"
)

// solution is the steady state of a model. A law that is not known is nil.
type solution struct {
	occupancy markov.Law
	ports     []portSolution
}

type portSolution struct {
	occupancy      markov.Law
	queues         []markov.Law // the occupancy of each class
	cells, packets []measures   // by flow
}

func (m *model) newSolution() *solution {
	s := &solution{occupancy: markov.Certain(0)}
	for range m.node.Outputs() {
		queues := slices.Repeat([]markov.Law{markov.Certain(0)}, max(1, len(m.node.Queues)))
		s.ports = append(s.ports, portSolution{markov.Certain(0), queues, make([]measures, m.flows), make([]measures, m.flows)})
	}
	return s
}

// measures are sums per slot over cells or packets, which add up from flows to queues, ports and the node.
type measures struct {
	lost, delivered float64
	held            float64 // the mean occupancy
	goodput         float64 // of packets: their cells
	delay, square   float64
	delays          markov.Law
	doubts
}

// doubts say what is not exact, or not known.
type doubts struct {
	// meanOnly is set where square and delays are not known, and untimed where delay is not either.
	meanOnly, untimed bool
	// pooled is set where the flow's delays are taken to be those of its queue. The queue's stay exact.
	pooled bool
	// resolved is the rate of loss below which it may have no right digit.
	resolved float64
}

func (m *measures) add(share float64, other measures) {
	m.lost, m.delivered, m.held = m.lost+share*other.lost, m.delivered+share*other.delivered, m.held+share*other.held
	m.goodput, m.delay, m.square = m.goodput+share*other.goodput, m.delay+share*other.delay, m.square+share*other.square
	m.delays.Add(share, other.delays)
	m.doubts = doubts{m.meanOnly || other.meanOnly, m.untimed || other.untimed, m.pooled || other.pooled, max(m.resolved, share*other.resolved)}
}

// measures turns stays into delays: a continuous-time cell also waits for its boundary.
func (f fates) measures(continuous bool) measures {
	stays, waits := f.stays[0].Moments(), f.stays[1].Moments()
	m := measures{
		lost: f.lost, delivered: stays[0], held: stays[1] + f.evictedStays,
		delay: stays[1] + waits[0], square: stays[2] + 2*waits[1] + markov.Sum(f.stays[2]), delays: f.stays[0],
	}
	if continuous {
		m.delays = append(markov.Law{0}, m.delays...)
	}
	return m
}

// solution completes the observation of the steady state x.
func (o *observation) solution(x law) (*solution, error) {
	s := o.newSolution()
	s.occupancy = o.occupancy
	for port := range s.ports {
		first := port * o.rules.classes
		for class := range s.ports[port].queues {
			s.ports[port].queues[class] = o.lawOf(func(s *state) int { return s.length(first + class) })
		}
		s.ports[port].occupancy = o.lawOf(func(s *state) (cells int) {
			for class := range o.rules.classes {
				cells += s.length(first + class)
			}
			return cells
		})
	}
	timed := o.followAll(x)
	if !o.ok() {
		return nil, o.err
	}
	for _, stream := range o.streams {
		for port, t := range o.tallies[stream] {
			if stream.ports[port] == 0 {
				continue
			}
			target := stream.kind.target(port)
			cells, packets := t.cells.measures(stream.continuous()), t.packets.measures(stream.continuous())
			if !timed[target] {
				cells = o.byLittlesLaw(stream, port, s.ports[port].queues[stream.class].Moments()[1])
				packets.delivered, packets.untimed = t.packets.admitted[0], true
			}
			if packets.goodput = t.goodput; slices.Contains(o.room[target], 0) || o.node.Buffer > 0 || o.node.EPDLimit > 0 {
				cells.resolved, packets.resolved = o.resolved, o.resolved
			}
			for _, member := range stream.members {
				share := float64(member.copies) / float64(stream.copies)
				s.ports[port].cells[member.flow].add(share, cells)
				s.ports[port].packets[member.flow].add(share, packets)
			}
		}
	}
	return s, nil
}

// followAll follows the cells that can be overtaken or evicted, and returns the targets whose stays
// are known. Where Little's law gives the means, it follows them only if that is cheap.
func (o *observation) followAll(x law) map[target]bool {
	timed := make(map[target]bool)
	var open []target
	for _, t := range o.targets() {
		if timed[t] = o.ahead[t] != nil; !timed[t] {
			open = append(open, t)
		}
	}
	if len(open) == 0 || o.hasPackets() {
		return timed
	}
	followed := maps.Clone(timed)
	follow := func() {
		work, bytes := o.followingCost(float64(len(o.keys)), len(o.occupancy), o.slotWork(), o.clock)
		o.expect(float64(len(x.Data)), work*float64(len(open)), bytes)
		for _, t := range open {
			if followed[t] = true; o.ok() {
				o.follow(t, x)
			}
		}
	}
	if o.node.PushOut != switching.NoPushOut || o.overtaking {
		follow()
	} else if !o.try(follow) {
		return timed
	}
	return followed
}

// byLittlesLaw gives a stream the mean stay of its queue, which holds that many cells on average.
func (o *observation) byLittlesLaw(own *stream, port int, held float64) measures {
	var admitted float64
	cells := o.tallies[own][port].cells
	m := measures{lost: cells.lost, delivered: cells.admitted[0], doubts: doubts{meanOnly: true}}
	for _, s := range o.streams {
		if s.class == own.class && s.ports[port] > 0 {
			admitted, m.pooled = admitted+o.tallies[s][port].cells.admitted[0], m.pooled || s != own
		}
	}
	if admitted > 0 {
		m.held = held * m.delivered / admitted
	}
	m.delay = m.held + cells.admitted[1]
	return m
}
