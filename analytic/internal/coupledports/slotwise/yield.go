package slotwise

import (
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// yield takes out of the others' cells those that are refused as the ports lower each other's thresholds. Those are
// the last of many, as far as ports that hold so much more would pass fewer.
func (p *port) yield(acts []act) {
	const tries, near = 4, 0.002
	var loads, squares float64
	for _, other := range p.ports {
		load, copies := other.own.Mean(other.own.Rates[0]), float64(p.copiesOf(other))
		loads, squares = loads+copies*load, squares+copies*load*load
	}
	// apart is the probability that two of their cells are of different ports.
	apart, means := 1-traffic.Ratio(squares, loads*loads), make([]float64, len(acts))
	for i, a := range acts {
		means[i] = a.cells.Moments()[1]
	}
	var chances []float64
	for i, a := range acts {
		x := p.list[i%p.size()]
		last := i + p.starts[x.level+1] - x.index - 1
		chances = chances[:0]
		for cells := range a.cells {
			chances = append(chances, math.Pow(min(1, traffic.Ratio(means[min(i+cells, last)], means[i])), apart))
		}
		wanted := max(0, means[i]-a.yields)
		for scale, try := 1.0, 0; try < tries && means[i] > 0; try++ {
			acts[i].cells = thinnedInTurn(a.cells, chances, scale)
			kept := acts[i].cells.Moments()[1]
			if math.Abs(kept-wanted) <= near*means[i] {
				break
			}
			scale *= wanted / kept
		}
	}
}

// thinnedInTurn returns the law of the cells that are kept, each by a scaled chance that depends on those kept before it.
func thinnedInTurn(cells markov.Law, chances []float64, scale float64) markov.Law {
	kept, some := make(markov.Law, len(cells)), make(markov.Law, len(cells)+1)
	some[0] = 1
	for count, chance := range cells {
		markov.AddScaled(kept, chance, some[:count+1])
		for before := count; before >= 0; before-- {
			more := some[before] * min(1, scale*chances[before])
			some[before], some[before+1] = some[before]-more, some[before+1]+more
		}
	}
	return kept
}
