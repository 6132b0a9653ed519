package rare

import (
	"slices"

	"github.com/atmsim/atmsim/internal/base/gcra"
	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/internal/engine/topology"
)

// flow is a flow of the model that enters the network.
type flow struct {
	*topology.Flow
	index     int
	firstLegs []*leg // by route; nil for one that stays outside
	inPackets bool
	// spacing is above 0 for an onoff source, each of whose units has clocksPerUnit clocks.
	spacing         float64
	clocksPerUnit   int
	shaper, policer *gcra.Rule
	// byUnit is set where a copy has a state of its own, so that it matters which unit moves.
	byUnit bool
	// Its places in the lists that a state has for all flows together.
	firstPhase, phases, firstUnit, firstClock, firstConnection int

	// The rest is set by describe. class describes the traffic, and drawn is what is simulated:
	// they differ only for an onoff source.
	class, drawn *class
	plain        schedule
	pickSize     random.Alias
	needsTimes   bool // the order of its events within a slot can matter
}

func (n *network) addFlow(config *topology.Flow) (*flow, error) {
	if err := checkSource(config); err != nil {
		return nil, err
	}
	events := eventsOf(config.Traits)
	f := &flow{
		Flow: config, index: len(n.flows), firstLegs: make([]*leg, len(config.FirstLegs)), inPackets: config.Traits.Packets != nil,
		firstPhase: n.phases, phases: phasesOf(config), firstUnit: n.units, firstClock: n.clocks, firstConnection: n.connections,
	}
	if events.OnOff != nil {
		f.spacing, f.clocksPerUnit = events.OnOff.Interval, max(events.Together, 1)
	}
	if f.Shape != nil {
		f.shaper = new(f.Shape.GCRA())
	}
	if f.Police != nil {
		f.policer = new(f.Police.GCRA())
	}
	if f.hasContract() {
		n.connections += f.Count
	}
	if f.byUnit = f.phases > 0 && (f.hasContract() || f.spacing > 0); f.byUnit {
		n.units += f.Count * unitsOf(events)
	}
	n.flows, n.phases, n.clocks = append(n.flows, f), n.phases+f.phases, n.clocks+f.Count*f.clocksPerUnit
	return f, nil
}

func (f *flow) describe() {
	f.class = newClass(f.Flow)
	if f.drawn = f.class; f.spacing > 0 {
		f.drawn = switchingClass(f.Flow)
	}
	f.plain, _ = f.drawn.tiltedSlot(0)
	if f.inPackets {
		f.pickSize = random.NewAlias(f.class.sizes.pmf)
	}
	contested := slices.ContainsFunc(f.firstLegs, func(l *leg) bool { return l != nil && l.node.timedFlows > 1 })
	f.needsTimes = f.Traits.Continuous && (contested || f.inPackets || f.byUnit || f.PickRoute != nil)
}

func (f *flow) hasContract() bool { return f.shaper != nil || f.policer != nil }

func (f *flow) tags() bool { return f.Police != nil && f.Police.Tag }

// period returns the time between the events of one of the flow's clocks, or 0 if it has none.
func (f *flow) period() float64 { return max(f.spacing, f.class.interval) }

// sizeLaw returns the law of an event's cells.
func (f *flow) sizeLaw() law {
	if f.inPackets {
		return *f.class.sizes
	}
	return law{least: 1, pmf: []float64{1}}
}

// load returns the cells per slot that its copies send.
func (f *flow) load() float64 { return float64(f.Count) * f.Traits.Load }

// own returns the flow's part of a list with an entry for each phase of every flow.
func own[T any](f *flow, all []T) []T { return all[f.firstPhase:][:f.phases] }
