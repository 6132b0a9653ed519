package switchchain

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// totalChain is the chain of the total of the levels. It knows exactly how many cells a slot brings,
// which the ports' own chains cannot, and asks the ports only how the total is spread over them.
type totalChain struct {
	*model
	*traffic
	ports  []*port
	served []markov.Law
	// next[phase][total] is the law of the next total, and admitted that of the cells admitted.
	next     [][]band
	admitted [][]markov.Law
	// law has a row for each phase. level is the same, given the phase.
	law, moved markov.Matrix
	level      []markov.Law
}

// band is a law whose entries before first are 0.
type band struct {
	first int
	law   markov.Law
}

func newTotalChain(m *model, t *traffic, ports []*port) *totalChain {
	return &totalChain{model: m, traffic: t, ports: ports, served: servedLaws(min(m.ports(), m.fullest()), m.service)}
}

// solve finds the steady state for the ports' factors as they stand. It starts from the last one,
// or from guess, which has the weights of the totals in each phase.
func (t *totalChain) solve(ctx context.Context, guess []markov.Law, mostSteps float64) error {
	t.next, t.admitted = nil, nil
	for phase := range t.steady {
		if err := ctx.Err(); err != nil {
			return err
		}
		t.addPhase(phase)
	}
	if t.law.Data == nil {
		t.law, t.moved = markov.New(len(t.steady), t.fullest()+1), markov.New(len(t.steady), t.fullest()+1)
		for phase, law := range guess {
			copy(t.law.Row(phase), law)
		}
		t.rebalance(t.law.Data)
	}
	s := newGMRES(t, len(t.law.Data), coupledAccuracy/10, float64(t.fullest()), mostSteps)
	if err := s.solve(ctx, t.law.Data); err != nil {
		return err
	}
	t.level = byPhase(t.law.Clone())
	return nil
}

func (t *totalChain) rebalance(law []float64) { rebalance(law, t.steady) }

func (t *totalChain) step(law []float64) {
	now := markov.Matrix{Rows: t.law.Rows, Cols: t.law.Cols, Data: law}
	clear(t.moved.Data)
	for phase, next := range t.next {
		for total, p := range now.Row(phase) {
			floats.AddScaled(t.moved.Row(phase)[next[total].first:][:len(next[total].law)], p, next[total].law)
		}
	}
	clear(law)
	for k, move := range t.moves.Data {
		floats.AddScaled(now.Row(k%now.Rows), move, t.moved.Row(k/now.Rows))
	}
}

func (t *totalChain) addPhase(phase int) {
	top, cells := t.fullest(), t.cells(phase)
	var all census
	for _, p := range t.ports {
		chance := markov.Sum(t.rates(phase, p.class)) / max(cells.Moments()[1], markov.Floor)
		if class := classCensus(len(t.classes[p.class]), p.factor[phase], chance, top); all == nil {
			all = class
		} else {
			all = all.join(class, top)
		}
	}
	next, admitted, refused := make([]band, top+1), make([]markov.Law, top+1), t.refusals(phase)
	s := newSlot(t.model, cells)
	for total := range next {
		s.begin(total, refused[total])
		backlogs := all.backlogs(total)
		for backlogged, chance := range backlogs {
			if entry := all[backlogged]; chance > 0 {
				s.add(chance, backlogged, entry.free.At(total)/entry.weight[total], entry.squares.At(total)/entry.weight[total])
			}
		}
		if backlogs == nil {
			// The ports hardly ever hold this total, so it matters little how.
			s.add(1, min(total, t.model.ports()), 0, 0)
		}
		next[total], admitted[total] = s.end(t.served), s.admitted
	}
	t.next, t.admitted = append(t.next, next), append(t.admitted, admitted)
}

// refusals returns, for each total, the share of the cells that the limit of their port refuses.
func (t *totalChain) refusals(phase int) markov.Law {
	top := t.fullest()
	refused := make(markov.Law, top+1)
	if t.room.longest() == t.room.buffer && t.room.alpha == 0 {
		return refused
	}
	offered := make(markov.Law, top+1)
	for _, p := range t.ports {
		ports := float64(len(t.classes[p.class]))
		for i, place := range p.places[phase] {
			upTo := append(markov.Law{0}, place...)
			for o := range place {
				upTo[o+1] += upTo[o]
			}
			within := func(others int) float64 { return upTo[max(0, min(len(place), others+1))] }
			for level, own := range p.factor[phase] {
				slack := t.room.slack(level + i)
				for s, others := range p.others[phase][:min(len(p.others[phase]), top-level+1)] {
					fits := within(t.room.buffer - 1 - level - i - s)
					offered[level+s] += ports * own * others * fits
					refused[level+s] += ports * own * others * (fits - within(slack-s))
				}
			}
		}
	}
	for total, cells := range offered {
		if refused[total] /= cells; !(cells > markov.Floor) {
			refused[total] = 1
		}
	}
	return refused
}

// observed returns the law of the cells in the switch.
func (t *totalChain) observed() markov.Law {
	law := make(markov.Law, t.fullest()+1)
	for phase, chance := range t.steady {
		for total, p := range t.level[phase] {
			if t.room.arrivalsFirst {
				law[total] += chance * p
				continue
			}
			for a, q := range t.admitted[phase][total] {
				law[min(total+a, len(law)-1)] += chance * p * q
			}
		}
	}
	return law
}

func servedLaws(most int, service float64) (laws []markov.Law) {
	for busy := range most + 1 {
		laws = append(laws, markov.Binomial(busy, service, 0))
	}
	return laws
}
