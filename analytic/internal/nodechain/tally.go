package nodechain

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	switching "github.com/atmsim/atmsim/switch"
)

// tally sums, per slot, what becomes of a stream's items for one port.
type tally struct {
	cells, packets fates
	goodput        float64
}

// fates are those of cells, or of packets by their last cell. Index p weights each by its wait for
// the boundary to the power p, which is 0 for a slotted one.
type fates struct {
	lost     float64
	admitted [3]float64
	// stays counts those that are delivered by their slots since admission, if that is known.
	stays [3]markov.Law
	// evictedStays sums those slots over the ones that are pushed out.
	evictedStays float64
}

// ahead is what leaves before a cell that is admitted in some state.
type ahead struct {
	cells int32
	busy  bool // one of them has been picked
}

// cellsAhead has the targets whose cells nothing can overtake or evict.
func (c *chain) cellsAhead() map[target][]ahead {
	all := make(map[target][]ahead)
	for _, t := range c.targets() {
		own := c.rules.queueOf(t)
		overtaken := slices.ContainsFunc(c.targets(), func(other target) bool {
			rival := c.rules.queueOf(other)
			return other.port == t.port && (rival != own && c.rules.priority(rival) <= c.rules.priority(own) || c.overtaking && other.class < t.class)
		})
		if overtaken || c.node.PushOut != switching.NoPushOut {
			continue
		}
		before := make([]ahead, len(c.keys))
		c.eachState(func(n int, s *state) {
			if before[n].cells = int32(s.waiting[own]); s.sending[t.port] != none {
				before[n] = ahead{before[n].cells + 1, true}
			}
		})
		all[t] = before
	}
	return all
}

// count adds the fates of the items that a stream brings to boundary t. watch gives what they find
// if its packets have the given sizes, which are weighted by their cells where bySize is set.
func (o *observation) count(s *stream, t, power int, watch func(sizes markov.Law, bySize bool) []sighting) {
	sizes, tallies := s.kind.sizes, o.tallies[s]
	varies := slices.IndexFunc(sizes, func(p float64) bool { return p > 0 }) < len(sizes)-1
	for port, at := range watch(sizes, false) {
		target, own := s.kind.target(port), &tallies[port]
		o.judge(&own.cells, target, t, power, at.cells, at.refusedCells)
		whole := o.judge(&own.packets, target, t, power, at.lasts, at.refusedPackets)
		if power == 0 && !varies {
			own.goodput += whole * float64(len(sizes)-1)
		}
	}
	if power > 0 || !varies {
		return
	}
	weighted := make(markov.Law, len(sizes))
	for size, p := range sizes {
		weighted[size] = float64(size) * p
	}
	for port, at := range watch(weighted, true) {
		tallies[port].goodput += o.judge(new(fates), s.kind.target(port), t, 0, at.lasts, 0)
	}
}

// judge adds the fates of the cells that find the law x at boundary t, and returns how many are admitted.
func (o *observation) judge(f *fates, target target, t, power int, x law, refused float64) (admitted float64) {
	share, ahead := 1/float64(o.clock.period), o.ahead[target]
	var idle, busy markov.Law // by the cells ahead
	for k, weight := range x.Data {
		if o.room[target][x.first+k] == 0 {
			refused += weight
			continue
		}
		if admitted += share * weight; ahead != nil && weight > 0 {
			found, law := ahead[x.first+k], &idle
			if found.busy {
				law = &busy
			}
			*law = append(*law, make(markov.Law, max(0, int(found.cells)+1-len(*law)))...)
			(*law)[found.cells] += share * weight
		}
	}
	if f.admitted[power] += admitted; power == 0 {
		f.lost += share * refused
	}
	o.spend(float64(runWork * len(x.Data)))
	link := o.clock.links[target.port]
	o.addStays(&f.stays[power], idle, link, link.next(t-1)+1, t)
	if o.node.Order == switching.ArrivalsFirst {
		o.addStays(&f.stays[power], busy, link, link.next(t-1), t)
	} else {
		o.addStays(&f.stays[power], busy, link, link.next(t), t)
	}
	return admitted
}

// addStays adds those of the cells admitted at boundary t, given the law of the cells ahead and the
// first start at which one of them all may leave.
func (o *observation) addStays(stays *markov.Law, ahead markov.Law, link link, first, t int) {
	if len(ahead) == 0 || !o.ok() {
		return
	}
	tries := float64(len(ahead)+50) / o.rules.Service
	if o.rules.Service < 1 {
		o.spend(tries * 200 * math.Sqrt(float64(len(ahead))))
	}
	slots := tries / float64(link.starts) * float64(link.slots)
	if !o.expect(0, slots, 64*slots) {
		return
	}
	if o.rules.Service < 1 && tries > queue.LongestDelay/2 {
		o.err = tooLarge{}
		return
	}
	ends := queue.ServiceEnds(ahead, o.rules.Service, math.Inf(1))
	*stays = append(*stays, make(markov.Law, max(0, link.start(first+len(ends)-2)-t+1-len(*stays)))...)
	for k, weight := range ends[1:] {
		(*stays)[link.start(first+k)-t] += weight
	}
}
