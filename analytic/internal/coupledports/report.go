package coupledports

import (
	"context"
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/results"
)

// tally sums up what becomes of some cells, per slot.
type tally struct {
	load, lost, occupancy float64
	delay, delaySquared   float64 // summed over the delivered cells
	delays                markov.Law
	// These count packets, and mean something only where those are admitted and sent whole.
	packets, packetsLost, packetDelay float64
	unlisted                          bool // set where some of the delays have no law
}

func (t *tally) add(times float64, other tally) {
	t.load, t.lost, t.occupancy = t.load+times*other.load, t.lost+times*other.lost, t.occupancy+times*other.occupancy
	t.delay, t.delaySquared = t.delay+times*other.delay, t.delaySquared+times*other.delaySquared
	t.packets, t.packetsLost, t.packetDelay = t.packets+times*other.packets, t.packetsLost+times*other.packetsLost, t.packetDelay+times*other.packetDelay
	t.delays.Add(times, other.delays)
	t.unlisted = t.unlisted || other.unlisted
}

func (t tally) report(answer *problem.Answer, at problem.Place) *problem.Row {
	row, sent := answer.Add(at, Method, t.load == 0), t.load-t.lost
	row.Set(results.Load, t.load)
	row.Set(results.Throughput, sent)
	row.Set(results.Loss, t.lost/t.load)
	row.Set(results.Occupancy, t.occupancy)
	row.Set(results.Delay, t.delay/sent)
	if t.load == 0 && at.Flow == "" {
		row.Occupancy = []float64{1}
	}
	if sent > 0 && !t.unlisted {
		row.Set(results.DelayStdDev, math.Sqrt(markov.Variance(t.delay/sent, t.delaySquared/sent)))
		row.Delay = t.delays.Normalised()
	}
	return row
}

// mostListed bounds the entries of the distributions of all the queues and their feeds.
const mostListed = 4e6

// listed returns a law if any entries are left for it, and else nil.
func listed(left *float64, law func() markov.Law) (entries markov.Law) {
	if *left > 0 {
		entries = law()
	}
	*left -= float64(len(entries))
	return entries
}

// tallies returns that of each feed. Each entry of a law uses up one of those that are left.
func (q *queue) tallies(left *float64) []tally {
	type likeness struct {
		rank                int
		wait, company, loss float32
	}
	laws, tallies := make(map[likeness]markov.Law), make([]tally, len(q.feeds))
	for n, f := range q.feeds {
		sent, stay := (f.load-f.loss)*q.rate, q.stay()+f.wait/q.rate
		delay, t := stay+truth(f.continuous)/2, &tallies[n]
		t.load, t.lost, t.occupancy, t.delay = f.load*q.rate, f.loss*q.rate, sent*stay, sent*delay
		// A long packet is the likelier to be lost, by what it needs beyond the room that its first cell finds.
		size, mates := f.size.Moments()[1], f.atQueue.mates.Moments()[1]
		t.packets, t.packetsLost = t.load/size, t.lost/size*markov.Between(size/(1+mates), 1, f.loss/f.load)
		t.packetDelay = (t.packets - t.packetsLost) * (delay + (size-1-mates/2)/(q.rate*q.service))
		if !(sent > 0) {
			continue
		}
		like := likeness{f.atSwitch.rank, float32(f.wait), float32(f.atQueue.company), float32(f.loss / f.load)}
		laws[like] = listed(left, func() markov.Law {
			if law, known := laws[like]; known {
				return law
			}
			return q.delayLaw(f)
		})
		if t.unlisted = laws[like] == nil; !t.unlisted {
			moments := laws[like].Moments()
			t.delaySquared = sent * (delay*delay + markov.Variance(moments[1], moments[2]) + truth(f.continuous)/12)
			t.delays.Add(sent, laws[like])
		}
	}
	return tallies
}

func (s *solver) report(ctx context.Context) *Solution {
	out := &Solution{Answer: new(problem.Answer), Changes: s.changes, Followed: s.followed}
	for port := range s.node.Ports {
		tally{}.report(out.Answer, problem.Place{Node: s.node.PortName(port)})
		for index := range s.node.Queues {
			tally{}.report(out.Answer, problem.Place{Node: s.node.QueueName(port, index)})
		}
		out.Limits = append(out.Limits, make([]int, max(1, len(s.node.Queues))))
	}
	var whole tally
	flows, left := make(map[*problem.Flow]*tally), float64(mostListed)
	for _, flow := range s.node.Flows {
		flows[flow] = new(tally)
	}
	for _, class := range s.classes {
		var port tally
		for _, q := range class.queues {
			var all tally
			for n, t := range q.tallies(&left) {
				all.add(1, t)
				copies := make(map[*problem.Flow]float64)
				for _, parts := range class.parts {
					copies[parts[q.feeds[n].place].leg.Flow]++
				}
				for flow, times := range copies {
					flows[flow].add(times, t)
				}
			}
			port.add(1, all)
			for _, number := range class.ports {
				if !math.IsInf(q.usual, 1) {
					out.Limits[number][q.index] = max(1, int(math.Round(q.usual)))
				}
			}
			if len(s.node.Queues) > 0 {
				class.report(out.Answer, all, listed(&left, q.occupancyLaw), func(port int) string { return s.node.QueueName(port, q.index) })
			}
		}
		class.report(out.Answer, port, listed(&left, func() markov.Law { return class.occupancyLaw(ctx, port.occupancy) }), s.node.PortName)
		whole.add(float64(len(class.ports)), port)
	}
	whole.report(out.Answer, problem.Place{Node: s.node.Name}).Occupancy = s.totalLaw(whole.occupancy)
	s.warn(out.Answer)
	for _, flow := range s.node.Flows {
		row := flows[flow].report(out.Answer, problem.Place{Node: s.node.Name, Flow: flow.Name})
		if t := flows[flow]; flow.Traits.Packets != nil && s.node.Features.Has(wholePackets) {
			row.Set(results.Goodput, t.load-t.lost)
			row.Set(results.PacketLoss, t.packetsLost/t.packets)
			row.Set(results.PacketDelay, t.packetDelay/(t.packets-t.packetsLost))
		}
	}
	if whole.unlisted || left < 0 {
		out.Answer.Doubt("some distributions are too long to list, so "+Method+" gives neither them nor their quantiles", s.node)
	}
	return out
}

// report adds the same row for each port of the class.
func (c *portClass) report(answer *problem.Answer, t tally, occupancy markov.Law, name func(port int) string) {
	first := t.report(answer, problem.Place{Node: name(c.ports[0])})
	first.Occupancy = occupancy
	for _, port := range c.ports[1:] {
		*answer.Add(problem.Place{Node: name(port)}, Method, false) = *first
	}
}
