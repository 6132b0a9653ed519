package switchchain

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/superpose"
)

const (
	// faintCells is the probability that an approximation leaves out of a slot's cells.
	faintCells = 1e-24
	// fewestPhases is the least that still describes bursty traffic.
	fewestPhases = 5
)

// traffic is the sources with few phases, as slotted streams that each draw ports in one way.
type traffic struct {
	moves  markov.Matrix
	steady []float64
	parts  []trafficPart
	damage superpose.Damage
}

type trafficPart struct {
	input
	weights []float64 // by class, as those of a kind
}

// spreads returns the kinds with those that draw ports alike put together, whatever their rank.
func (m *model) spreads() (spreads []kind) {
	for _, k := range m.kinds {
		i := slices.IndexFunc(spreads, func(other kind) bool { return floats.EqualFunc(other.weights, k.weights, markov.Nearly) })
		if i < 0 {
			i, spreads = len(spreads), append(spreads, kind{weights: k.weights})
		}
		for _, group := range k.groups {
			spreads[i].groups = append(spreads[i].groups, group.Slotted())
		}
	}
	slices.SortStableFunc(spreads, func(a, b kind) int { return cmp.Compare(a.phases(), b.phases()) })
	return spreads
}

func (k kind) phases() float64 {
	phases := 1.0
	for _, group := range k.groups {
		phases *= group.Phases()
	}
	return phases
}

// aimed reports whether most of the cells go to one port. The chain of the total takes every cell to
// draw its port afresh, which is far from true of those.
func (k kind) aimed() bool { return slices.Max(k.weights) > 0.5 }

// shareable reports whether that many phases describe all the spreads at once.
func shareable(spreads []kind, most int) bool {
	phases := 1.0
	for _, k := range spreads {
		phases *= min(k.phases(), fewestPhases)
	}
	return phases <= float64(most)
}

// newTraffic shares out at most that many phases among the spreads, the smallest first.
func newTraffic(ctx context.Context, spreads []kind, most int) (*traffic, error) {
	t := &traffic{moves: markov.Identity(1), steady: []float64{1}}
	for i, k := range spreads {
		share := math.Pow(float64(most/len(t.steady)), 1/float64(len(spreads)-i))
		coarse, damage, err := superpose.Coarsen(ctx, k.groups, max(int(share+1e-9), int(min(k.phases(), fewestPhases))))
		if err != nil {
			return nil, err
		}
		t.add(coarse, k.weights)
		t.damage = t.damage.Worse(damage)
	}
	return t, nil
}

func (t *traffic) add(s superpose.Stream, weights []float64) {
	t.parts = append(t.parts, trafficPart{input{Stream: s, stride: len(t.steady)}, weights})
	t.moves, t.steady = markov.Kron(s.Moves, t.moves), markov.KronVec(s.Steady, t.steady)
}

// portGroups returns the cells for one port of a class.
func portGroups(spreads []kind, class int) (groups []superpose.Group) {
	for _, k := range spreads {
		for _, group := range k.groups {
			if k.weights[class] > 0 {
				group.Unit = group.Unit.Thinned(k.weights[class])
				groups = append(groups, group)
			}
		}
	}
	return groups
}

// portTraffic returns traffic whose phases follow only the cells for one port of a class. The cells
// for the other ports come without memory.
func portTraffic(ctx context.Context, spreads []kind, class, most int) (*traffic, error) {
	own := kind{weights: make([]float64, len(spreads[0].weights)), groups: portGroups(spreads, class)}
	own.weights[class] = 1
	t, err := newTraffic(ctx, []kind{own}, most)
	if err != nil {
		return nil, err
	}
	elsewhere := markov.Certain(0)
	for _, k := range spreads {
		for _, group := range k.groups {
			var unit markov.Law
			for i, law := range group.Unit.Cells {
				unit.Add(group.Unit.Steady[i], law)
			}
			elsewhere = superpose.Sum(elsewhere, power(unit.Thinned(1-k.weights[class]), group.Units))
		}
	}
	rest := superpose.Stream{Moves: markov.Identity(1), Steady: []float64{1}, Cells: []markov.Law{elsewhere}, Rates: markov.New(1, t.parts[0].Rates.Cols)}
	t.add(rest, make([]float64, len(own.weights)))
	return t, nil
}

// power returns the law of the sum of n independent counts, but for its negligible tail.
func power(law markov.Law, n int) markov.Law {
	if n == 0 {
		return markov.Certain(0)
	}
	half := power(law, n/2)
	if half = superpose.Sum(half, half); n%2 == 1 {
		half = superpose.Sum(half, law)
	}
	return half
}

// cells returns the law of all the cells of a slot.
func (t *traffic) cells(phase int) markov.Law {
	law := markov.Certain(0)
	for _, part := range t.parts {
		law = superpose.Sum(law, part.Cells[part.phase(phase)])
	}
	return law.Truncated(faintCells)
}

// rates returns the cells per slot that each flow offers one port of a class.
func (t *traffic) rates(phase, class int) []float64 {
	rates := make([]float64, t.parts[0].Rates.Cols)
	for _, part := range t.parts {
		floats.AddScaled(rates, part.weights[class], part.Rates.Row(part.phase(phase)))
	}
	return rates
}

// places returns where the cells for one port of a class stand among those of a slot, in random order:
// places[i][o] is the probability that one comes after i others for the port and o for the rest.
// Only the flows for which counts is set take part.
func (t *traffic) places(phase, class int, counts []bool) []markov.Law {
	joint := []markov.Law{{1}} // by the cells for the port, and those for the rest
	for _, part := range t.parts {
		var all, counted float64
		for f, rate := range part.Rates.Row(part.phase(phase)) {
			if all += rate; counts[f] {
				counted += rate
			}
		}
		law := part.Cells[part.phase(phase)].Truncated(faintCells)
		if counted < all {
			law = law.Thinned(counted / all)
		}
		joint = convolveJoint(joint, split(law, part.weights[class]))
	}
	// Take the last cell away again and again: what is left is the law of how a slot begins.
	width := 0
	for _, law := range joint {
		width = max(width, len(law))
	}
	begins, places := markov.New(len(joint)+1, width+1), make([]markov.Law, len(joint)-1)
	for i := len(joint) - 1; i > 0; i-- {
		places[i-1] = make(markov.Law, width)
		for o := width - 1; o >= 0; o-- {
			p := joint[i].At(o) + (float64(i+1)*begins.At(i+1, o)+float64(o+1)*begins.At(i, o+1))/float64(i+o+1)
			begins.Set(i, o, p)
			places[i-1][o] = p * float64(i) / float64(i+o)
		}
	}
	return places
}

// split returns the joint law of the cells picked and of the rest, when each is picked with that chance.
func split(law markov.Law, chance float64) []markov.Law {
	joint := make([]markov.Law, len(law))
	picked := markov.Certain(0)
	for cells, p := range law {
		for i, q := range picked {
			if p*q > faintCells*1e-6 {
				joint[i] = append(joint[i], make(markov.Law, cells-i+1-len(joint[i]))...)
				joint[i][cells-i] = p * q
			}
		}
		picked = markov.Convolve(picked, markov.Law{1 - chance, chance}, len(law))
	}
	for len(joint) > 1 && joint[len(joint)-1] == nil {
		joint = joint[:len(joint)-1]
	}
	return joint
}

func convolveJoint(a, b []markov.Law) []markov.Law {
	sum := make([]markov.Law, len(a)+len(b)-1)
	for i, x := range a {
		for j, y := range b {
			sum[i+j].Add(1, markov.Convolve(x, y, len(x)+len(y)))
		}
	}
	for i, law := range sum {
		sum[i] = law.Truncated(faintCells * 1e-6)
	}
	for len(sum) > 1 && markov.Sum(sum[len(sum)-1]) < faintCells {
		sum = sum[:len(sum)-1]
	}
	return sum
}
