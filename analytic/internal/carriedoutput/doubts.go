package carriedoutput

import (
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/fifo"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	"github.com/atmsim/atmsim/sources"
)

// The cases in which the approximation is not to be trusted.
const (
	doubtSmooth       = "the traffic is more regular than " + Method + " can describe, so delay and loss may be far off"
	doubtBursty       = "the traffic is burstier than " + Method + " can describe, so delay and loss may be far off"
	doubtStarved      = "a flow that loses nearly all its cells has no analytic delay"
	doubtRejoined     = "traffic that parted upstream meets again, so " + Method + " may be far off in delay and loss"
	doubtThinned      = "a flow has lost much of its traffic upstream, so " + Method + " may be far off in delay and loss"
	doubtClumps       = "long batches or dense bursts come over a link, so " + Method + " may be far off in delay and loss"
	doubtPeriodic     = "much of the load is periodic, so " + Method + " may be off by a factor of two or more in a small loss"
	doubtCrowded      = "unlike ports take the buffer from each other, so the loss of a port or a flow may be off by a factor of two or more, and its delay by a fifth"
	doubtCoarse       = "the size budget left " + Method + " few phases, so it may be far off in delay and loss"
	doubtRing         = "the ports of a ring did not come to agree, so " + Method + " may be far off"
	doubtPeriods      = Method + " takes fixed and Pareto periods for a few exponential stages, so delay and loss may be far off"
	doubtPacketLoss   = Method + " takes the rules for whole packets for a threshold on cells, so delay and loss may be far off"
	doubtNoPacketLoss = "packet_loss and goodput have no analytic value, as the cells of a packet come one by one and may be lost"
)

// noticeableLoss is the loss below which nobody needs to hear that it is rough.
const noticeableLoss = 1e-15

// A port is doubted where the others cause that share of its loss, and the loss is at least that.
const crowdedShare, crowdedLoss = 0.2, 1e-4

func (p *port) doubt(cause string, holds bool) {
	if holds {
		p.doubts = append(p.doubts, cause)
	}
}

// doubtOnward is doubt for the ports behind it as well.
func (p *port) doubtOnward(cause string, holds bool) {
	if holds && !slices.Contains(p.distorted, cause) {
		p.distorted = append(p.distorted, cause)
	}
}

func (p *port) doubtSolution(s *fifo.Solution) {
	const slight = 1.06
	p.doubtOnward(doubtSmooth, s.Correction < 1/slight)
	p.doubtOnward(doubtBursty, s.Correction > slight)
	p.doubt(doubtCoarse, s.Coarse)
}

// doubtInputs notes what the links have brought a solved port that their streams describe poorly. The bounds
// are those that best tell the far-off rows of scripts/accuracy from the rest.
func (n *network) doubtInputs(p *port) {
	const mostRejoined, leastKept, mostInASlot, mostInAClump, clumpSlots = 0.035, 0.7, 5, 7, 16
	waiting := 1 - min(1, traffic.Ratio(p.sent()*p.step(), p.held()))
	p.doubtOnward(doubtRejoined, p.rejoined*waiting > mostRejoined)
	for _, feeder := range n.feeders(p, p.strands) {
		for _, cause := range feeder.distorted {
			p.doubtOnward(cause, true)
		}
		for _, s := range p.strands {
			if s.Prev == nil || s.Prev.Node != feeder.node || feeder.share(previous(s)) == 0 || feeder.links == nil {
				continue
			}
			p.doubtOnward(doubtThinned, feeder.kept(previous(s)) < leastKept)
			if f := n.feeds[s.Flow]; f != nil {
				p.doubtOnward(doubtClumps, f.covariance.At(1) > mostInASlot*f.load || f.covariance.At(clumpSlots) > mostInAClump*f.load)
			}
		}
	}
}

// doubts returns all those of a port, once the network is solved.
func (n *network) doubts(p *port) []string {
	const mostClocked, leastLoss, mostLoss = 0.4, 1e-9, 3e-3
	var clocked float64
	for _, f := range p.fates {
		if _, ok := f.Flow.Source.(sources.CBR); ok {
			clocked += f.Offered
		}
	}
	loss := traffic.Ratio(lost(p.fates), p.queue.Load())
	p.doubt(doubtPeriodic, !p.known && clocked > mostClocked*p.queue.Capacity() && loss > leastLoss && loss < mostLoss)
	p.doubt(doubtRing, p.stale)
	p.doubt(doubtCrowded, p.crowded)
	if len(p.fates) > 0 && n.passes(p) {
		return p.doubts
	}
	return slices.Concat(p.doubts, p.distorted)
}
