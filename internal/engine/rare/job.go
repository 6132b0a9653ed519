package rare

import "github.com/atmsim/atmsim/internal/base/random"

// job is what the run's settings mean for one node's estimate. Its effort is reckoned from the
// model and never from a clock, so that a seed gives the same numbers on any machine.
type job struct {
	seed          uint64
	node          string
	slots, warmup int64 // slots is 0 unless the user set it
}

// Effort is counted in hops: what the plain engine spends on one cell at one node, about 10 ns.
const (
	usualHops = 4e7 // in a replication
	// slotsAllowed is how many slots may be spent for each that the user asks for.
	slotsAllowed = 20
	usualScores  = 16 // that the cost of a slot of splitting allows for
)

func (j job) stream(purpose string, index int) *random.Stream {
	return random.New(j.seed, index, "rare/"+purpose+"/"+j.node)
}

// afford returns the slots to spend: those wanted, unless the user's length of a replication
// calls for more or allows fewer.
func (j job) afford(wanted float64) float64 {
	if slots := float64(j.slots); slots > 0 {
		return min(max(wanted, slots), slotsAllowed*slots)
	}
	return wanted
}

// mostHops returns about the most that a replication takes, whatever the pilot goes on to find.
// A budget that is reckoned from it is then kept.
func (j job) mostHops(n *network) float64 {
	if n.isLoneMux() {
		return j.afford(n.windowSlotsFor(windowHops)) / n.windowSlotsFor(1)
	}
	s := &splitter{net: n}
	return (j.afford(s.slotsFor(splitHops)) + s.warmupFor(j)) / s.slotsFor(1)
}

// warmupFor returns the slots that a root takes before it counts.
func (s *splitter) warmupFor(j job) float64 {
	return min(max(float64(j.warmup), 1000), s.slotsFor(splitHops/10))
}

// slotsFor returns about how many slots of splitting take as long as that many hops.
func (s *splitter) slotsFor(hops float64) float64 {
	n := s.net
	perSlot := 3 + 2*float64(len(n.nodes)) + 0.3*float64(n.ports) + 0.6*float64(len(n.flows)) + 0.1*float64(n.phases())
	for _, load := range n.portLoads() {
		perSlot += 1.2 * load
	}
	for i, j := range s.jumps { // every other slot is twisted, and its cells must be sorted
		if perSlot += 3 * j.cells / float64(len(s.jumps)); i > 0 {
			perSlot += 2 + 0.1*float64(2*n.phases()+len(n.flows))
		}
	}
	perSlot += 0.4 * float64(max(len(s.scores)-usualScores, 0))
	return hops / perSlot
}

// windowSlotsFor is the same for the window sampler, which follows no single cells.
func (n *network) windowSlotsFor(hops float64) float64 {
	return hops / (2 + float64(len(n.flows)) + 0.3*float64(n.phases()))
}
