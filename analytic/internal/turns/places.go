package turns

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/reduce"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// Places is where the cells of some inputs stand among each other. Its laws are by the phase of their sum.
type Places struct {
	// Before is, by instant, the law of the cells that have been offered.
	Before [][]markov.Law
	Tags   []Tag
}

// Tag is the cells of a strand that come at one instant.
type Tag struct {
	traffic.Strand
	// Part and Instant are their numbers, the first among the parts of all the inputs.
	Part, Instant int
	// Before is their mean number, by how many cells come before them.
	Before []markov.Law
}

// Silence returns the places of no cells, in that many phases.
func Silence(instants []Instant, phases int) Places {
	return Places{Before: slices.Repeat([][]markov.Law{slices.Repeat([]markov.Law{{1}}, phases)}, len(instants))}
}

// NewPlaces returns those of one input, whose parts are numbered from firstPart on.
func NewPlaces(in Input, firstPart int, instants []Instant) Places {
	places := Places{Before: make([][]markov.Law, len(instants))}
	for t, at := range instants {
		for i, cells := range in.Cells {
			places.Before[t] = append(places.Before[t], at.before(in, i, cells))
		}
		for n, p := range in.Parts {
			if turn := in.Turns[n]; turn.Rank == at.rank {
				tag := Tag{p.Strand, firstPart + n, t, make([]markov.Law, in.Phases())}
				for i, share := range p.Shares {
					tag.Before[i].Add(share*at.weightOf(turn), at.mates(in, i))
				}
				places.Tags = append(places.Tags, tag)
			}
		}
	}
	return places
}

// Join returns the places in the sum of two independent inputs, whose pairs of phases are those members of so many classes.
func (a Places) Join(b Places, members []reduce.Member, classes int) (sum Places) {
	const unlisted = 1e-14
	add := func(first, second []markov.Law) []markov.Law {
		return traffic.MixLaws(members, classes, func(m reduce.Member) markov.Law {
			law := markov.Convolve(first[m.A], second[m.B], math.MaxInt)
			return law.Truncated(unlisted * markov.Sum(law))
		})
	}
	for t := range a.Before {
		sum.Before = append(sum.Before, add(a.Before[t], b.Before[t]))
	}
	for _, tag := range a.Tags {
		tag.Before = add(tag.Before, b.Before[tag.Instant])
		sum.Tags = append(sum.Tags, tag)
	}
	for _, tag := range b.Tags {
		tag.Before = add(a.Before[tag.Instant], tag.Before)
		sum.Tags = append(sum.Tags, tag)
	}
	return sum
}
