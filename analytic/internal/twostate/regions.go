package twostate

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// region is a set of a crowd's states.
type region struct {
	states, probability float64
	on                  []float64 // by class: Σ probability × the talkers that are on
	mostOn              int
}

// mostStates bounds the states of all classes but the largest, which are listed one by one.
const mostStates = 1 << 22

// divide parts the states into those that send at most limit cells per slot, and the rest.
func (c crowd) divide(limit float64) (under, over region, err error) {
	slices.SortStableFunc(c, func(a, b class) int { return cmp.Compare(a.count, b.count) })
	d := division{crowd: c, last: c[len(c)-1], on: make([]int, len(c)-1)}
	listed := 1.0
	for _, k := range c[:len(c)-1] {
		listed *= float64(k.count + 1)
	}
	if listed > mostStates || d.last.count > mostStates {
		return under, over, errors.New("its on-off sources are of too many kinds, or too many, to list their states")
	}
	for _, k := range c {
		d.laws = append(d.laws, k.law())
	}
	d.under.on, d.over.on = make([]float64, len(c)), make([]float64, len(c))
	d.sumLast()
	d.list(0, 1, limit)
	return d.under, d.over, nil
}

// law is that of the number of talkers that are on.
func (k class) law() markov.Law {
	law, on := make(markov.Law, k.count+1), distuv.Binomial{N: float64(k.count), P: k.activity()}
	for n := range law {
		law[n] = on.Prob(float64(n))
	}
	return law
}

// division lists the states of all classes but the last, and takes that one by partial sums.
type division struct {
	crowd
	last class
	laws []markov.Law
	on   []int // the state being listed
	// below[n] and above[n] sum the last class's states with fewer than n on, and with n or more.
	below, above []partialSum
	under, over  region
}

type partialSum struct{ probability, on float64 }

func (d *division) sumLast() {
	law := d.laws[len(d.on)]
	d.below, d.above = make([]partialSum, len(law)+1), make([]partialSum, len(law)+1)
	for n, p := range law {
		d.below[n+1] = partialSum{d.below[n].probability + p, d.below[n].on + p*float64(n)}
	}
	for n, p := range slices.Backward(law) {
		d.above[n] = partialSum{d.above[n+1].probability + p, d.above[n+1].on + p*float64(n)}
	}
}

func (d *division) list(depth int, probability, spare float64) {
	if depth < len(d.on) {
		for n, p := range d.laws[depth] {
			d.on[depth] = n
			d.list(depth+1, probability*p, spare-float64(n)*d.crowd[depth].emit)
		}
		return
	}
	// The nudge keeps a state that exactly fills the link from being lost to rounding.
	states := d.last.count + 1
	fitting := int(max(0, min(math.Floor(spare/d.last.emit+1e-9)+1, float64(states))))
	d.count(&d.under, fitting, fitting-1, probability, d.below[fitting])
	d.count(&d.over, states-fitting, d.last.count, probability, d.above[fitting])
}

// count adds to a region that many states of the last class, of which the fullest has mostOn on.
func (d *division) count(r *region, states, mostOn int, probability float64, last partialSum) {
	if states == 0 {
		return
	}
	r.states += float64(states)
	r.probability += probability * last.probability
	r.on[len(d.on)] += probability * last.on
	for i, n := range d.on {
		r.on[i] += probability * last.probability * float64(n)
		mostOn += n
	}
	r.mostOn = max(r.mostOn, mostOn)
}
