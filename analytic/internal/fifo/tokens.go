package fifo

import "github.com/atmsim/atmsim/analytic/internal/markov"

// A queue with batch arrivals is a quasi-birth-and-death process if its input is read as a sequence
// of tokens: each cell raises the level by one, and each end of a step lowers it. The output is the
// same sequence, in which each cell takes a step and an end takes none, unless the level is 0 and
// an idle step goes out. Read this way, every cell keeps its kind and its neighbours.

// token is a phase of that process.
type token struct {
	phase int
	kind  int // of a cell; or endOfStep
	stage int // how many stages of its run are still to come
	// failed is set for a try that random service spends on the cell before it sends it.
	failed bool
}

const endOfStep = -1

// sequence is the Markov chain of the tokens.
type sequence struct {
	tokens []token
	moves  markov.Matrix
	steady []float64 // how often each token is read
}

// newSequence lays out the mix for a server whose tries succeed with that probability. The level
// then counts tries, not cells.
func newSequence(m mix, stages []int, service float64) sequence {
	var s sequence
	index := make(map[token]int)
	add := func(t token) { index[t], s.tokens = len(s.tokens), append(s.tokens, t) }
	layouts := make([]layout, m.Phases())
	for i := range layouts {
		layouts[i] = m.layout(i, stages)
		add(token{phase: i, kind: endOfStep})
		for kind := range m.kinds() {
			for stage := 0; stage < layouts[i].stages[kind] && m.rate(kind, i) > 0; stage++ {
				if add(token{i, kind, stage, false}); service < 1 && kind < m.kinds()-1 {
					add(token{i, kind, stage, true})
				}
			}
		}
	}
	s.moves = markov.New(len(s.tokens), len(s.tokens))
	// branch spreads a chance over the runs that may come next, and the end of the step.
	branch := func(row []float64, phase int, chance float64, runs []float64) {
		for kind, p := range runs {
			first, skip := layouts[phase].stages[kind]-1, layouts[phase].skip[kind]
			row[index[token{phase, kind, first, false}]] += chance * p * (1 - skip)
			row[index[token{phase, kind, max(0, first-1), false}]] += chance * p * skip
		}
		row[index[token{phase: phase, kind: endOfStep}]] += chance * max(0, 1-markov.Sum(runs))
	}
	start := make([]float64, len(s.tokens))
	for x, from := range s.tokens {
		row := s.moves.Row(x)
		if from.kind == endOfStep {
			start[x] = m.Steady[from.phase]
			for j, move := range m.Moves.Row(from.phase) {
				branch(row, j, move, layouts[j].first)
			}
			continue
		}
		l, cell := layouts[from.phase], token{from.phase, from.kind, from.stage, false}
		row[index[token{from.phase, from.kind, from.stage, service < 1 && from.kind < m.kinds()-1}]] += 1 - service
		row[index[cell]] += service * l.goOn[from.kind]
		if cell.stage--; cell.stage >= 0 {
			row[index[cell]] += service * (1 - l.goOn[from.kind])
		} else {
			branch(row, from.phase, service*(1-l.goOn[from.kind]), l.next.Row(from.kind))
		}
	}
	s.steady = markov.Limit(s.moves, start)
	return s
}

// countTokens returns the most tokens that a phase has.
func countTokens(stages []int, service float64) (count float64) {
	for kind, n := range stages {
		if count += float64(n); service < 1 && kind < len(stages)-1 {
			count += float64(n)
		}
	}
	return count + 1
}

// mask returns the diagonal matrix that picks some tokens.
func (s sequence) mask(picks func(token) bool) markov.Matrix {
	mask := markov.New(len(s.tokens), len(s.tokens))
	for x, t := range s.tokens {
		if picks(t) {
			mask.Set(x, x, 1)
		}
	}
	return mask
}
