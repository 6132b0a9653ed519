package switchchain

import (
	"cmp"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// lattice is the joint law of how many cells of each kind one rank brings in a slot. A point is
// numbered by its counts, as digits with the place values strides.
type lattice struct {
	kinds   []int // the one with the most cells comes last
	strides []int // one more than kinds: the last is the number of points
	chances []lanes
	// No point has more cells than most. surplus is, by digit, the mean number that come after
	// those, and so find the buffer full.
	most    int
	surplus []lanes
}

func (l *lattice) width(digit int) int { return l.strides[digit+1] / l.strides[digit] }

// counts sets the counts of a point, and returns their sum.
func (l *lattice) counts(point int, counts []int) (total int) {
	for i := range counts {
		counts[i] = point / l.strides[i] % l.width(i)
		total += counts[i]
	}
	return total
}

// newLattice returns that of kinds with the independent laws cells, cut to the first most cells.
func newLattice(rank []int, cells [][]lanes, most int) *lattice {
	kinds := slices.SortedStableFunc(slices.Values(rank), func(j, k int) int { return cmp.Compare(len(cells[j]), len(cells[k])) })
	whole := lattice{strides: []int{1}, chances: []lanes{{1, 1, 1, 1}}}
	l := &lattice{kinds: kinds, strides: []int{1}, most: most, surplus: make([]lanes, len(kinds))}
	for i, k := range kinds {
		fewer := whole.chances
		whole.chances = nil
		for _, chance := range cells[k] {
			for _, others := range fewer {
				whole.chances = append(whole.chances, others.times(chance))
			}
		}
		whole.strides, l.strides = append(whole.strides, len(whole.chances)), append(l.strides, l.strides[i]*min(len(cells[k]), most+1))
	}
	l.chances = make([]lanes, l.strides[len(kinds)])
	counts := make([]int, len(kinds))
	for point := len(whole.chances) - 1; point >= 0; point-- {
		chance, total, kept := whole.chances[point], whole.counts(point, counts), 0
		for i, count := range counts {
			// In random order, the last cell is of a kind in proportion to that kind's count.
			if kept += count * l.strides[i]; total > most && count > 0 {
				share, fewer := float64(count)/float64(total), &whole.chances[point-whole.strides[i]]
				*fewer, l.surplus[i] = fewer.plus(share, chance), l.surplus[i].plus(share, chance)
			}
		}
		if total <= most {
			l.chances[kept] = chance
		}
	}
	return l
}

// latticeSize is what the lattices of all blocks take.
type latticeSize struct {
	products float64 // with an offer matrix, in a step
	vectors  float64 // the most that a walk keeps at once
	points   float64 // of all lattices, before they are cut
}

// add counts the lattice that newLattice would return.
func (s *latticeSize) add(rank []int, cells [][]lanes, most int) {
	whole, points, widest, edges, varying := 1.0, 1.0, 1.0, 0.0, 0
	for _, k := range rank {
		width := float64(min(len(cells[k]), most+1))
		whole, points, widest = whole*float64(len(cells[k])), points*width, max(widest, width)
		edges, varying = edges+1-1/width, varying+min(1, len(cells[k])-1)
	}
	s.products += min(points, markov.CountMultisets(most, varying+1)) * edges
	s.vectors, s.points = max(s.vectors, points/widest+1), s.points+whole
}

// offer brings the cells of a lattice, in random order, to queues with the law before. It leaves the
// law after them in ring[0]. It walks from the top point down, as the cells still to come grow fewer:
// the next is of a kind in proportion to that kind's count. seen, unless nil, sums the laws that the
// cells of the digit watched find.
func (c *chain) offer(before []lanes, l *lattice, watched int, seen []lanes) {
	counts := make([]int, len(l.kinds))
	for point, chance := range slices.Backward(l.chances) {
		total, here := l.counts(point, counts), c.ring[point%len(c.ring)]
		if total > l.most {
			continue
		}
		if chance == (lanes{}) {
			clear(here)
		} else {
			for state, p := range before[:len(here)] {
				here[state] = p.times(chance)
			}
		}
		for i, k := range l.kinds {
			if total < l.most && counts[i]+1 < l.width(i) {
				c.offers[k].addProduct(here, float64(counts[i]+1)/float64(total+1), c.ring[(point+l.strides[i])%len(c.ring)])
			}
		}
		if seen != nil && counts[watched] > 0 {
			addLanes(seen, float64(counts[watched])/float64(total), here)
		}
	}
}
