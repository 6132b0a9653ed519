package slotwise

import "math"

// shuffle tells how many of a port's cells get in, at one point of its plane, when they are offered among those
// of the other ports. The others' cells have passed their own limits, so only a full buffer refuses them.
type shuffle struct {
	*port
	point
	columns int
	spans   []span // by the cells of the port, and in that by the others'
	chances []float64
	// roomy is, by the cells of the port, the least number of the others' with which some cell may be refused.
	roomy []int
}

// span is the law of the admitted cells: from least on, it is that stretch of the chances.
type span struct{ least, from, to int32 }

// set works out the laws for fewer than that many cells of the port and of the others, by the last cell offered.
func (s *shuffle) set(x point, rows, columns int) {
	s.point, s.columns, s.roomy, s.chances = x, columns, s.roomy[:0], append(s.chances[:0], 1)
	if len(s.spans) < rows*columns {
		s.spans = make([]span, 2*rows*columns)
	}
	for own := range rows {
		roomy := 0
		for roomy < columns && s.rise(own, roomy) == roomy && (own == 0 || s.takes(own-1, roomy)) {
			roomy++
		}
		s.roomy = append(s.roomy, roomy)
		for others := range columns {
			if s.spans[own*columns+others] = (span{int32(own), 0, 1}); own > 0 && others >= roomy {
				s.spans[own*columns+others] = s.byLastCell(own, others)
			}
		}
	}
}

func (s *shuffle) byLastCell(own, others int) span {
	last := s.lateness * float64(own) / (s.lateness*float64(own) + float64(others))
	least, before := s.admitted(own-1, others)
	otherLeast, otherBefore := least, before[:0]
	if others > 0 {
		otherLeast, otherBefore = s.admitted(own, others-1)
	}
	from, first := len(s.chances), min(least, otherLeast)
	s.chances = append(s.chances, make([]float64, max(least+len(before)+1, otherLeast+len(otherBefore))-first)...)
	law := s.chances[from:]
	for k, p := range before {
		if s.takes(least+k, others) {
			k++
		}
		law[least+k-first] += last * p
	}
	for k, p := range otherBefore {
		law[otherLeast+k-first] += (1 - last) * p
	}
	// Both numbers of cells must be rare before an order of them is.
	const unlikelyOrder = 1e-4
	low, high := 0, len(law)-1
	for ; law[low] < unlikelyOrder; low++ {
		law[low+1] += law[low]
	}
	for ; law[high] < unlikelyOrder; high-- {
		law[high-1] += law[high]
	}
	return span{int32(first + low), int32(from + low), int32(from + high + 1)}
}

// admitted returns the law of the cells that get in, from the least number on.
func (s *shuffle) admitted(own, others int) (least int, law []float64) {
	span := s.spans[own*s.columns+others]
	return int(span.least), s.chances[span.from:span.to]
}

// rise returns how many of the others' cells get in beside that many admitted ones of the port.
func (s *shuffle) rise(own, others int) int {
	return min(others, s.othersTop-s.point.others, s.Buffer-s.level-s.point.others-own)
}

// admits reports whether a cell gets in behind that many admitted ones of the port, and offered ones of the others.
func (s *shuffle) admits(own, others int) bool {
	return s.level+own < s.Buffer && s.Buffer-s.level-own-s.point.others-s.rise(own, others) >= s.needs[s.level+own]
}

// takes is admits within the plane.
func (s *shuffle) takes(own, others int) bool { return s.level+own < s.top && s.admits(own, others) }

// needs returns, by level, the free room without which a port admits no cell.
func (s Switch) needs() (needs []int) {
	for level := range s.Buffer + 1 {
		free := 1
		if s.PortLimit > 0 && level >= s.PortLimit {
			free = math.MaxInt
		} else if s.Alpha > 0 {
			// Alpha is shaded as the simulator shades it, so that rounding does not put 1.1 × 10 above 11.
			free += int(min(float64(s.Buffer), float64(level)/(s.Alpha*(1-1e-12))))
		}
		needs = append(needs, free)
	}
	return needs
}

// room returns the most cells that a port can hold.
func (s Switch) room() (level int) {
	for needs := s.needs(); s.Buffer-level >= needs[level]; {
		level++
	}
	return level
}
