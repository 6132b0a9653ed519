package sim

import (
	"fmt"

	"github.com/atmsim/atmsim/internal/base/arrival"
	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/internal/engine/topology"
	"github.com/atmsim/atmsim/sources"
)

// feed is a flow in one replication: it brings the source's cells to their first node.
type feed struct {
	*topology.Flow
	// A flow has either a generator of all its copies' cells, or separate connections.
	generator   sources.Generator
	connections *connections
	lanes       []*cell.Lane // by route
	routeDraws  *random.Stream
	portSeeds   *random.Stream // of packets
	// offered counts the cells born in the measured slots, and journeys what became of them.
	offered  int64
	journeys account
	packets  *packetAccount // nil for a flow of single cells
}

// feedFeatures lists the contracts, and the traits of the sources that only their generators need to know.
func feedFeatures() []string {
	features := []string{
		"flow.together", "flow.shape", "flow.police", "flow.police.tolerance", "flow.police.tag",
		"source.modulated.terms", "source.modulated.terms.moves", "source.modulated.terms.cells",
		"source.offset", "source.together", "source.on_off", "source.on_off.interval",
	}
	for _, contract := range []string{"flow.shape", "flow.police"} {
		features = append(features, contract+".peak", contract+".sustained", contract+".burst")
	}
	for _, period := range []string{"source.on_off.on", "source.on_off.off"} {
		features = append(features, period, period+".mean", period+".shape", period+".law=fixed", period+".law=pareto")
	}
	return features
}

type feedScratch struct {
	times []float64
	sizes []int32
	cells []cell.Cell
}

func (w *wirer) wireFeed(i int) {
	flow, f := &w.layout.Flows[i], &w.feeds[i]
	f.Flow = flow
	stream, replay := w.stream("source", flow.Name), w.layout.timing.replay
	if clock := flow.Traits.Clock; clock > 0 {
		stream = w.stream("clock", fmt.Sprint(clock))
	}
	if recorded, ok := flow.Source.(sources.Replayer); hasContract(flow) {
		f.connections = w.newConnections(flow, stream)
	} else if ok && replay {
		f.generator = recorded.Replay(flow.Count, stream)
	} else {
		f.generator = flow.Source.Start(flow.Count, stream)
	}
	if flow.PickRoute != nil {
		f.routeDraws = w.stream("routes", flow.Name)
	}
	if flow.Traits.Packets != nil {
		f.packets, f.portSeeds = new(packetAccount), w.stream("packets", flow.Name)
	}
	for _, first := range flow.FirstLegs {
		f.lanes = append(f.lanes, w.laneInto(first, 0))
	}
	if w.layout.run.Departures && !oneHop(flow) {
		f.journeys.gaps = w.newGapMeter()
	}
}

// generate completes the flow's lanes up to boundary until.
func (r *replication) generate(f *feed, until int64) (err error) {
	switch {
	case f.connections != nil:
		err = r.generateConnections(f, until)
	case f.packets != nil:
		err = r.generatePackets(f, until)
	default:
		err = r.generateCells(f, until)
	}
	if err != nil {
		return fmt.Errorf("flow %q: %w", f.Name, err)
	}
	return nil
}

func (r *replication) generateCells(f *feed, until int64) error {
	cells, leg := &f.lanes[0].Cells, f.FirstLegs[0].Index
	if f.PickRoute != nil {
		cells, r.scratch.cells = &r.scratch.cells, r.scratch.cells[:0]
	}
	before := len(*cells)
	if writer, builtIn := f.generator.(arrival.CellWriter); builtIn {
		*cells = writer.AppendCells(*cells, r.now, until, leg)
	} else {
		r.scratch.times = f.generator.Fill(r.scratch.times[:0], int(until-r.now))
		if err := arrival.Check(r.scratch.times, until-r.now, !f.Traits.Continuous); err != nil {
			return err
		}
		for _, time := range r.scratch.times {
			born := arrival.TickOf(time, r.now)
			*cells = append(*cells, cell.New(born.Ceil(), leg, born))
		}
	}
	if r.measuring {
		f.offered += int64(len(*cells) - before)
	}
	if f.PickRoute != nil {
		for _, c := range *cells {
			f.send(f.drawRoute(), c, 1)
		}
	}
	return nil
}

func (r *replication) generatePackets(f *feed, until int64) error {
	generator, ok := f.generator.(sources.PacketGenerator)
	if !ok {
		return fmt.Errorf("its Traits have Packets, but its generator has no FillPackets: add that method")
	}
	times, sizes := generator.FillPackets(r.scratch.times[:0], r.scratch.sizes[:0], int(until-r.now))
	r.scratch.times, r.scratch.sizes = times, sizes
	if err := arrival.CheckPackets(times, sizes, until-r.now, !f.Traits.Continuous); err != nil {
		return err
	}
	for i, time := range times {
		born, size := arrival.TickOf(time, r.now), sizes[i]
		if r.measuring {
			f.offered += int64(size)
		}
		c := cell.New(born.Ceil(), 0, r.packets.Add(born, size, f.portSeeds.Uint64()))
		if r.layout.wholePackets {
			size = 1
		}
		f.send(f.drawRoute(), c, size)
	}
	return nil
}

func (f *feed) drawRoute() int {
	if f.PickRoute == nil {
		return 0
	}
	return f.PickRoute.Pick(f.routeDraws.Uint64())
}

// send puts n copies of a cell on the first leg of a route.
func (f *feed) send(route int, c cell.Cell, n int32) {
	lane := f.lanes[route]
	for c = c.Onward(c.Slot(), f.FirstLegs[route].Index); n > 0; n-- {
		lane.Cells = append(lane.Cells, c)
	}
}

// entersMixed reports whether the flow's cells of one boundary may differ from each other: by packet,
// by mark, or by how long they were shaped.
func entersMixed(f *topology.Flow) bool {
	return f.Traits.Packets != nil || f.Shape != nil || f.Police != nil && f.Police.Tag
}

func (l *layout) heavyTailWarnings() (warnings []string) {
	for _, flow := range l.Flows {
		s := flow.Traits.OnOff
		if packets := flow.Traits.Packets; packets != nil {
			s = packets.Events.OnOff
		}
		if s != nil && (s.On.Law == sources.Pareto || s.Off.Law == sources.Pareto) {
			warnings = append(warnings, fmt.Sprintf("flow %q has Pareto periods: a few very long ones weigh heavily, so its intervals "+
				"converge slowly and may be too narrow, and a queue with no limit may have no mean; compare runs of different lengths", flow.Name))
		}
	}
	return warnings
}
