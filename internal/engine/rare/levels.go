package rare

import "math"

// levels turns a score into the number of copies that a path at that score should have: one
// over the probability of a score as high, so that all heights get the same attention.
type levels struct {
	binsPerCell float64
	copies      []float64 // by bin
	// The pilot's evidence, by bin. mass is the time spent there in this stage, in plain slots.
	// Over all stages, above / atOrAbove estimates the chance of being higher still.
	mass, atOrAbove, above []float64
	// edge is the last bin whose rarity the evidence supports, and known is that rarity: -log of the
	// probability of a score as high.
	edge  int
	known float64
}

const (
	// stageRise is how much rarer, as a logarithm, each stage of the pilot reaches.
	stageRise = 3
	// commonRange is the rarity up to which a score calls for no copies.
	commonRange = 2
	// enoughSlots is the evidence for the chance of rising above a bin, in slots simulated there.
	enoughSlots = 10
	// cliffSlots at a bin, with hardly any above it, show that ordinary steps lead no higher.
	cliffSlots = 300
)

// newLevels returns those of a score from 0 to most.
func newLevels(most float64) levels {
	const mostBins, finest = 2048, 4
	l := levels{binsPerCell: min(finest, mostBins/most)}
	bins := int(most*l.binsPerCell) + 2
	l.copies, l.mass, l.atOrAbove, l.above = make([]float64, bins), make([]float64, bins), make([]float64, bins), make([]float64, bins)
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

// set fills in the copies, up to exp(ceiling). At a cliff it takes the word of the few tilted steps
// that got further, however little their mass, and goes on once paths have been split there. Beyond
// the evidence it carries the last slope on for one stage's rise.
func (l *levels) set(ceiling float64) {
	rarity := []float64{0}
	for bin := 0; bin+1 < len(l.copies) && l.above[bin] > 0; bin++ {
		cliff := l.above[bin] < enoughSlots
		if cliff && l.atOrAbove[bin] < cliffSlots {
			break
		}
		if rarity = append(rarity, rarity[bin]+math.Log(l.atOrAbove[bin]/l.above[bin])); cliff && l.atOrAbove[bin+1] < enoughSlots {
			break
		}
	}
	l.edge = len(rarity) - 1
	l.known = rarity[l.edge]
	from := l.edge
	for from > 0 && rarity[from] > l.known-stageRise {
		from--
	}
	slope := float64(stageRise)
	if from < l.edge {
		slope = min((l.known-rarity[from])/float64(l.edge-from), stageRise/l.binsPerCell)
	}
	for bin := range l.copies {
		height := rarity[min(bin, l.edge)] + min(slope*float64(max(bin-l.edge, 0)), stageRise)
		l.copies[bin] = math.Exp(max(min(height-commonRange, ceiling), 0))
	}
}

// edgeSlots returns the slots simulated at the edge, if the evidence is that no score lies above it; else 0.
func (l *levels) edgeSlots() float64 {
	if l.edge+1 == len(l.copies) || l.above[l.edge] > 0 || l.atOrAbove[l.edge] < cliffSlots {
		return 0
	}
	return l.atOrAbove[l.edge]
}
