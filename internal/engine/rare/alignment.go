package rare

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/random"
)

// alignmentMixture draws the clocks of periodic sources so that many fall due within one window, of a
// drawn length and position. The likelihood ratio of a window depends only on its count of events.
type alignmentMixture struct {
	mixture
	groups  [][]*flow
	windows []alignedWindow
	// The windows lie between these boundaries.
	earliest, horizon int
}

// alignedWindow is the components for one group of flows and one length.
type alignedWindow struct {
	group, slots int
	tilts        []float64
}

const (
	// lengthRatio is that of each window to the last, and positionsPerLength how many overlap.
	lengthRatio, positionsPerLength = 3, 4
	// Up to fewPeriodic flows are also aligned each alone, since their events may differ much in size.
	fewPeriodic = 4
	// A flow with no more than minorShare of another's bearing on a gauge is not aligned with it.
	minorShare = 0.1
)

// newAlignmentMixture returns the mixture, but for its probabilities, for gauges that get those
// shares of the flows.
func newAlignmentMixture(n *network, mixes [][]float64, leadIn, horizon int) alignmentMixture {
	m := alignmentMixture{earliest: leadIn / 2, horizon: horizon}
	add := func(group []*flow) {
		if len(group) > 0 && !slices.ContainsFunc(m.groups, func(old []*flow) bool { return slices.Equal(old, group) }) {
			m.groups = append(m.groups, group)
		}
	}
	periodic := slices.DeleteFunc(slices.Clone(n.flows), func(f *flow) bool { return f.period() <= 1 })
	for _, shares := range mixes {
		add(slices.DeleteFunc(slices.Clone(periodic), func(f *flow) bool { return shares[f.index] <= minorShare*slices.Max(shares) }))
	}
	for i := 0; i < len(periodic) && len(periodic) <= fewPeriodic; i++ {
		add(periodic[i : i+1])
	}
	for i, group := range m.groups {
		var longest float64
		for _, f := range group {
			longest = max(longest, f.period())
		}
		for slots := 1; slots <= leadIn && float64(slots) < longest; slots *= lengthRatio {
			cumulant := func(tilt float64) (sum float64) {
				for _, f := range group {
					sum += f.runningClocks() * periodicCumulant(f.period(), tilt, slots)
				}
				return sum
			}
			// The window's many positions make up for the lowest rung.
			if tilts := tiltLadder(divergenceOf(cumulant), mostTheta, rootDivergences()[1:]); len(tilts) > 0 {
				m.windows = append(m.windows, alignedWindow{i, slots, tilts})
			}
		}
	}
	return m
}

// runningClocks returns how many of the flow's clocks run, on average, while any does.
func (f *flow) runningClocks() float64 {
	if f.spacing == 0 {
		return float64(f.Count)
	}
	return max(float64(f.Count)*f.class.stationary[on], 1) * float64(f.clocksPerUnit)
}

func (m *alignmentMixture) components() (count int) {
	for _, w := range m.windows {
		count += len(w.tilts)
	}
	return count
}

// positions returns how many places a window has, and the slots between them.
func (m *alignmentMixture) positions(w alignedWindow) (count, stride int) {
	stride = max(w.slots/positionsPerLength, 1)
	return (m.horizon-w.slots-m.earliest)/stride + 1, stride
}

// draw picks a component and a position, and returns the flows that it aligns.
func (m *alignmentMixture) draw(stream *random.Stream) (alignment, []*flow) {
	component := m.pick(stream)
	for _, w := range m.windows {
		if component >= 0 && component < len(w.tilts) {
			count, stride := m.positions(w)
			return alignment{w.tilts[component], m.earliest + stride*stream.IntN(count), w.slots}, m.groups[w.group]
		}
		component -= len(w.tilts)
	}
	return alignment{}, nil
}

type alignmentScratch struct{ eventsBy, windowsWith []int }

// ratios returns how much likelier each component makes the clocks that first fall due at those times.
func (m *alignmentMixture) ratios(due [][]float64, scratch *alignmentScratch) []float64 {
	ratios, counted := []float64{1}, none
	var eventsBy []int
	for _, w := range m.windows {
		if w.group != counted {
			counted, eventsBy = w.group, m.countEvents(m.groups[w.group], due, scratch)
		}
		count, stride := m.positions(w)
		windowsWith := scratch.windowsWith[:0] // by their events
		for i := range count {
			from := m.earliest + i*stride
			events := eventsBy[from+w.slots] - eventsBy[from]
			for len(windowsWith) <= events {
				windowsWith = append(windowsWith, 0)
			}
			windowsWith[events]++
		}
		scratch.windowsWith = windowsWith
		for _, tilt := range w.tilts {
			var cumulant, sum float64
			for _, f := range m.groups[w.group] {
				cumulant += float64(len(due[f.index])) * periodicCumulant(f.period(), tilt, w.slots)
			}
			for events, windows := range windowsWith {
				if windows > 0 {
					sum += float64(windows) * math.Exp(tilt*float64(events)-cumulant)
				}
			}
			ratios = append(ratios, sum/float64(count))
		}
	}
	return ratios
}

// countEvents returns the events of the flows' clocks up to each boundary, were none to stop.
func (m *alignmentMixture) countEvents(flows []*flow, due [][]float64, scratch *alignmentScratch) []int {
	eventsBy := cell.Sized(&scratch.eventsBy, m.horizon+1)
	clear(eventsBy)
	for _, f := range flows {
		for _, time := range due[f.index] {
			for period := f.period(); time <= float64(m.horizon); time += period {
				eventsBy[int(math.Ceil(time))]++
			}
		}
	}
	for t := range m.horizon {
		eventsBy[t+1] += eventsBy[t]
	}
	return eventsBy
}
