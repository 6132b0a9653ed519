package carriedoutput

import "github.com/atmsim/atmsim/analytic/internal/markov"

// A FIFO queue sends its cells in the order of their arrival. So its output is its input read
// as a tape: each cell takes a slot, and the end of an input slot takes none, unless the queue
// is empty then and an idle slot goes out. The work in the queue is a counter that each cell
// raises and each end of a slot lowers. Read this way, every cell keeps its flow and its neighbours.

// token is one step of the tape.
type token struct {
	phase int
	kind  int // of the cell that it sends, or of the cell whose service it draws out; or endOfSlot
	sends bool
}

const endOfSlot = -1

// tape is the Markov chain of the tokens.
type tape struct {
	tokens []token
	moves  markov.Matrix
}

// newTape lays out the mix for a server that ends a service in a slot with that probability.
func newTape(m mix, service float64) tape {
	var t tape
	others := m.kinds() - 1
	index := make(map[token]int)
	add := func(new token) { index[new], t.tokens = len(t.tokens), append(t.tokens, new) }
	opening := func(phase, kind int) int { return index[token{phase, kind, kind >= 0 && kind < others}] }
	slots := make([]slot, m.Phases())
	for i := range slots {
		slots[i] = m.slot(i)
		add(token{phase: i, kind: endOfSlot})
		for kind := range m.kinds() {
			if m.rate(kind, i) > 0 && kind < others {
				add(token{i, kind, true})
			}
			if m.rate(kind, i) > 0 && (kind == others || service < 1) {
				add(token{i, kind, false})
			}
		}
	}
	t.moves = markov.New(len(t.tokens), len(t.tokens))
	// branch spreads a chance over the runs that may come next, and the end of the slot.
	branch := func(row []float64, phase int, chance float64, runs []float64) {
		for kind, p := range runs {
			row[opening(phase, kind)] += chance * p
		}
		row[opening(phase, endOfSlot)] += chance * max(0, 1-markov.Sum(runs))
	}
	for x, from := range t.tokens {
		row := t.moves.Row(x)
		if from.kind == endOfSlot {
			for j, move := range m.Moves.Row(from.phase) {
				branch(row, j, move, slots[j].first)
			}
			continue
		}
		s := slots[from.phase]
		row[index[token{from.phase, from.kind, false}]] += 1 - service
		row[opening(from.phase, from.kind)] += service * s.goOn[from.kind]
		branch(row, from.phase, service*(1-s.goOn[from.kind]), s.next.Row(from.kind))
	}
	return t
}

// mask returns the diagonal matrix that picks the ends of slots, or else the other tokens.
func (t tape) mask(ends bool) markov.Matrix {
	mask := markov.New(len(t.tokens), len(t.tokens))
	for x, token := range t.tokens {
		if (token.kind == endOfSlot) == ends {
			mask.Set(x, x, 1)
		}
	}
	return mask
}
