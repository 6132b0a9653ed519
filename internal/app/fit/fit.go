// Package fit finds the Markov source that is most like a trace, and says how like it is.
//
// It matches the mean exactly, the variance of the counts over all time scales by least squares,
// and, for two phases, the counts' third moment.
package fit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/atmsim/atmsim/sources"
)

// Models returns the names that Request.Model may have.
func Models() []string { return []string{"auto", "ibp", "mmbp", "mmpp", "video"} }

// Request is a trace and what to fit to it.
type Request struct {
	Trace interface {
		sources.Source
		sources.Replayer
	}
	Model string
	// SlotSeconds is 0 for a trace that is timed in slots alone.
	SlotSeconds float64
	// AnyLink is set when the slot is only a stand-in, so that the fit must not depend on it.
	AnyLink bool
	// Interval is the slots that a row of counts or frames covers, if that is known.
	Interval       float64
	Frames, Counts bool
	// Warnings are those of reading the trace, which the result repeats.
	Warnings []string
}

// Unfit is a trace to which the model cannot be fitted.
type Unfit struct{ error }

func unfit(format string, args ...any) error { return Unfit{fmt.Errorf(format, args...)} }

const (
	fewestCells = 100
	mostCells   = 2e10
	minisources = 10
)

// job is a request with what a first look at the trace found.
type job struct {
	Request
	traits sources.Traits
	// typicalGap is the median time between the instants at which cells arrive.
	typicalGap float64
	// wholeSlots is set when all of those are boundaries.
	wholeSlots bool
}

// Run fits the model. An error other than the context's is an Unfit.
func Run(ctx context.Context, request Request) (*Result, error) {
	j := job{Request: request}
	if err := j.survey(ctx); err != nil {
		return nil, err
	}
	j.Model = j.chooseModel()
	if j.AnyLink && (j.Model == "ibp" || j.Model == "mmbp") {
		return nil, unfit("an %s counts slots: give their length with --slot or --link-rate, or use --model mmpp", j.Model)
	}
	cells, err := j.count(ctx)
	if err != nil {
		return nil, err
	}
	if cells.windows < 4*fewestWindows || len(cells.busy) < 2 {
		return nil, unfit("the trace spans only %d windows of time, too few to fit: give one of at least %d, and far more if you can", cells.windows, 4*fewestWindows)
	}
	truncated := len(cells.busy) == maxBusyWindows
	m, scales, err := j.fit(cells, request.Model == "auto")
	if err != nil {
		return nil, err
	}
	result := j.compare(m, scales)
	if truncated {
		result.Warnings = append(result.Warnings, fmt.Sprintf("only the first %s of the trace were fitted, to bound the memory", j.span(scales[0].windows*scales[0].width)))
	}
	return result, nil
}

func (j *job) survey(ctx context.Context) (err error) {
	if j.traits, err = j.Trace.Describe(); err != nil {
		return Unfit{err}
	}
	if cells := j.traits.Load * float64(j.traits.Length); cells < fewestCells || cells > mostCells {
		return unfit("the trace has about %.3g cells: a fit needs at least %d, and takes at most %g", cells, fewestCells, mostCells)
	}
	const enough = 100_000
	var gaps []float64
	var previous float64
	j.wholeSlots = true
	err = play(ctx, j.Trace, j.traits, func(time float64) bool {
		if time > previous+1e-7 && previous > 0 {
			gaps = append(gaps, time-previous)
		}
		previous, j.wholeSlots = time, j.wholeSlots && time == math.Floor(time)
		return len(gaps) < enough
	})
	if len(gaps) == 0 {
		return cmp.Or(err, error(Unfit{errors.New("all the trace's cells arrive at one instant: check the column")}))
	}
	slices.Sort(gaps)
	j.typicalGap = gaps[len(gaps)/2]
	if j.Frames && j.Interval == 0 {
		j.Interval = frameInterval(gaps, j.typicalGap)
	} else if j.Counts && j.Interval == 0 {
		j.Interval = gaps[0] // the reader has put each row on a whole number of intervals
	}
	return err
}

// frameInterval averages away the rounding of the frames' times, leaving out gaps where frames are missing.
func frameInterval(gaps []float64, typical float64) float64 {
	var sum, n float64
	for _, gap := range gaps {
		if math.Abs(gap-typical) < typical/2 {
			sum, n = sum+gap, n+1
		}
	}
	return sum / n
}

func (j *job) chooseModel() string {
	switch {
	case j.Model != "auto":
		return j.Model
	case j.Frames:
		return "video"
	case j.wholeSlots && j.Interval <= 1 && !j.AnyLink:
		return "mmbp"
	}
	return "mmpp"
}

// count counts the cells in the finest windows that the model and the trace both resolve.
func (j *job) count(ctx context.Context) (counts, error) {
	width, shift := j.Interval, 0.0
	switch {
	case j.Interval > 0:
		shift = j.Interval/2 - 1 // rows arrive from boundary 1: put each in the middle of its window
	case j.Model == "ibp" || j.Model == "mmbp":
	case j.wholeSlots:
		width = math.Ceil(j.typicalGap)
	default:
		width = j.typicalGap
	}
	least := 1.0 // a slotted model resolves nothing finer
	if j.AnyLink {
		least = 0
	} else if j.Model == "mmpp" {
		least = 0.01 // any finer, and its phases could change faster than a source's may
	}
	if width < least {
		width, shift = least, 0
	}
	c := counts{width: width, windows: int64(min(float64(j.traits.Length)/width+1e-3, 1e18))}
	err := play(ctx, j.Trace, j.traits, func(time float64) bool { return c.add(time + shift) })
	return c, err
}

// fit returns the model, and the scales of the cells.
func (j *job) fit(cells counts, simplest bool) (m model, scales []scale, err error) {
	m = model{name: j.Model, process: process{slotted: j.Model != "mmpp" && !j.AnyLink}}
	var events []scale
	if m.name == "video" {
		m.minisources = minisources
	} else if m.slotted && cells.width == 1 {
		if m.batch = fitBatch(cells); m.batch.mean > 1 {
			events = cells.indicator().ladder()
		}
	}
	if scales = cells.ladder(); events == nil {
		events = scales
	}
	m.mean = events[0].mean / events[0].width
	if m.saturation() >= 1 {
		return m, nil, unfit("the trace has cells in every slot, which leaves the %s nothing to vary: use a faster link, or --model mmpp", m.name)
	}
	m.process = m.fitted(events, m.name == "video" && j.Frames && cells.width > 1)
	if m.name == "video" {
		return m, scales, nil
	}
	skew := m.skew(events)
	const negligible = 0.03 // of the mean, as the rate of the lower phase
	if simplest && m.name == "mmbp" && m.twoPhases(skew).rates[1] < negligible*m.mean {
		m.name = "ibp"
	}
	if m.name == "ibp" {
		skew = m.onOffSkew()
	}
	m.phases = m.twoPhases(skew)
	m.decay = m.leave[0] + m.leave[1]
	return m, scales, nil
}
