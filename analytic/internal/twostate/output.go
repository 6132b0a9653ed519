package twostate

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	switching "github.com/atmsim/atmsim/switch"
)

// statistics describes Y(t), the number of cells that leave a node in slot t, about its mean.
type statistics struct {
	mean   float64
	cov1   float64 // E[Y(0) Y(1)]
	covSum float64 // the sum of E[Y(0) Y(k)] over k ≥ 1, which gives the long-run variance
	third  float64 // E[Y(0) Y(1) Y(2)]
}

// match returns the two-phase MMBP with these statistics. With v the variance of its rate and r
// the second eigenvalue of its phase, its covariance at lag k is v rᵏ. So the mean, covSum and
// cov1 settle three parameters; the skew of the rate, which no covariance sees, comes from third.
// Where no MMBP has them all, the mean and covSum are kept first.
func (s statistics) match() traffic.Stream {
	m := s.mean
	v := m * (1 - m)
	if v < 1e-12 || math.Abs(s.covSum) < 1e-9*v {
		return traffic.Steady(markov.Law{1 - m, m}, 1)
	}
	if 0 < s.cov1 && s.cov1 < s.covSum {
		v = min(v, s.cov1*s.covSum/(s.covSum-s.cov1))
	}
	r := s.covSum / (max(s.covSum, -v/2) + v)
	// The rates are m + up and m − down, where up × down = v and up − down = third / (v r²).
	skew := s.third / (v * r * r)
	up := max(v/m, min((skew+math.Sqrt(skew*skew+4*v))/2, 1-m))
	down := v / up
	turnover := min(1-r, (up+down)/max(up, down))
	high, low := down/(up+down), up/(up+down)
	rise, fall := min(1, turnover*high), min(1, turnover*low)
	emitting := func(p float64) markov.Law { p = max(0, min(p, 1)); return markov.Law{1 - p, p} }
	return traffic.New(markov.FromRows([][]float64{{1 - rise, rise}, {fall, 1 - fall}}), []float64{low, high}, []markov.Law{emitting(m - down), emitting(m + up)}, 1)
}

// departures is the output of a node, as the chain of (cells held, phase of the arrivals).
type departures struct {
	node             switching.Node
	law              markov.Matrix
	exactly, atLeast []markov.Matrix // by the cells that arrive
	empty, mean      float64
}

// describeOutput takes the statistics of a solved node. inputVariance is asked only of an
// unlimited buffer, whose output has the long-run variance of its input.
func describeOutput(ctx context.Context, node switching.Node, s *queue.Solution, inputVariance func() (float64, error)) (statistics, error) {
	stats := statistics{mean: min(s.Total.Throughput, node.Service)}
	if s.Occupancy[0] < 1e-9 || stats.mean == 0 {
		return stats, nil // a queue that never empties sends a plain Bernoulli stream
	}
	d := newDepartures(node, s)
	once := d.weightedStep(d.law)
	stats.cov1, stats.third = d.surplus(once), d.surplus(d.weightedStep(once))
	if node.Buffer == 0 {
		variance, err := inputVariance()
		stats.covSum = (variance - d.mean*(1-d.mean)) / 2
		return stats, err
	}
	toCome, err := d.surplusToCome(ctx)
	if err != nil {
		return stats, err
	}
	stats.covSum = markov.Sum(floats.MulTo(toCome.Data, toCome.Data, once.Data))
	return stats, nil
}

func newDepartures(node switching.Node, s *queue.Solution) *departures {
	law := s.Chain.Law
	if node.Buffer == 0 {
		// Three slots' departures turn on the lowest levels only, so the rest is lumped, in its
		// total, on a level too high to matter.
		const top = 5
		node.Buffer, law = top, markov.New(top+1, law.Cols)
		copy(law.Data[:top*law.Cols], s.Chain.Law.Data)
		law.Set(top, 0, 1-markov.Sum(law.Data))
	}
	d := &departures{node: node, law: law, empty: markov.Sum(law.Row(0))}
	d.mean = node.Service * markov.Sum(law.Data[law.Cols:])
	d.exactly = s.Chain.Arrivals.Matrices(min(s.Chain.Arrivals.Most(), node.Buffer))
	d.atLeast = slices.Clone(d.exactly)
	for k := len(d.exactly) - 2; k >= 0; k-- {
		d.atLeast[k] = d.exactly[k].Clone()
		d.atLeast[k].AddScaled(1, d.atLeast[k+1])
	}
	return d
}

// steps calls visit for each way out of a level: with the probability chance × block, departed
// cells leave and the level becomes to.
func (d *departures) steps(level int, visit func(departed, to int, chance float64, block markov.Matrix)) {
	serving := d.node.Service * float64(min(level, 1))
	for departed, chance := range []float64{1 - serving, serving} {
		room := d.node.Buffer
		if d.node.Order == switching.ArrivalsFirst {
			room -= departed
		}
		for k := 0; chance > 0 && k < len(d.exactly) && level-departed+k <= room; k++ {
			if to := level - departed + k; to < room {
				visit(departed, to, chance, d.exactly[k])
			} else {
				visit(departed, to, chance, d.atLeast[k])
			}
		}
	}
}

// weightedStep moves weights by state on by a slot, each times that slot's Y.
func (d *departures) weightedStep(weights markov.Matrix) markov.Matrix {
	next, scaled := markov.New(weights.Rows, weights.Cols), make([]float64, weights.Cols)
	for level := range weights.Rows {
		d.steps(level, func(departed, to int, chance float64, block markov.Matrix) {
			floats.ScaleTo(scaled, chance*(float64(departed)-d.mean), weights.Row(level))
			markov.AddVecMul(next.Row(to), scaled, block)
		})
	}
	return next
}

// surplusAt is the mean of Y in a slot that starts at the level.
func (d *departures) surplusAt(level int) float64 {
	if level == 0 {
		return -d.mean
	}
	return d.node.Service * d.empty
}

func (d *departures) surplus(weights markov.Matrix) (sum float64) {
	for level, weight := range weights.RowSums() {
		sum += weight * d.surplusAt(level)
	}
	return sum
}

// surplusToCome solves Poisson's equation for Y. From the top down, it finds for each level the
// phase in which the queue first falls below it, and the surplus until then.
func (d *departures) surplusToCome(ctx context.Context) (markov.Matrix, error) {
	phases := d.law.Cols
	total, descents := markov.New(d.law.Rows, phases), make([]markov.Matrix, d.law.Rows)
	for level := d.node.Buffer; level >= 0; level-- {
		if err := ctx.Err(); err != nil {
			return total, err
		}
		returns, falls, surplus := d.excursion(level, descents, total)
		if level == 0 {
			copy(total.Row(0), accumulated(returns, surplus, d.law.Row(0)))
			break
		}
		exits := falls.RowSums()
		floats.AddConst(markov.Floor, exits)
		visits := markov.Visits(returns, exits)
		descents[level] = markov.Mul(visits, falls)
		copy(total.Row(level), markov.MulVec(visits, surplus))
	}
	for level := 1; level <= d.node.Buffer; level++ {
		floats.Add(total.Row(level), markov.MulVec(descents[level], total.Row(level-1)))
	}
	return total, nil
}

// excursion follows the queue from a level until it is back there or has fallen below it.
func (d *departures) excursion(level int, descents []markov.Matrix, surpluses markov.Matrix) (returns, falls markov.Matrix, surplus []float64) {
	phases := d.law.Cols
	blocks := []markov.Matrix{markov.New(phases, phases), markov.New(phases, phases)} // to level−1, level, …
	d.steps(level, func(_, to int, chance float64, block markov.Matrix) {
		if to-level+1 == len(blocks) {
			blocks = append(blocks, markov.New(phases, phases))
		}
		blocks[to-level+1].AddScaled(chance, block)
	})
	surplus = slices.Repeat([]float64{d.surplusAt(level)}, phases)
	for k := len(blocks) - 1; k > 1; k-- {
		above := level + k - 1
		floats.Add(surplus, markov.MulVec(blocks[k], surpluses.Row(above)))
		blocks[k-1].AddProduct(blocks[k], descents[above])
	}
	return blocks[1], blocks[0], surplus
}

// accumulated solves Poisson's equation (I − moves) h = surplus, for a surplus of mean 0: h is
// the surplus still to come from each state, up to a constant. It is 0 in the likeliest state of
// each closed class.
func accumulated(moves markov.Matrix, surplus, likelihood []float64) []float64 {
	pins := make([]float64, moves.Rows)
	for _, states := range markov.ClosedClasses(moves) {
		pins[slices.MaxFunc(states, func(a, b int) int { return cmp.Compare(likelihood[a], likelihood[b]) })] = 1
	}
	return markov.MulVec(markov.Visits(moves, pins), surplus)
}
