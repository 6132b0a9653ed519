package rare

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// levels turns a score into the number of copies that a path at that score should have: one
// over the probability of a score as high, so that all heights get the same attention.
type levels struct {
	binsPerCell float64
	copies      []float64 // by bin
	// The pilot's evidence, by bin. mass is the time spent there in this stage, in plain slots.
	// Over all stages, above / atOrAbove estimates the chance of being higher still.
	mass, atOrAbove, above []float64
	// leaps counts the bold steps that landed there. They are evidence, however little their mass:
	// of a height that only one large, rare step leads to, they are all that there is.
	leaps []float64
	known float64 // -log of the least probability that the evidence supports
}

const (
	// stageRise is how much rarer, as a logarithm, each stage of the pilot reaches.
	stageRise = 3
	// commonRange is -log of the probability above which a score calls for no copies.
	commonRange = 2
)

func newLevels(most, theta float64) levels {
	const mostBins = 4096
	l := levels{binsPerCell: min(max(1, 4*theta), mostBins/most)}
	bins := int(most*l.binsPerCell) + 2
	l.copies, l.mass, l.atOrAbove, l.above = make([]float64, bins), make([]float64, bins), make([]float64, bins), make([]float64, bins)
	l.leaps = make([]float64, bins)
	for bin := range l.copies {
		l.copies[bin] = 1
	}
	return l
}

func (l *levels) bin(score float64) int {
	return min(max(int(score*l.binsPerCell), 0), len(l.copies)-1)
}

// learn pools the evidence of a stage. Ratios of neighbouring tails are pooled, not the tails
// themselves, because a stage's luck at a low level scales all that it saw above.
func (l *levels) learn() {
	tail := 0.0
	for bin := len(l.mass) - 1; bin >= 0; bin-- {
		l.above[bin] += l.copies[bin] * tail
		tail += l.mass[bin]
		l.atOrAbove[bin] += l.copies[bin] * tail
	}
	clear(l.mass)
}

// set fills in the copies, up to exp(ceiling). Beyond the evidence it carries the last slope
// on for one stage's rise.
func (l *levels) set(ceiling float64) {
	const enoughSlots = 10
	rarity, leaps := []float64{0}, floats.SumCompensated(l.leaps)
	for bin := 0; bin+1 < len(l.copies); bin++ {
		if leaps -= l.leaps[bin]; l.above[bin] == 0 || l.above[bin]+leaps < enoughSlots {
			break
		}
		rarity = append(rarity, rarity[bin]+math.Log(l.atOrAbove[bin]/l.above[bin]))
	}
	last := len(rarity) - 1
	l.known = rarity[last]
	from := last
	for from > 0 && rarity[from] > l.known-stageRise {
		from--
	}
	slope := float64(stageRise)
	if from < last {
		slope = (l.known - rarity[from]) / float64(last-from)
	}
	for bin := range l.copies {
		height := rarity[min(bin, last)] + min(slope*float64(max(bin-last, 0)), stageRise)
		l.copies[bin] = math.Exp(max(min(height-commonRange, ceiling), 0))
	}
}
