package rare

import (
	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/internal/base/random"
)

// job is what the run's settings mean for one target's estimates. Its effort is reckoned from the
// model and never from a clock, so that a seed gives the same numbers on any machine.
type job struct {
	seed uint64
	name string
	// slots is 0 unless the user set it; plainSlots and warmup are those of the plain run.
	slots, plainSlots, warmup int64
	effort                    float64 // as a share of the usual
}

// Effort is counted in hops: what the plain engine spends on one cell at one node, about 10 ns.
// The costs here are fitted to BenchmarkHop.
const (
	cellHops    = 5.5 // for a cell at a stepped node
	cloneHops   = 12
	bytesPerHop = 170
	// usualScores is the family of importance functions that a slot's cost and a stage's length allow for.
	usualScores = 24
	// slotsAllowed is how many slots may be spent for each that the user asks for, and slotsAtNeed
	// how many where there would otherwise be no interval.
	slotsAllowed, slotsAtNeed = 20, 100
)

// idleHops returns the cost of a step of splitting in which no cell arrives.
func (n *network) idleHops(scores int) float64 {
	return 4 + 2.5*float64(len(n.nodes)+len(n.flows)) + 0.2*float64(n.ports+n.phases+n.clocks) + 0.45*float64(scores)
}

// densityHops returns that of weighing a step by the proposals.
func (n *network) densityHops(tilts int) float64 {
	return 3 + 1.5*float64(len(n.flows)) + float64(tilts)*(3+0.3*floats.SumCompensated(n.target.loads))
}

// rootHops returns that of planting a root.
func (n *network) rootHops() float64 {
	hops := 200.0
	for _, f := range n.flows {
		if f.period() > 0 {
			hops += 10 * float64(f.class.units)
		} else if f.byUnit {
			hops += float64(f.class.units)
		}
	}
	return hops
}

// slotHops returns the usual cost of a step of splitting.
func (n *network) slotHops() float64 {
	hops := n.idleHops(usualScores)
	for _, at := range n.nodes {
		hops += cellHops * floats.SumCompensated(at.loads)
	}
	return hops
}

// windowSlotHops is the same for the window sampler, which follows no single cells.
func (n *network) windowSlotHops() float64 { return 2 + float64(len(n.flows)) + 0.3*float64(n.phases) }

func (j job) stream(purpose string, index int) *random.Stream {
	return random.New(j.seed, index, "rare/"+purpose+"/"+j.name)
}

// afford returns the hops to spend on slots of that cost: those wanted, unless the user's length of
// a replication calls for more or allows fewer.
func (j job) afford(wanted, slotHops float64) float64 {
	if asked := float64(j.slots) * slotHops; asked > 0 {
		return min(max(wanted, asked), slotsAllowed*asked)
	}
	return wanted
}

// objectiveShare returns the share of the usual effort that each of that many objectives may take.
// As a rule only one or two of them need it all.
func objectiveShare(objectives int) float64 { return min(1, 2/float64(objectives)) }

// splittingHops returns about the most that a replication takes, whatever the pilot goes on to find.
// A budget that is reckoned from it is then kept.
func splittingHops(n *network, j job) float64 {
	objectives := len(n.objectives())
	j.effort = objectiveShare(objectives)
	return float64(objectives) * (j.mostSplitHops(n) + float64(j.warmupFor(n))*n.slotHops())
}

// mostSplitHops returns the same for one objective, less its warm-up.
func (j job) mostSplitHops(n *network) float64 {
	if asked := float64(j.slots) * n.slotHops(); asked > 0 {
		return min(max(j.effort*splitHops, asked), slotsAtNeed*asked)
	}
	return j.effort * splitHops
}

func samplingHops(n *network, j job) float64 { return j.afford(windowHops, n.windowSlotHops()) }

// warmupFor returns the slots that a long root takes before it counts.
func (j job) warmupFor(n *network) int {
	const least, shareOfReplication = 1000, 0.1
	return int(min(max(float64(j.warmup), least), shareOfReplication*splitHops/n.slotHops()))
}

// longestLeadIn returns the most slots that a short root can afford.
func (j job) longestLeadIn(n *network) float64 {
	return j.mostSplitHops(n) / n.slotHops() / (1 + spanPerLeadIn) / fewestRoots
}

// outlastsPlainRuns reports a source so slow that the plain run may not meet even a common loss.
func (j job) outlastsPlainRuns(n *network) bool {
	const lifetimes = 100
	return n.timeScale()*lifetimes > float64(j.plainSlots)
}
