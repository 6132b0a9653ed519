package queue

import (
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// rankCounts is what some inputs bring to a slot boundary, as the cells of one rank see it. It holds
// with probability weight in their phase; and where it holds, ahead and peers are independent.
type rankCounts struct {
	phase  int
	weight float64
	ahead  markov.Law   // the cells admitted before the rank
	peers  markov.Law   // the cells of the rank, which are shuffled
	own    []markov.Law // own[f][n] is E[cells of flow f; n peers]
}

func noCounts(flows int) rankCounts {
	return rankCounts{weight: 1, ahead: markov.Certain(0), peers: markov.Certain(0), own: make([]markov.Law, flows)}
}

// join adds the counts of other inputs, which have that many phases.
func (v rankCounts) join(other rankCounts, phases, most int) rankCounts {
	sum := rankCounts{
		phase: v.phase*phases + other.phase, weight: v.weight * other.weight,
		ahead: markov.Convolve(v.ahead, other.ahead, most), peers: markov.Convolve(v.peers, other.peers, most),
		own: make([]markov.Law, len(v.own)),
	}
	for f := range sum.own {
		sum.own[f] = markov.Convolve(v.own[f], other.peers, most)
		sum.own[f].Add(1, markov.Convolve(other.own[f], v.peers, most))
	}
	return sum
}

// claim gives a flow that share of the peers.
func (v rankCounts) claim(flow int, share float64) {
	cells := make(markov.Law, len(v.peers))
	for n, p := range v.peers {
		cells[n] = float64(n) * p
	}
	v.own[flow].Add(share, cells.Trimmed())
}

// positions returns the mean number of a flow's cells that have r of the boundary's cells before them.
func (v rankCounts) positions(flow, most int) markov.Law {
	own := v.own[flow]
	if len(own) < 2 {
		return nil
	}
	each := make(markov.Law, len(own)-1)
	for n := range each {
		each[n] = own[n+1] / float64(n+1)
	}
	return markov.Convolve(v.ahead, each.AtLeast(), most)
}

// rankCounts shares the peers among the members of the rank.
func (c *group) rankCounts(rank, flows int, ahead, peers markov.Law) rankCounts {
	v := noCounts(flows)
	v.ahead, v.peers = ahead, peers
	_, with, _ := c.byRank(rank)
	for _, m := range c.members {
		if m.rank == rank {
			v.claim(m.flow, float64(m.units)/float64(with))
		}
	}
	return v
}

// counts has one entry for each way to split a state of the group among the units before the
// rank, with it and after it. A unit in phase i sends cells[i].
func (c *group) counts(cells []markov.Law, ranks []int, rank, most int) []rankCounts {
	if c.shares != nil {
		return c.sharedCounts(cells, ranks, rank)
	}
	before, with, after := c.byRank(rank)
	all := markov.NewMultisets(c.units(), len(cells))
	first, second := markov.NewMultisets(before, len(cells)), markov.NewMultisets(with, len(cells))
	ahead, peers := first.Sums(cells, most), second.Sums(cells, most)
	var counts []rankCounts
	state := make([]int, len(cells))
	for b, middle := range second.States {
		v := c.rankCounts(rank, len(ranks), nil, peers[b])
		for a, early := range first.States {
			for late := range markov.EachMultiset(after, len(cells)) {
				for i := range state {
					state[i] = early[i] + middle[i] + late[i]
				}
				v.phase, v.ahead = all.Index(state), ahead[a]
				v.weight = math.Exp(markov.LogArrangements(early) + markov.LogArrangements(middle) +
					markov.LogArrangements(late) - markov.LogArrangements(state))
				counts = append(counts, v)
			}
		}
	}
	return counts
}

// sharedCounts has one entry for each phase and each number of the unit's cells before the rank.
func (c *group) sharedCounts(cells []markov.Law, ranks []int, rank int) []rankCounts {
	var counts []rankCounts
	for i, law := range cells {
		var before, with, after float64
		for f, share := range c.shares[i] {
			switch {
			case ranks[f] < rank:
				before += share
			case ranks[f] == rank:
				with += share
			default:
				after += share
			}
		}
		first := before / max(before+with+after, markov.Floor)
		for early := 0; early < len(law) && (early == 0 || before > 0); early++ {
			rest := make(markov.Law, len(law)-early)
			for n := range rest {
				rest[n] = law[early+n] * markov.BinomialAt(early+n, first, early)
			}
			v := noCounts(len(ranks))
			v.phase, v.ahead, v.peers = i, markov.Certain(early), markov.Law{markov.Sum(rest)}
			if with > 0 {
				v.peers = rest.Thinned(with / (with + after))
			}
			for f, share := range c.shares[i] {
				if ranks[f] == rank && share > 0 {
					v.claim(f, share/with)
				}
			}
			counts = append(counts, v)
		}
	}
	return counts
}
