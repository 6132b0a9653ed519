package sim

import (
	"fmt"

	"github.com/atmsim/atmsim/internal/base/arrival"
	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/gcra"
	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/internal/engine/topology"
	"github.com/atmsim/atmsim/sources"
)

// connections is the copies of a flow, each with its own shaper and then its own policer. Both are
// first in, first out, so a cell's way through them is settled when it is born.
type connections struct {
	events  *arrival.Queue
	shaper  *shaper // nil where the flow has none, as is policer
	policer *policer
}

type shaper struct {
	rule   gcra.Rule
	states []gcra.State // by connection
	// Of the cells born in the window: those that were held, and the number that were not.
	delays account
	prompt int64

	// held is the cells that enter after boundary released, in no order.
	held, due []shapedCell
	released  int64
	order     []arrival.Event
	sorter    arrival.Sorter
}

type shapedCell struct {
	cell.Cell
	route int32
}

type policer struct {
	rule   gcra.Rule
	states []gcra.State
	// Of the cells born in the window; only the losses of these accounts are used.
	dropped, tagged account
	episodeGap      int64
}

func hasContract(f *topology.Flow) bool { return f.Shape != nil || f.Police != nil }

func (w *wirer) newConnections(flow *topology.Flow, stream *random.Stream) *connections {
	copies := arrival.Copies{Count: flow.Count, Together: flow.Together, Replay: w.layout.timing.replay}
	c := &connections{events: sources.Connect(flow.Source, copies, stream)}
	if flow.Shape != nil {
		c.shaper = &shaper{rule: flow.Shape.GCRA(), states: make([]gcra.State, flow.Count)}
	}
	if flow.Police != nil {
		c.policer = &policer{rule: flow.Police.GCRA(), states: make([]gcra.State, flow.Count), episodeGap: int64(min(flow.Traits.TimeScale, 1e12)) + 1}
	}
	return c
}

// shapedBlocks is the fewest blocks that a shaper releases at a time, which pay for sorting them.
const shapedBlocks = 4

func (r *replication) generateConnections(f *feed, until int64) error {
	s := f.connections.shaper
	if s == nil {
		return r.admitEvents(f, until)
	}
	for s.released < until {
		// A release looks at every held cell, so it must be long enough to bring about as many new ones.
		span := max(float64(shapedBlocks*r.layout.timing.block), float64(len(s.held))/(float64(f.Count)*f.Traits.Load+1e-300))
		last := s.released + int64(min(span, arrival.MaxSpan))
		if err := r.admitEvents(f, last); err != nil {
			return err
		}
		s.release(f, last)
	}
	return nil
}

// admitEvents takes the cells born up to boundary until through their contracts.
func (r *replication) admitEvents(f *feed, until int64) error {
	s, p := f.connections.shaper, f.connections.policer
	for _, event := range f.connections.events.Take(until) {
		// What is judged at a time is one cell, or a whole packet where those are forwarded.
		born, route, pieces, cells := event.Time, 0, event.Cells, 1
		measured := r.window.holds(event.Time)
		if measured {
			f.offered += int64(event.Cells)
		}
		if f.packets != nil {
			born, route = r.packets.Add(event.Time, event.Cells, f.portSeeds.Uint64()), f.drawRoute()
			if r.layout.wholePackets {
				pieces, cells = 1, int(event.Cells)
			}
		}
		for range pieces {
			time, verdict := event.Time, gcra.Pass
			if s != nil {
				boundary := s.rule.Shape(&s.states[event.Connection], time, cells)
				if boundary-until > gcra.MaxTime || len(s.held) > maxHeldCells {
					return fmt.Errorf("after %d slots its shapers hold more than %d cells, or hold one for %g slots: "+
						"give shape a higher rate, or use police", r.now, maxHeldCells, gcra.MaxTime)
				}
				if time = cell.At(boundary); measured {
					s.count(time-event.Time, cells)
				}
			}
			if p != nil {
				if verdict = p.rule.Police(&p.states[event.Connection], time, cells); verdict != gcra.Pass && measured {
					p.count(verdict, event.Time, cells)
				}
			}
			c := cell.New(time.Ceil(), 0, born).WithMark(verdict == gcra.Tag)
			if f.packets == nil {
				route = f.drawRoute()
			}
			switch {
			case verdict == gcra.Drop:
				r.dropAtPolicer(f, c, cells, measured)
			case s != nil:
				s.held = append(s.held, shapedCell{c, int32(route)})
			default:
				f.send(route, c, 1)
			}
		}
	}
	return f.connections.events.Err
}

func (r *replication) dropAtPolicer(f *feed, c cell.Cell, cells int, measured bool) {
	if measured {
		f.journeys.lost += int64(cells)
	}
	if f.packets != nil {
		packet := r.packets.Of(c)
		if packet.Lost, packet.Unsettled = true, packet.Unsettled-int32(cells); packet.Unsettled == 0 {
			r.endPacket(f.packets, c)
		}
	}
}

func (s *shaper) count(delay cell.Tick, cells int) {
	if delay == 0 {
		s.prompt += int64(cells)
		return
	}
	stay, lead := delay.Split()
	for range cells {
		s.delays.addLead(stay, lead)
		s.delays.staysWith(lead).Count(stay)
	}
}

// release sends the held cells that enter by boundary until, in time order.
func (s *shaper) release(f *feed, until int64) {
	kept := s.held[:0]
	s.due, s.order = s.due[:0], s.order[:0]
	for _, c := range s.held {
		if c.Slot() > until {
			kept = append(kept, c)
		} else {
			s.order, s.due = append(s.order, arrival.Event{Time: cell.At(c.Slot()), Connection: int32(len(s.due))}), append(s.due, c)
		}
	}
	for _, place := range s.sorter.Sort(s.order, s.released, until, true) {
		c := &s.due[place.Connection]
		f.send(int(c.route), c.Cell, 1)
	}
	s.held, s.released = kept, until
}

func (p *policer) count(verdict gcra.Verdict, born cell.Tick, cells int) {
	a := &p.dropped
	if verdict == gcra.Tag {
		a = &p.tagged
	}
	a.lose(int64(cells), born.Ceil(), p.episodeGap)
}

// contractCounts returns the counts of the flow's shaper and policer, and adds them to its journey's.
func (f *feed) contractCounts(journey *tally.Counts) (counts []tally.Counts) {
	if f.connections == nil {
		return nil
	}
	if s := f.connections.shaper; s != nil {
		c := s.delays.counts()
		c.Delivered += s.prompt
		c.Delay.Add(0, s.prompt)
		counts, journey.CellSlots = append(counts, c), journey.CellSlots+c.CellSlots
	}
	if p := f.connections.policer; p != nil {
		counts = append(counts, tally.Counts{
			Lost: p.dropped.lost, Delivered: f.offered - p.dropped.lost, LossEpisodes: p.dropped.episodes,
			Tagged: p.tagged.lost, TagEpisodes: p.tagged.episodes,
		})
		journey.LossEpisodes += p.dropped.episodes
	}
	return counts
}
