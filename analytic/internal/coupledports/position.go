package coupledports

import (
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// kind is what decides a cell's place among the arrivals.
type kind struct {
	rank int // a lower one is admitted first
	// company is by how many cells the arrivals exceed their mean, as such a cell sees them.
	company float64
	mates   markov.Law // of the other cells in its packet
	whole   bool       // set where a packet is admitted whole
}

// arrivals is the cells of one slot, or between two starts.
type arrivals []arrival

type arrival struct {
	kind
	rate float64
}

// among returns the cells of the ranks from first to before end.
func (a arrivals) among(first, end int) (sum count) {
	for _, some := range a {
		if some.rank >= first && some.rank < end {
			sum = sum.plus(count{some.rate, some.rate * some.company})
		}
	}
	return sum
}

func (a arrivals) before(rank int) count { return a.among(math.MinInt, rank) }

func (a arrivals) with(rank int) count { return a.among(rank, rank+1) }

func (a arrivals) all() count { return a.before(math.MaxInt) }

// position returns the law of the cells that come before one of a kind, or before the last of its packet.
func (a arrivals) position(k kind, lastOfPacket bool) markov.Law {
	batch := k.company - k.mates.Moments()[1]
	others := a.with(k.rank).plus(count{batch, max(0, batch) * batch}).law()
	if lastOfPacket {
		return add(a.before(k.rank).law(), add(ahead(others), k.mates))
	}
	return add(a.before(k.rank).law(), ahead(add(others, k.mates)))
}

// exposure returns a function that gives, up to a common factor, the probability that a cell is refused when
// room runs out among those arrivals. The room is what the departures freed, and a geometric number of cells more.
func (a arrivals) exposure(departures count) func(kind) float64 {
	all := a.all()
	// The geometric ratio is that of a diffusion, but no steeper than the tail of a batch.
	const steepestFall, batchShare = -3, 0.7
	steepestRise := 1.0
	for _, some := range a {
		steepestRise = min(steepestRise, batchShare/(1+max(0, some.company)))
	}
	slope := 2 * (departures.mean - all.mean) / (all.variance() + departures.variance() + leak)
	ratio, freed := math.Exp(max(steepestFall, min(slope, steepestRise))), departures.law()
	type key struct {
		rank           int
		company, mates float32
	}
	known := make(map[key]float64)
	return func(k kind) float64 {
		at := key{k.rank, float32(k.company), float32(k.mates.Moments()[1])}
		if _, ok := known[at]; !ok {
			var room, atMost, refused float64
			for cells, chance := range a.position(k, k.whole) {
				room = min(room*ratio+freed.At(cells), 1/leak)
				atMost += room
				refused += chance * atMost
			}
			known[at] = refused + leak
		}
		return known[at]
	}
}

// mates returns the law of the other cells in a cell's packet, given that of a packet's size.
func mates(size markov.Law) markov.Law {
	law := make(markov.Law, len(size)-1)
	for k := range law {
		law[k] = float64(k+1) * size[k+1]
	}
	return law.Normalised()
}

// ahead returns the law of the cells that come before one, when it is shuffled among so many others.
func ahead(others markov.Law) markov.Law {
	law := make(markov.Law, len(others))
	for k, p := range others {
		law[k] = p / float64(k+1)
	}
	return law.AtLeast()
}
