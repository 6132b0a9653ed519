package superpose

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

const (
	// finePhases is the most phases of a partial sum.
	finePhases = 48
	// rareRate is the probability beyond which rates get no phase of their own.
	rareRate = 1e-13
)

// part is some of the sources, with the range of their time scales.
type part struct {
	Stream
	units            int
	fastest, slowest float64
}

// Merge returns fewer groups in place of many, all slotted or all continuous. While their phases multiply to more than most,
// it lumps the two whose time scales are nearest by their rate. spread is the largest ratio of the
// time scales that it lumped.
func Merge(ctx context.Context, groups []Group, most int) (fewer []Group, spread float64, err error) {
	steady := nothing(groups[0].Unit)
	var parts []part
	for _, c := range groups {
		s, err := c.bounded(ctx)
		if err != nil {
			return nil, 0, err
		}
		if s.Phases() == 1 {
			steady = product(steady, s)
		} else {
			parts = append(parts, part{s, c.Units, max(1, c.TimeScale), max(1, c.TimeScale)})
		}
	}
	slices.SortStableFunc(parts, func(a, b part) int { return cmp.Compare(a.slowest, b.slowest) })
	for len(parts) > 1 && phasesOf(parts) > float64(most) {
		if err := ctx.Err(); err != nil {
			return nil, 0, err
		}
		i := nearest(parts)
		a, b := parts[i], parts[i+1]
		parts = slices.Replace(parts, i, i+2, part{byRate(a.Stream, b.Stream, finePhases), a.units + b.units, a.fastest, b.slowest})
	}
	fewer, spread = []Group{{Unit: steady, Units: 1}}, 1
	for _, p := range parts {
		fewer, spread = append(fewer, Group{Unit: p.Stream, Units: 1, TimeScale: p.slowest}), max(spread, p.slowest/p.fastest)
	}
	return fewer, spread, nil
}

// Damage is what coarsening has cost.
type Damage struct {
	// Spread is the largest ratio of the time scales that were lumped together.
	Spread float64
	// Variance is the share of the variance of the rate that was lost to ranges of rates.
	Variance float64
}

// Worse returns the worse of each.
func (d Damage) Worse(other Damage) Damage {
	return Damage{max(d.Spread, other.Spread), max(d.Variance, other.Variance)}
}

// Coarsen returns the sum of groups, all slotted or all continuous, with at most that many phases.
func Coarsen(ctx context.Context, groups []Group, most int) (Stream, Damage, error) {
	fewer, spread, err := Merge(ctx, groups, most)
	sum, damage := nothing(groups[0].Unit), Damage{Spread: spread}
	for _, c := range fewer {
		if c.Unit.Phases() > most {
			sum = byRate(sum, c.Unit, most)
		} else {
			sum = product(sum, c.Unit)
		}
	}
	var variance float64
	for _, c := range groups {
		variance += float64(c.Units) * c.Unit.rateVariance()
	}
	if sum.Phases() > 1 && variance > 0 {
		damage.Variance = 1 - sum.rateVariance()/variance
	}
	return sum, damage, err
}

func (s Stream) rateVariance() float64 { return stat.PopVariance(s.Rates.RowSums(), s.Steady) }

func phasesOf(parts []part) float64 {
	phases := 1.0
	for _, p := range parts {
		phases *= float64(p.Phases())
	}
	return phases
}

// nearest returns the first of the two neighbours that span the least in time scale. Among
// equals it takes the smallest, so that no source is lost in the rounding of a far larger sum.
func nearest(parts []part) int {
	spans := make([]float64, len(parts)-1)
	for i := range spans {
		spans[i] = math.Log(parts[i+1].slowest/parts[i].fastest) + 1e-3*math.Log(float64(parts[i].units+parts[i+1].units))
	}
	return floats.MinIdx(spans)
}

// bounded returns the sum of the units: exact where that has few phases, and else by doubling.
func (c Group) bounded(ctx context.Context) (Stream, error) {
	if c.Phases() <= finePhases {
		return c.Stream(ctx)
	}
	if c.Units == 1 {
		return byRate(nothing(c.Unit), c.Unit, finePhases), nil
	}
	if err := ctx.Err(); err != nil {
		return Stream{}, err
	}
	half, err := Group{Unit: c.Unit, Units: c.Units / 2}.bounded(ctx)
	if err != nil {
		return Stream{}, err
	}
	other := half
	if c.Units%2 == 1 {
		other = byRate(half, byRate(nothing(c.Unit), c.Unit, finePhases), 2*finePhases)
	}
	return byRate(half, other, finePhases), nil
}

// product returns the sum of two streams, with a phase for each pair of theirs that occurs.
func product(a, b Stream) Stream {
	pairs := make([]int, a.Phases()*b.Phases())
	for i := range pairs {
		pairs[i] = i
	}
	return join(a, b, foldEnds(pairs, markov.KronVec(a.Steady, b.Steady), markov.Floor))
}

// byRate returns the sum of two streams with a phase for each rate, or for each of most
// ranges of it.
func byRate(a, b Stream, most int) Stream {
	var rates []float64
	others := b.Rates.RowSums()
	for _, rate := range a.Rates.RowSums() {
		for _, other := range others {
			rates = append(rates, rate+other)
		}
	}
	distinct := slices.CompactFunc(slices.Sorted(slices.Values(rates)), func(x, y float64) bool { return math.Abs(x-y) <= 1e-9*max(x, y) })
	lumps, weights := make([]int, len(rates)), markov.KronVec(a.Steady, b.Steady)
	for i, rate := range rates {
		lumps[i], _ = slices.BinarySearch(distinct, rate*(1-1e-9))
	}
	last := slices.Max(foldEnds(lumps, weights, rareRate))
	if last < most {
		return join(a, b, lumps)
	}
	low, high := 0.0, math.Inf(1)
	for i, lump := range lumps {
		if lump == 0 {
			low = max(low, rates[i])
		} else if lump == last {
			high = min(high, rates[i])
		}
	}
	for i, rate := range rates {
		lumps[i] = int(math.Round(min(1, max(0, (rate-low)/(high-low))) * float64(most-1)))
	}
	sum := join(a, b, foldEnds(lumps, weights, rareRate))
	// A range of rates is crossed in one move where the sources take many, which would shorten their memory.
	if factor := (a.restlessness() + b.restlessness()) / sum.restlessness(); factor < 1 && sum.Continuous() {
		floats.Scale(factor, sum.Moves.Data)
	} else if factor < 1 {
		sum.Moves = markov.Slowed(sum.Moves, factor)
	}
	return sum
}

// restlessness returns the mean square of the change in rate from one slot to the next.
func (s Stream) restlessness() (square float64) {
	rates := s.Rates.RowSums()
	for i, p := range s.Steady {
		for j, move := range s.Moves.Row(i) {
			square += p * move * (rates[j] - rates[i]) * (rates[j] - rates[i])
		}
	}
	return square
}

// Slotted returns a continuous group as if its phases changed only at the boundaries, and any
// other as it is.
func (c Group) Slotted() Group {
	if !c.Unit.Continuous() {
		return c
	}
	var moves mat.Dense
	moves.Exp(mat.NewDense(c.Unit.Phases(), c.Unit.Phases(), c.Unit.Moves.Data))
	c.Unit.Moves = markov.New(c.Unit.Phases(), c.Unit.Phases())
	for i, rate := range c.Unit.Rates.RowSums() {
		for j := range c.Unit.Phases() {
			c.Unit.Moves.Set(i, j, max(0, moves.At(i, j)))
		}
		c.Unit.Cells = append(c.Unit.Cells, markov.Poisson(rate, Negligible))
	}
	return c
}
