package reduce

import (
	"cmp"
	"math"
	"slices"
)

// tailEmphasis is the power of its rarity by which a busy phase gains weight.
const tailEmphasis = 0.4

// classes is a partition made by cutting sets of phases in two, each time along one view.
type classes struct {
	count int
	of    []int // by phase
}

// classifier cuts along the longest horizon first, and along shorter ones only within the parts.
// So a quick change of phase stays in its slow class, and cannot leak the slow memory away.
type classifier struct {
	classes
	views   outlook
	weights [][]float64 // by horizon
	least   float64     // the gain that is worth a cut
	most    int
}

// classify finds the finest such partition with at most that many classes.
func classify(views outlook, steady []float64, most int) classes {
	c := classifier{views: views, most: most}
	for _, view := range views {
		c.weights = append(c.weights, tailWeights(view[0], steady))
	}
	phases := make([]int, len(steady))
	fits := func(logGain float64) bool {
		for x := range phases {
			phases[x] = x
		}
		c.classes, c.least = classes{of: make([]int, len(steady))}, math.Exp(logGain)
		c.divide(phases, len(views)-1)
		return c.count <= most
	}
	// The gains that matter lie between the rounding of the rates and their squares.
	fine, coarse := math.Log(1e-24), math.Log(1e24)
	if fits(fine) {
		return c.classes
	}
	for coarse-fine > 0.05 {
		if middle := (fine + coarse) / 2; !fits(middle) {
			fine = middle
		} else if coarse = middle; c.count == most {
			return c.classes
		}
	}
	fits(coarse)
	return c.classes
}

// tailWeights raises the weight of the rare busy phases, where the losses and long queues arise.
func tailWeights(busy, steady []float64) []float64 {
	order := make([]int, len(steady))
	for x := range order {
		order[x] = x
	}
	slices.SortStableFunc(order, func(x, y int) int { return cmp.Compare(busy[y], busy[x]) })
	weights := make([]float64, len(steady))
	var busier float64
	for _, x := range order {
		busier += steady[x]
		weights[x] = steady[x] / math.Pow(busier, tailEmphasis)
	}
	return weights
}

func (c *classifier) divide(phases []int, horizon int) {
	for ; horizon >= 0 && len(phases) > 1 && c.count <= c.most; horizon-- {
		view, threshold, gain := c.bestCut(phases, horizon)
		if gain <= c.least {
			continue
		}
		low := 0
		for n, x := range phases {
			if view[x] <= threshold {
				phases[low], phases[n] = x, phases[low]
				low++
			}
		}
		c.divide(phases[:low], horizon)
		c.divide(phases[low:], horizon)
		return
	}
	for _, x := range phases {
		c.of[x] = c.count
	}
	c.count++
}

func (c *classifier) bestCut(phases []int, horizon int) (view []float64, threshold, gain float64) {
	for _, candidate := range c.views[horizon] {
		at, explained := twoMeans(phases, candidate, c.weights[horizon])
		if explained *= importance(horizon); explained > gain {
			view, threshold, gain = candidate, at, explained
		}
	}
	return view, threshold, gain
}

// twoMeans parts the phases at a threshold by a few steps of Lloyd's algorithm, and returns
// the weighted variance of the view that the parting explains.
func twoMeans(phases []int, view, weight []float64) (threshold, explained float64) {
	const steps, rounding = 3, 1e-10
	var all, sum float64
	for _, x := range phases {
		all, sum = all+weight[x], sum+weight[x]*view[x]
	}
	next := sum / all
	for range steps {
		var weights, sums [2]float64
		for _, x := range phases {
			side := 0
			if view[x] > next {
				side = 1
			}
			weights[side] += weight[x]
			sums[side] += weight[x] * view[x]
		}
		low, high := sums[0]/weights[0], sums[1]/weights[1]
		if !(high-low > rounding*math.Abs(high)) {
			break
		}
		threshold, explained = next, weights[0]*weights[1]/all*(high-low)*(high-low)
		next = (low + high) / 2
	}
	return threshold, explained
}
