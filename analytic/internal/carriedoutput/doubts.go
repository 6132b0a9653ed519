package carriedoutput

import (
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/fifo"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// The cases in which the approximation is not to be trusted.
const (
	doubtSmooth       = "the traffic is much more regular than " + Method + " can describe, so delay and loss may be far off"
	doubtBursty       = "the traffic is much burstier than " + Method + " can describe, so delay and loss may be far off"
	doubtStarved      = "a flow that loses nearly all its cells has no analytic delay"
	doubtRejoined     = "traffic that parted upstream meets again, so " + Method + " may be far off in delay and loss"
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

// partedAndMet reports whether much of a port's traffic comes over links that are taken for
// independent, though it has been through one port before; or has been through this very port.
func (n *network) partedAndMet(p *port) bool {
	const much = 0.2 // of all pairs of cells
	type place struct {
		node *problem.Node
		port int
	}
	all, byInput := make(map[place]float64), make(map[place]float64)
	var most, returning float64
	for _, in := range p.queue.Inputs {
		loads := make(map[place]float64)
		for _, part := range in.Parts {
			for leg := part.Prev; leg != nil; leg = leg.Prev {
				if leg.Node == p.node {
					returning += in.PartLoad(part) * p.share(traffic.Strand{Leg: leg}) / p.queue.Load()
				}
				if output := slices.Index(leg.Ports, 1); output >= 0 || leg.Ports == nil {
					loads[place{leg.Node, output}] += in.PartLoad(part) / p.queue.Load()
				}
			}
		}
		for at, load := range loads {
			all[at], byInput[at] = all[at]+load, byInput[at]+load*load
			most = max(most, all[at]*all[at]-byInput[at])
		}
	}
	return max(most, 2*returning) > much
}

func (p *port) doubtSolution(s *fifo.Solution) {
	p.doubt(doubtSmooth, s.Correction < 0.7)
	p.doubt(doubtBursty, s.Correction > 1.3)
	p.doubt(doubtCoarse, s.Coarse)
}
