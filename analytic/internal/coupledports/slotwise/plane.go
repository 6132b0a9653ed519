package slotwise

import (
	"iter"
	"slices"
)

// plane numbers the pairs of a port's own level and what the other ports hold.
type plane struct {
	top, othersTop int
	list           []point
	starts         []int // by own level, and the size last
}

// point is a place in a plane.
type point struct{ index, level, others int }

func newPlane(buffer, top, othersTop int) plane {
	p := plane{top: top, othersTop: othersTop, starts: []int{0}}
	for level := range top + 1 {
		for others := range min(othersTop, buffer-level) + 1 {
			p.list = append(p.list, point{len(p.list), level, others})
		}
		p.starts = append(p.starts, len(p.list))
	}
	return p
}

func (p plane) size() int { return len(p.list) }

func (p plane) index(level, others int) int { return p.starts[level] + others }

func (p plane) points() iter.Seq[point] { return slices.Values(p.list) }

// diagonal yields the points at which the switch holds that many cells, by rising level.
func (p plane) diagonal(total int) iter.Seq[point] {
	return func(yield func(point) bool) {
		for level := max(0, total-p.othersTop); level <= min(total, p.top); level++ {
			if !yield(p.list[p.index(level, total-level)]) {
				return
			}
		}
	}
}
