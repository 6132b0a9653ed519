package switchchain

import (
	"fmt"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/superpose"
)

// Past these the errors of coupled-ports grow.
const (
	wideSpread   = 5    // the ratio of the time scales that are lumped together
	lostVariance = 0.04 // the share of the rate's variance that few phases lose
	tailLoss     = 1e-4 // a loss that hangs on the slowest sources, so that less of a spread matters
	smallLoss    = 1e-2 // a loss that many ports cause together
	crowded      = 0.6  // the share of the buffer in use on average, at which all ports have a hand in a loss
)

// lumpingDoubts returns what the user should know of how the sources were given few phases.
func (m *model) lumpingDoubts(damage superpose.Damage, out *solution) (notes []string) {
	var all sum
	for c, class := range m.classes {
		for _, f := range out.tallies[c] {
			all.add(len(class), f)
		}
	}
	loss := all.lost / (all.lost + all.delivered)
	if damage.Spread > wideSpread || loss > 0 && loss < tailLoss && lumpsPoorly(damage.Spread, loss) {
		notes = append(notes, fmt.Sprintf("%s lumps sources whose time scales differ by a factor of %.3g, so its loss and delay may be far too low", CoupledPorts, damage.Spread))
	}
	if damage.Variance > lostVariance {
		notes = append(notes, fmt.Sprintf("%s has too few phases for these sources and loses %.0f%% of their rate's variance, so a small loss may be far too low", CoupledPorts, 100*damage.Variance))
	}
	if slices.ContainsFunc(m.groups(), superpose.Group.Periodic) {
		notes = append(notes, CoupledPorts+" may take periodic sources for random ones, so its loss and delay may be far too high")
	}
	return notes
}

// doubt notes what the user should know of a solved coupling, whose ports lost that much alone.
func (c *coupling) doubt(out *solution, lostAlone float64) {
	var damage superpose.Damage
	for _, p := range c.ports {
		damage = damage.Worse(p.damage)
	}
	var load float64
	for _, flow := range c.node.Flows {
		load += flow.Load() * c.node.Share(flow)
	}
	notes, together := c.lumpingDoubts(damage, out), lostAlone < c.allLost()/10
	small := c.allLost() < smallLoss*load
	switch {
	case c.total == nil && together && small && slices.ContainsFunc(c.kinds, func(k kind) bool { return !k.aimed() }):
		// Ports that draw on the same sources are far less often full at once than independent ones.
		out.lossUnknown = true
		notes = append(notes, CoupledPorts+" takes these ports for independent, which can put a small loss that they cause together orders of magnitude too high, "+
			"so it gives no loss, and no distribution of the cells in the whole switch")
	case c.total == nil && together:
		notes = append(notes, CoupledPorts+" takes these ports for independent, so the loss, which they cause together, may be several times too high; it gives no distribution of the cells in the whole switch")
	case c.total == nil:
		notes = append(notes, CoupledPorts+" takes these ports for independent, and gives no distribution of the cells in the whole switch")
	case small && (together || lostAlone < 0.9*c.allLost() && out.total.Moments()[1] > crowded*float64(c.room.buffer)):
		notes = append(notes, CoupledPorts+" puts a small loss that many ports cause together too low: by up to a factor of 3 at 1e-3, and of 10 or more at 1e-10")
	}
	if c.mixesBatches() {
		notes = append(notes, CoupledPorts+" lets a flow that sends batches fare as the others do: its own loss and delay may be far higher, and theirs far lower")
	}
	if c.allLost() < leastResolved*load {
		notes = append(notes, fmt.Sprintf("%s does not resolve a loss below %g", CoupledPorts, leastResolved))
	}
	out.notes = notes
}

// mixesBatches reports whether a source of batches shares its rank with one of another kind.
func (m *model) mixesBatches() bool {
	sendsBatches := func(c superpose.Group) bool {
		return slices.ContainsFunc(c.Unit.Cells, func(law markov.Law) bool { return len(law) > 2 })
	}
	byRank := make(map[int][]superpose.Group)
	for _, k := range m.kinds {
		byRank[k.rank] = append(byRank[k.rank], k.groups...)
	}
	return slices.ContainsFunc(m.kinds, func(k kind) bool {
		return len(byRank[k.rank]) > 1 && slices.ContainsFunc(k.groups, sendsBatches)
	})
}

// lumpsPoorly reports whether lumping may be off by 10% or more, where the sources' bursts or peak
// rates differ by that factor. Against exact chains the logarithm of the loss falls short by up to
// a third of ln²(factor) of itself, so the smaller the loss, the more alike the sources must be.
func lumpsPoorly(factor, loss float64) bool {
	return factor > 1.75 || loss > 0 && -math.Log(loss)*math.Pow(math.Log(factor), 2)/3 > 0.1
}
