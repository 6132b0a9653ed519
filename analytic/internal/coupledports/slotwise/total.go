package slotwise

import (
	"context"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// total is the chain of the sum of the levels. It knows how many cells a slot brings, which the ports' own
// chains cannot, and asks those only how the sum is spread over them. All its lists are by phase first.
type total struct {
	Switch
	served []markov.Law // by the ports that have a cell: the law of those that send it
	// next is the moves of the total, and admitted the law of the cells that get in at each.
	next     []markov.Matrix
	admitted [][]markov.Law
	// law is the steady state, with a row for each phase.
	law markov.Matrix
	// products is that of all the ports' factors, and weights what turns it into the law of the total.
	products, weights []markov.Law
}

func newTotal(s Switch) *total {
	phases := s.Arrivals.Phases()
	t := &total{
		Switch: s, next: make([]markov.Matrix, phases), admitted: make([][]markov.Law, phases), products: make([]markov.Law, phases),
		weights: slices.Repeat([]markov.Law{slices.Repeat(markov.Law{1}, s.Buffer+1)}, phases),
	}
	for busy := range min(s.Ports, s.Buffer) + 1 {
		t.served = append(t.served, markov.Binomial(busy, s.Capacity(0), 0))
	}
	return t
}

// join tells each port what the others hold in a phase.
func (t *total) join(phase int, ports []*port) {
	all, classes := markov.Certain(0), make([]markov.Law, len(ports))
	for i, p := range ports {
		mates := p.factors[phase].Power(p.Ports-1, t.Buffer)
		classes[i], p.others[phase] = markov.Convolve(mates, p.factors[phase], t.Buffer), markov.Convolve(all, mates, t.Buffer)
		all = markov.Convolve(all, classes[i], t.Buffer)
	}
	after := markov.Certain(0)
	for i, p := range slices.Backward(ports) {
		p.others[phase], after = markov.Convolve(p.others[phase], after, t.Buffer), markov.Convolve(after, classes[i], t.Buffer)
	}
	t.products[phase] = all
}

// centre multiplies the factors of a phase by one geometric sequence, so that their means add up to about that of
// the total. That changes no law given the total, and keeps their product from underflowing.
func (t *total) centre(phase int, ports []*port) {
	const steepest, fine = 4.0, 1e-3
	sum := func(slope float64) (mean float64) {
		for _, p := range ports {
			mean += float64(p.Ports) * tilted(p.factors[phase], slope).Moments()[1]
		}
		return mean
	}
	want := min(float64(t.Buffer), sum(0))
	if t.law.Data != nil {
		want = normalised(t.law.Row(phase)).Moments()[1]
	}
	var slope float64
	for step := steepest / 2; step > fine; step /= 2 {
		slope += math.Copysign(step, want-sum(slope))
	}
	for _, p := range ports {
		p.factors[phase] = tilted(p.factors[phase], slope)
	}
}

func tilted(law markov.Law, slope float64) markov.Law {
	law = slices.Clone(law)
	for k, factor, ratio := 0, 1.0, math.Exp(slope); k < len(law); k, factor = k+1, factor*ratio {
		law[k] *= factor
	}
	return normalised(law)
}

// backlogs returns the product of the factors, by the number of ports above level 0 and by total.
func (t *total) backlogs(phase int, ports []*port) []markov.Law {
	all := []markov.Law{markov.Certain(0)}
	for _, p := range ports {
		factor := p.factors[phase]
		joined := make([]markov.Law, min(len(all)+p.Ports, t.Buffer+1))
		above, sum := normalised(append(markov.Law{0}, factor[1:]...)), markov.Certain(0)
		for n, ways := range (markov.Law{factor[0], markov.Sum(factor[1:])}).Power(p.Ports, t.Buffer) {
			for before, law := range all[:min(len(all), len(joined)-n)] {
				if len(law) > 0 {
					joined[before+n].Add(ways, markov.Convolve(law, sum, t.Buffer))
				}
			}
			sum = markov.Convolve(sum, above, t.Buffer)
		}
		all = joined
	}
	return all
}

// idle describes the ports at level 0: the mean of their shares, and of the squares of those.
type idle struct{ share, square float64 }

func idleAt(phase, sum int, ports []*port) idle {
	var count, share, square float64
	for _, p := range ports {
		weight := float64(p.Ports) * p.factors[phase][0] * p.others[phase].At(sum)
		count, share, square = count+weight, share+weight*p.Share, square+weight*p.Share*p.Share
	}
	return idle{traffic.Ratio(share, count), traffic.Ratio(square, count)}
}

// openings returns the probability that an admitted cell goes to one of so many idle ports that has got none
// yet, by the number that have. It is exact for equal ports, and for the first two cells.
func (i idle) openings(ports int, kept float64) []float64 {
	opens, bend := make([]float64, ports+1), 1.0
	if n := float64(ports); ports > 1 && i.share > 0 {
		bend = math.Log(max(1e-9, 1-i.square/(n*i.share*i.share))) / math.Log(1-1/n)
	}
	for opened := range ports {
		opens[opened] = min(1, traffic.Ratio(float64(ports)*i.share, kept)*math.Pow(1-float64(opened)/float64(ports), bend))
	}
	return opens
}

// faint is the probability below which a way through a slot is not followed.
const faint = 1e-22

// setPhase finds the moves of the total in a phase, for the ports' factors as they stand.
func (t *total) setPhase(phase int, ports []*port) {
	t.centre(phase, ports)
	t.join(phase, ports)
	fitting, barred := make(markov.Law, t.Buffer+1), make(markov.Law, t.Buffer+1)
	var drawn int
	for _, p := range ports {
		if drawn += p.Ports; t.Alpha > 0 || p.top < t.Buffer {
			p.addRefusals(phase, fitting, barred)
		}
	}
	backlogs := t.backlogs(phase, ports)
	t.next[phase], t.admitted[phase] = markov.New(t.Buffer+1, t.Buffer+1), nil
	for sum := range t.Buffer + 1 {
		kept, backlogged := 1-min(1, traffic.Ratio(barred[sum], fitting[sum])), make(markov.Law, len(backlogs))
		for n, law := range backlogs {
			backlogged[n] = law.At(sum)
		}
		if markov.Sum(backlogged) > markov.Floor {
			backlogged = backlogged.Normalised()
		} else {
			// The ports cannot hold this total, or hardly ever do, so it only has to be left.
			kept, backlogged = 0, markov.Certain(min(sum, drawn))
		}
		admitted := slices.Clone(t.Arrivals.Cells[phase].Thinned(kept))
		if room := t.Buffer - sum; room < len(admitted)-1 {
			admitted = append(admitted[:room], markov.Sum(admitted[room:]))
		}
		t.admitted[phase] = append(t.admitted[phase], admitted)
		for cells, busy := range t.busy(admitted, backlogged, idleAt(phase, sum, ports), drawn, kept) {
			for n, chance := range busy[:min(len(busy), sum+cells+1)] {
				for sent, p := range t.served[n] {
					t.next[phase].Row(sum)[sum+cells-sent] += admitted[cells] * chance * p
				}
			}
		}
		// GMRES would take what is left out for a leak.
		copy(t.next[phase].Row(sum), markov.Law(t.next[phase].Row(sum)).Normalised())
	}
}

// busy returns, by the cells admitted, the law of the ports that may then send. Each cell opens an idle port or joins a queue.
func (t *total) busy(admitted, backlogged markov.Law, idle idle, ports int, kept float64) []markov.Law {
	laws := make([]markov.Law, len(admitted))
	if t.lingers() {
		return slices.Repeat([]markov.Law{backlogged}, len(laws)) // a cell cannot leave before the next boundary
	}
	for cells := range laws {
		laws[cells] = make(markov.Law, ports+1)
	}
	for n, chance := range backlogged {
		if chance < faint {
			continue
		}
		opens, opened := idle.openings(ports-n, kept), markov.Law{chance}
		for _, law := range laws {
			markov.AddScaled(law[n:], 1, opened)
			var moved float64
			for k, p := range opened {
				opened[k], moved = p*(1-opens[k])+moved, p*opens[k]
			}
			if moved > faint {
				opened = append(opened, moved)
			}
		}
	}
	return laws
}

// solve finds the steady state, from the last one or from the product of the factors, and sets the weights.
func (t *total) solve(ctx context.Context) (err error) {
	if t.law.Data == nil {
		t.law = markov.New(len(t.next), t.Buffer+1)
		for phase, product := range t.products {
			markov.AddScaled(t.law.Row(phase), t.Arrivals.Steady[phase], normalised(product))
		}
	}
	moves := t.Arrivals.Moves.Transposed()
	t.law.Data, err = markov.KrylovLimit(t.law.Data, func(law []float64) ([]float64, error) {
		moved := markov.New(t.law.Rows, t.law.Cols)
		for phase, next := range t.next {
			markov.AddVecMul(moved.Row(phase), law[phase*next.Rows:][:next.Rows], next)
		}
		return markov.Mul(moves, moved).Data, ctx.Err()
	})
	if err != nil {
		return err
	}
	for phase, law := range byPhase(t.law) {
		t.weights[phase] = make(markov.Law, t.Buffer+1)
		for sum, product := range t.products[phase] {
			if product > markov.Floor {
				t.weights[phase][sum] = law.At(sum) / product
			}
		}
	}
	return nil
}

// observed returns the law of the cells in the switch.
func (t *total) observed() markov.Law {
	law := make(markov.Law, t.Buffer+1)
	for phase, admitted := range t.admitted {
		for sum, p := range t.law.Row(phase) {
			if t.lingers() {
				law[sum] += p
			} else {
				markov.AddScaled(law[sum:], p, admitted[sum])
			}
		}
	}
	return law.Trimmed()
}
