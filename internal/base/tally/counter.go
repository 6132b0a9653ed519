package tally

import "slices"

// Counter builds a Histogram in the hot path, and keeps exact sums past its exact bins.
type Counter struct {
	near, far        Histogram
	farSum, farSumSq float64
}

// Count counts value once.
func (c *Counter) Count(value int64) {
	if uint64(value) < uint64(len(c.near)) {
		c.near[value]++
	} else {
		c.Add(value, 1)
	}
}

// CountTimes is Add for the hot path.
func (c *Counter) CountTimes(value, n int64) {
	if uint64(value) < uint64(len(c.near)) {
		c.near[value] += n
	} else {
		c.Add(value, n)
	}
}

// Add counts value n times; n may be negative, to take counts back.
func (c *Counter) Add(value, n int64) {
	if value > ExactBins {
		c.far.Add(value, n)
		c.farSum += float64(n) * float64(value)
		c.farSumSq += float64(n) * float64(value) * float64(value)
		return
	}
	if int(value) >= len(c.near) {
		c.near.extend(min(2*int(value)+16, ExactBins+1))
	}
	c.near[value] += n
}

// DropZeros forgets how often 0 was counted.
func (c *Counter) DropZeros() {
	if len(c.near) > 0 {
		c.near[0] = 0
	}
}

// Merge adds the counts of other.
func (c *Counter) Merge(other Counter) {
	c.near.Merge(other.near)
	c.far.Merge(other.far)
	c.farSum += other.farSum
	c.farSumSq += other.farSumSq
}

// Totals returns the histogram, the number of values, their sum and the sum of their squares.
func (c *Counter) Totals() (h Histogram, n int64, sum, sumSq float64) {
	h = slices.Clone(c.far)
	h.Merge(c.near)
	for len(h) > 0 && h[len(h)-1] == 0 {
		h = h[:len(h)-1]
	}
	for _, count := range h {
		n += count
	}
	sum, sumSq = c.farSum, c.farSumSq
	for value, count := range c.near {
		sum += float64(count) * float64(value)
		sumSq += float64(count) * float64(value) * float64(value)
	}
	return h, n, sum, sumSq
}
