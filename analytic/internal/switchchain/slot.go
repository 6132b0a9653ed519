package switchchain

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// faintWay is the probability below which a way through a slot is not followed.
const faintWay = 1e-22

// slot follows the cells of a slot for the chain of the total. Each cell that is admitted opens a
// port that had nothing to send, or joins a queue.
type slot struct {
	*model
	cells    markov.Law
	total    int
	kept     float64       // the chance that its port's limit lets a cell in
	admitted markov.Law    // the law of the cells admitted
	outcomes markov.Matrix // by those, and by the ports that may then send
	opened   markov.Law    // the law of the ports opened so far
	opens    []float64     // by that number, the chance that a cell opens one more
}

func newSlot(m *model, cells markov.Law) *slot {
	width := min(m.ports(), m.fullest()) + 2
	return &slot{model: m, cells: cells, opened: make(markov.Law, width), outcomes: markov.New(min(len(cells), m.fullest()+1), width)}
}

// begin starts a slot with that total, in which the ports' limits refuse that share of the cells.
func (s *slot) begin(total int, refused float64) {
	s.total, s.kept = total, 1-refused
	s.admitted = slices.Clone(s.cells.Thinned(s.kept))
	if room := s.fullest() - total; room < len(s.admitted)-1 {
		s.admitted[room], s.admitted = markov.Sum(s.admitted[room:]), s.admitted[:room+1]
	}
	clear(s.outcomes.Data)
}

// add follows the cells when that many ports have a backlog. The idle ports together get a cell with
// the chance free, and squares tells how unevenly. The law of the ports opened is exact for equal
// ports, and for the first two cells.
func (s *slot) add(weight float64, backlogged int, free, squares float64) {
	idle, bend := s.ports()-backlogged, 1.0
	if s.room.arrivalsFirst || free == 0 || s.kept == 0 {
		idle = 0 // with arrivals first, a cell cannot leave before the next boundary
	}
	if idle > 1 {
		bend = math.Log(max(1e-9, 1-squares/(free*free))) / math.Log(1-1/float64(idle))
	}
	s.opens, s.opened[0] = s.opens[:0], weight
	low, high := 0, 1 // the ports opened are at least low, and fewer than high
	for a, chance := range s.admitted {
		if chance*weight > faintWay {
			floats.AddScaled(s.outcomes.Row(a)[backlogged+low:backlogged+high], chance, s.opened[low:high])
		}
		if o := len(s.opens); o < high {
			s.opens = append(s.opens, opening(o, idle, free/s.kept, bend))
		}
		opens, moved := s.opens[low:high], 0.0
		opened := s.opened[low:high][:len(opens)]
		for o, open := range opens {
			opened[o], moved = opened[o]*(1-open)+moved, opened[o]*open
		}
		if s.opened[high] = moved; moved > faintWay {
			high++
		}
		for low < high-1 && s.opened[low] < faintWay {
			low++
		}
	}
}

// opening returns the chance that a cell opens a port when opened of the idle ones are open already.
func opening(opened, idle int, first, bend float64) float64 {
	if opened >= idle {
		return 0
	}
	left := 1 - float64(opened)/float64(idle)
	if math.Abs(bend-1) > 1e-9 {
		left = math.Exp(bend * math.Log(left))
	}
	return min(1, first*left)
}

// end returns the law of the next total.
func (s *slot) end(served []markov.Law) band {
	next := band{first: max(0, s.total-s.ports())}
	next.law = make(markov.Law, s.total+len(s.admitted)-next.first)
	for a := range s.admitted {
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
	return next
}
