package carriedoutput

import "github.com/atmsim/atmsim/analytic/internal/fifo"

// The cases in which the approximation is not to be trusted.
const (
	doubtSmooth       = "the traffic is much more regular than " + Method + " can describe, so delay and loss may be far off"
	doubtRejoined     = "bursts that parted upstream meet again, so " + Method + " may be far off in delay and loss"
	doubtCoarse       = "the size budget left " + Method + " few phases, so it may be far off in delay and loss"
	doubtRing         = "the ports of a ring did not come to agree, so " + Method + " may be far off"
	doubtPeriods      = Method + " takes fixed and Pareto periods for a few exponential stages, so delay and loss may be far off"
	doubtPacketLoss   = Method + " takes the rules for whole packets for a threshold on cells, so delay and loss may be far off"
	doubtNoPacketLoss = "packet_loss and goodput have no analytic value, as the cells of a packet come one by one and may be lost"
)

// noticeableLoss is the loss below which nobody needs to hear that it is rough.
const noticeableLoss = 1e-15

func (p *port) doubtSolution(s *fifo.Solution) {
	p.doubt(doubtSmooth, s.Correction < 0.7)
	p.doubt(doubtRejoined, s.Correction > 1.3)
	p.doubt(doubtCoarse, s.Coarse)
}
