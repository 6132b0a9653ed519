package fabric

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// faintWay is the probability below which a way through a slot is not followed.
const faintWay = 1e-26

// slot follows the cells of a slot for the chain of the total. Each cell opens a port that had
// nothing to send, joins a queue, or is refused.
type slot struct {
	*model
	cells   markov.Law
	total   int
	refused float64 // the chance that its port's limit refuses a cell
	// ways and outcomes are by the cells admitted; and by the ports opened, or by all that may send.
	ways, outcomes markov.Matrix
	opens          []float64
}

func newSlot(m *model, cells markov.Law) *slot {
	width := min(m.ports(), m.fullest()) + 2
	return &slot{model: m, cells: cells, ways: markov.New(len(cells)+1, width), outcomes: markov.New(len(cells), width)}
}

func (s *slot) begin(total int, refused float64) {
	s.total, s.refused = total, refused
	clear(s.outcomes.Data)
}

// setOpens finds the chance that a cell opens a port, by the ports opened before it. The idle ports
// together get a cell with the chance free, and squares tells how unevenly. This is exact for equal
// ports, and for the first two cells.
func (s *slot) setOpens(idle int, free, squares float64) {
	bend := 1.0
	if idle > 1 && free > 0 {
		bend = math.Log(max(1e-9, 1-squares/(free*free))) / math.Log(1-1/float64(idle))
	}
	s.opens = s.opens[:0]
	for opened := range min(idle, len(s.cells)) {
		s.opens = append(s.opens, min(1, free*math.Pow(1-float64(opened)/float64(idle), bend)))
	}
	s.opens = append(s.opens, 0)
}

// add follows the cells when that many ports have a backlog.
func (s *slot) add(weight float64, backlogged int, free, squares float64) {
	idle, room := s.ports()-backlogged, s.fullest()-s.total
	if s.room.lingers {
		idle = 0 // a cell cannot leave before the next boundary
	}
	s.setOpens(idle, free, squares)
	s.ways.Set(0, 0, weight)
	// The ways that are left lie in these ranges of the cells admitted and the ports opened.
	fewest, most, low, high := 0, 0, 0, 0
	for k, ends := range s.cells {
		last := k == len(s.cells)-1
		first, end, left, right := fewest, most, low, high
		fewest, most, low, high = room, -1, len(s.opens), -1
		for a := end; a >= first; a-- {
			ways, more, outcomes := s.ways.Row(a), s.ways.Row(a+1), s.outcomes.Row(a)[backlogged:]
			for o := left; o <= right; o++ {
				p := ways[o]
				if ways[o] = 0; p < faintWay {
					continue
				}
				if outcomes[o] += p * ends; last {
					continue
				}
				open, refuse := s.opens[o], min(s.refused, 1-s.opens[o])
				if a == room {
					open, refuse = 0, 1
				}
				ways[o], more[o], more[o+1] = p*refuse, more[o]+p*(1-open-refuse), more[o+1]+p*open
				low, high, most = min(low, o), max(high, min(o+1, len(s.opens)-1)), max(most, min(a+1, room))
				if fewest = min(fewest, a+1); refuse > 0 {
					fewest = a
				}
			}
		}
	}
}

// end returns the laws of the next total and of the cells admitted.
func (s *slot) end(served []markov.Law) (band, markov.Law) {
	next := band{first: max(0, s.total-s.ports())}
	next.law = make(markov.Law, s.total+len(s.cells)-next.first)
	for a := range s.outcomes.Rows {
		for busy, p := range s.outcomes.Row(a) {
			fewest := 0
			if s.service == 1 {
				fewest = busy
			}
			for sent := fewest; p > 0 && sent <= busy; sent++ {
				next.law[s.total+a-sent-next.first] += p * served[busy][sent]
			}
		}
	}
	for next.law = scaled(next.law); next.law[0] == 0; next.law = next.law[1:] {
		next.first++
	}
	admitted := s.outcomes.RowSums()
	floats.Scale(1/markov.Sum(admitted), admitted)
	return next, admitted
}
