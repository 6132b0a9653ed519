package random

import (
	"math"
	"math/bits"
)

// Alias draws an index by weight in constant time (Walker's method). It is read-only once built.
type Alias []aliasColumn

type aliasColumn struct {
	keep       uint64 // the column's own share, of 2^64
	own, other int32
}

// NewAlias returns the table for non-negative weights with a positive sum.
func NewAlias(weights []float64) Alias {
	var total float64
	heaviest := 0
	for i, w := range weights {
		total += w
		if w > weights[heaviest] {
			heaviest = i
		}
	}
	table := make(Alias, len(weights))
	share := make([]float64, len(weights))
	var small, large []int
	for i, w := range weights {
		share[i] = w / total * float64(len(weights))
		if share[i] < 1 {
			small = append(small, i)
		} else {
			large = append(large, i)
		}
		// Columns that rounding leaves unpaired keep this entry.
		if table[i] = (aliasColumn{math.MaxUint64, int32(i), int32(i)}); w == 0 {
			table[i] = aliasColumn{0, int32(i), int32(heaviest)}
		}
	}
	for len(small) > 0 && len(large) > 0 {
		s, l := small[len(small)-1], large[len(large)-1]
		small = small[:len(small)-1]
		table[s] = aliasColumn{uint64(share[s] * 0x1p64), int32(s), int32(l)}
		if share[l] -= 1 - share[s]; share[l] < 1 {
			share[l] = max(share[l], 0)
			large, small = large[:len(large)-1], append(small, l)
		}
	}
	return table
}

// Labelled makes a new table give labels[i] in place of i, and returns it.
func (a Alias) Labelled(labels []int) Alias {
	for i, c := range a {
		a[i].own, a[i].other = int32(labels[c.own]), int32(labels[c.other])
	}
	return a
}

// Pick turns 64 uniform bits into an index.
func (a Alias) Pick(draw uint64) int {
	column, rest := bits.Mul64(draw, uint64(len(a)))
	c := a[column]
	// Arithmetic, since a branch here would be mispredicted half the time.
	_, keeps := bits.Sub64(rest, c.keep, 0)
	return int(c.other ^ (c.other^c.own)&-int32(keeps))
}

// PickAll turns each draw of 32 uniform bits into an index.
func (a Alias) PickAll(picked []int32, draws []uint32) {
	picked = picked[:len(draws)]
	for i, draw := range draws {
		scaled := uint64(draw) * uint64(len(a))
		c := &a[scaled>>32]
		_, keeps := bits.Sub64(scaled<<32, c.keep, 0)
		picked[i] = c.other ^ (c.other^c.own)&-int32(keeps)
	}
}
