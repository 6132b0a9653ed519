package rare

import (
	"fmt"
	"slices"

	"github.com/atmsim/atmsim/internal/engine/topology"
	"github.com/atmsim/atmsim/sources"
)

const (
	// batchTail is the probability at which an unbounded batch is cut: far below leastBound.
	batchTail = 1e-60
	// These keep a class's tables within some megabytes, and its counts within an int32.
	maxBatch  = 1 << 18
	maxPhases = 128
	maxUnits  = 1 << 30
	// maxChanges bounds the changes of phase in a slot, each of which is drawn and noted.
	maxChanges = 1e5
	// maxConnections bounds the copies that have a state of their own, which every split must copy.
	maxConnections = 1 << 14
)

// eventsOf returns the traits of a source with each packet counted as one cell.
func eventsOf(traits sources.Traits) sources.Traits {
	if traits.Packets != nil {
		return traits.Packets.Events
	}
	return traits
}

// cbrOf returns the interval of a CBR source and its events at each, or 0 for any other source.
func cbrOf(source sources.Source) (interval float64, inStep int) {
	switch s := source.(type) {
	case sources.CBR:
		return s.Interval, 1
	case *sources.CBR:
		return s.Interval, 1
	case sources.Packets:
		return cbrOf(s.Events)
	case sources.Together:
		interval, inStep = cbrOf(s.Source)
		return interval, inStep * s.Copies
	}
	return 0, 0
}

// checkSource says, quickly, why newClass cannot describe a flow.
func checkSource(f *topology.Flow) error {
	tooLong := func(b sources.Batch) bool { return b.Reach(batchTail) > maxBatch }
	events, problem := eventsOf(f.Traits), ""
	interval, _ := cbrOf(f.Source)
	switch chain, units := events.Chain, float64(f.Count)*float64(unitsOf(events)); {
	case f.Traits.Packets != nil && tooLong(f.Traits.Packets.Size):
		problem = "sends packets that are too large"
	case (f.Shape != nil || f.Police != nil || events.OnOff != nil) && units*float64(max(events.Together, 1)) > maxConnections:
		problem = fmt.Sprintf("has more than %d connections to follow one by one", maxConnections)
	case interval > 0:
	case chain == nil && modulatedOf(events) == nil:
		problem = "is a trace or another source with no Markov description"
	case units > maxUnits || phasesOf(f) > 1 && units > maxChanges*max(events.TimeScale, 1):
		problem = "has too many copies"
	case chain == nil:
		if !bridgeFits(modulatedOf(events)) {
			problem = "has too many phases, or too many events in a slot"
		}
	case len(chain.Stationary) > maxPhases:
		problem = fmt.Sprintf("has more than %d phases", maxPhases)
	case slices.ContainsFunc(chain.Terms, func(t sources.Term) bool { return tooLong(t.Cells) }):
		problem = "sends batches that are too large"
	}
	if problem != "" {
		return fmt.Errorf("flow %q %s", f.Name, problem)
	}
	return nil
}

// unitsOf returns the units of one copy.
func unitsOf(events sources.Traits) int {
	if events.Chain == nil {
		return 1
	}
	return max(events.Chain.Units, 1)
}

// phasesOf returns how many phases a flow's class will have.
func phasesOf(f *topology.Flow) int {
	events := eventsOf(f.Traits)
	if interval, _ := cbrOf(f.Source); interval > 0 {
		return 0
	} else if events.Chain != nil {
		return len(events.Chain.Stationary)
	}
	return len(modulatedOf(events).Stationary)
}

// The phases of an onoff source.
const on, off = 0, 1

// modulatedOf returns the description of a continuous-time source, or nil. That of an onoff source
// has Poisson events in place of evenly spaced ones: it guides the search, and is never drawn from.
func modulatedOf(events sources.Traits) *sources.Modulated {
	s := events.OnOff
	if s == nil {
		return events.Modulated
	}
	stops, starts := 1/s.On.Mean, 1/s.Off.Mean
	return &sources.Modulated{
		Generator: [][]float64{{-stops, stops}, {starts, -starts}}, Stationary: []float64{starts / (starts + stops), stops / (starts + stops)},
		Rates: []float64{float64(max(events.Together, 1)) / s.Interval, 0},
	}
}
