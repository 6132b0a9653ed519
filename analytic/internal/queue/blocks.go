package queue

import (
	"github.com/atmsim/atmsim/analytic/internal/markov"
	switching "github.com/atmsim/atmsim/switch"
)

// transitions gives the blocks of the chain of (cells observed, phase) from one boundary to the next.
type transitions struct {
	node             switching.Node
	shared           markov.Matrix   // as in markov.Levels
	exactly, atLeast []markov.Matrix // by the number of cells that arrive
	inner            []markov.Matrix // inner[k] leads from n to n−1+k, away from both ends
	none             markov.Matrix
}

// newTransitions lists the blocks of up to last cells. If factor is set, and the process allows, they
// are the rows that markov.Levels takes with a Shared factor.
func newTransitions(node switching.Node, process markov.Process, last int, factor bool) *transitions {
	s := &transitions{node: node}
	last = min(last, process.Most()) + 1
	if factor && len(process.Moves) == 1 {
		s.shared = process.Moves[0]
		for range last + 1 {
			s.exactly = append(s.exactly, markov.New(1, process.Phases()))
		}
		for i, law := range process.Extra {
			for k, p := range law {
				s.exactly[min(k, last)].Data[i] += p
			}
		}
	} else {
		s.exactly = process.Matrices(last)
	}
	s.none = markov.New(s.exactly[0].Rows, s.exactly[0].Cols)
	s.atLeast = make([]markov.Matrix, last+1)
	for k, more := last, s.none; k >= 0; k-- {
		s.atLeast[k] = more.Clone()
		s.atLeast[k].AddScaled(1, s.exactly[k])
		more = s.atLeast[k]
	}
	if s.inner = s.exactly; node.Service < 1 {
		s.inner = make([]markov.Matrix, last+1)
		for k := range s.inner {
			s.inner[k] = s.mix(s.exactly[k], s.cells(s.exactly, k-1))
		}
	}
	return s
}

func (s *transitions) cells(blocks []markov.Matrix, count int) markov.Matrix {
	if count < 0 || count >= len(blocks) {
		return s.none
	}
	return blocks[count]
}

func (s *transitions) mix(departing, staying markov.Matrix) markov.Matrix {
	sum := s.none.Clone()
	sum.AddScaled(s.node.Service, departing)
	sum.AddScaled(1-s.node.Service, staying)
	return sum
}

// roomAfterDeparture is the most cells observed at a boundary where one departs.
func roomAfterDeparture(node switching.Node) int {
	if node.Order == switching.ArrivalsFirst {
		return node.Buffer - 1
	}
	return node.Buffer
}

// admit is the block in which the held cells become to, where at most room fit.
func (s *transitions) admit(held, to, room int) markov.Matrix {
	switch {
	case s.node.Buffer == 0 || to < room:
		return s.cells(s.exactly, to-held)
	case to == room:
		return s.cells(s.atLeast, to-held)
	}
	return s.none
}

// departing and staying are the blocks given that a cell departs, and that none does.
func (s *transitions) departing(from, to int) markov.Matrix {
	return s.admit(from-1, to, roomAfterDeparture(s.node))
}

func (s *transitions) staying(from, to int) markov.Matrix { return s.admit(from, to, s.node.Buffer) }

func (s *transitions) block(from, to int) markov.Matrix {
	switch {
	case from == 0:
		return s.staying(from, to)
	case to < s.node.Buffer-1:
		return s.cells(s.inner, to-from+1)
	}
	return s.mix(s.departing(from, to), s.staying(from, to))
}

func (s *transitions) levels() markov.Levels {
	return markov.Levels{Top: s.node.Buffer, Rise: len(s.exactly) - 2, Block: s.block, Shared: s.shared}
}
