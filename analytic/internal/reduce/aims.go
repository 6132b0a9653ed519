package reduce

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const mostAims = 5

// aim is a view that the reduced chain should have, and the excess rates that it is the view of.
type aim struct {
	view, excess []float64 // by class
	slots        float64   // the horizon
	// blur is the variance of the view within the classes.
	blur float64
}

// aims returns the class means of the few views that tell most apart from one another.
func (o outlook) aims(members []Member, c Chain) []aim {
	classMeans := func(view []float64) []float64 {
		means := make([]float64, c.Phases())
		for x, m := range members {
			means[m.Class] += m.Weight * view[x]
		}
		return means
	}
	var all []aim
	var news [][]float64 // the part of each view that those chosen do not explain
	for h := 1; h < len(o); h++ {
		for s, view := range o[h] {
			a := aim{classMeans(view), classMeans(o[0][s]), math.Pow(horizonRatio, float64(h)), 0}
			for x, m := range members {
				a.blur += c.Steady[m.Class] * m.Weight * (view[x] - a.view[m.Class]) * (view[x] - a.view[m.Class])
			}
			all, news = append(all, a), append(news, slices.Clone(a.view))
			floats.Scale(math.Sqrt(importance(h)), news[len(news)-1])
		}
	}
	var chosen []aim
	var first float64
	for len(chosen) < mostAims && len(all) > 0 {
		scores := make([]float64, len(news))
		for n, view := range news {
			scores[n] = c.product(view, view)
		}
		best := floats.MaxIdx(scores)
		if first = max(first, scores[best]); !(scores[best] > faintView*first) {
			break
		}
		chosen = append(chosen, all[best])
		explained := slices.Clone(news[best])
		for _, view := range news {
			floats.AddScaled(view, -c.product(view, explained)/scores[best], explained)
		}
	}
	return chosen
}
