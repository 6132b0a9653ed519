package trace

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/internal/base/text"
)

// checkSample warns of what the first rows say about the file. matched holds the fields that where looks at.
func (p *picker) checkSample(t *table, format Format, matched []int) {
	if format.columns() == 1 && len(p.rows) > 1 && p.columnsAreAlike() {
		t.note("its %d columns look alike, and only one is read: %s", len(p.pattern), listMend)
	}
	if format.Kind.ByInterval() {
		return
	}
	for i, letter := range p.pattern {
		if letter == textField && !slices.Contains(matched, i) {
			if events := p.eventsIn(i); events != nil {
				t.note("column %d names events (%s), so each packet may be counted several times: keep one, as with where = { %[1]d = %[3]q }",
					i+1, strings.Join(events, " "), events[0])
			}
		}
	}
}

// eventsIn returns the marks in a field if they are those of a simulator's log: a packet's arrival
// first, and then what else became of it.
func (p *picker) eventsIn(index int) []string {
	arrivals := []string{"+", "s", "t", "enqueue", "enq", "send", "sent", "arrival", "arrive"}
	later := []string{"-", "r", "d", "f", "h", "dequeue", "deq", "recv", "receive", "received", "drop", "dropped", "departure", "depart"}
	var first, others []string
	for _, row := range p.rows {
		if fields := p.fields(row); index < len(fields) {
			switch mark := string(fields[index]); {
			case slices.Contains(first, mark) || slices.Contains(others, mark):
			case slices.Contains(arrivals, strings.ToLower(mark)):
				first = append(first, mark)
			case slices.Contains(later, strings.ToLower(mark)):
				others = append(others, mark)
			}
		}
	}
	if first == nil || others == nil || first[0] == "S" || first[0] == "T" { // TCP's flags, or true and false
		return nil
	}
	return append(first, others...)
}

// Values that keep rising are readings, and not amounts. Chance gives n rises in a row once in n!, but
// a ramp may be meant, so only a long one is refused.
const (
	suspectRises = 7
	refusedRises = 500
)

func countSteps(values []float64) (rises, falls int) {
	for i := 1; i < len(values); i++ {
		if values[i] > values[i-1] {
			rises++
		} else if values[i] < values[i-1] {
			falls++
		}
	}
	return rises, falls
}

// checkColumns judges the columns as they were read.
func (t *table) checkColumns(format Format) error {
	if rises, falls := countSteps(t.times); format.Kind == Gaps && falls == 0 && rises >= refusedRises {
		return errorf(0, "kind", `is "gaps", but none of the %d values is less than the one before: check the column, or set kind to "times"`, len(t.times))
	} else if format.Kind == Gaps && falls == 0 && rises >= suspectRises {
		t.note(`no gap is less than the one before: if they are times, set kind to "times"`)
	}
	if format.Kind == Capture || format.Cumulative != Unsaid {
		return nil
	}
	mend := "check the column"
	if format.Kind == Counts {
		mend = "set cumulative to true if it is one, and to false if not"
	}
	// A counter falls where it wraps, but seldom.
	if rises, falls := countSteps(t.sizes); format.Kind == Counts && falls == 0 && rises >= refusedRises {
		return errorf(0, "cumulative", "is missing, and none of the %d values is less than the one before, as in a running total: %s", len(t.sizes), mend)
	} else if rises >= suspectRises*(falls+1) {
		t.note("its sizes rise %d times and fall %d, as a running total does: %s", rises, falls, mend)
	}
	return nil
}

// checkStampsBeside warns if the stamps of counts that are timed by their interval say otherwise.
func (t *table) checkStampsBeside(interval float64) {
	if len(t.beside) < 2 {
		return
	}
	steps := differences(t.beside)
	usual, unit := median(steps), t.besideUnit
	uneven := func(step float64) bool { return math.Abs(step-usual) > usual/2 }
	mend := "give time_column = " + t.besideName + " with time_unit, and an interval with no row is empty"
	switch i := slices.IndexFunc(steps, uneven); {
	case usual <= 0 && slices.Max(steps) <= 0 && slices.Min(steps) < 0:
		t.note("its stamps run from the newest to the oldest, and it is played in that order: %s", mend)
	case usual <= 0 && unit > 0 && interval > 0 && math.Abs(t.beside[len(steps)]*unit/interval/float64(len(steps))-1) < jitter:
		// The stamps are only coarser than the interval.
	case usual <= 0 || slices.Min(steps) <= 0:
		t.note("its stamps repeat or go back on line %d, yet each row is played as the next interval: if the file holds several series, pick one with where",
			t.lines[1+slices.IndexFunc(steps, func(step float64) bool { return step <= 0 })])
	case unit > 0 && interval > 0 && math.Abs(usual*unit/interval-1) > jitter/5:
		t.note("its stamps are %s apart, but the interval is %s: check the interval, or %s", span(usual, unit), span(interval, 1), mend)
	case i >= 0:
		t.note("its stamps are not one interval apart, first on line %d, yet each row is played as the next interval: %s", t.lines[i+1], mend)
	}
}

// checkRows warns of a trace that is absurd on its face.
func (t *table) checkRows(r *Rows, format Format) {
	const nearlyAll, fewestRows = 0.95, 5
	t.checkStampsBeside(format.Interval)
	if n := r.Len(); n >= fewestRows && max(r.times[0], longestGap(r.times)) > nearlyAll*r.times[n-1] {
		t.note("one gap is nearly the whole trace, which lasts %s: look for a stray time, such as a heading or a 0", span(r.times[n-1]*r.Step, r.unit))
	}
	if n := len(r.sizes); n >= 4*fewestRows && slices.Max(r.sizes) > nearlyAll*floats.SumCompensated(r.sizes) && median(r.sizes) > 0 {
		t.note("one row, of size %g, holds nearly all its traffic: look for a stray value", slices.Max(r.sizes))
	}
	if t.clock == counted && format.Time.Key != "" && format.Kind != Gaps {
		t.checkClockUnit(r, format)
	}
	if format.Kind == Capture {
		const jumboFrame = 9216 + 18
		if largest := slices.Max(r.sizes); largest > jumboFrame {
			t.note("it has packets of up to %g bytes, which no link carries: the host joined them by offloading, so its bursts are sharper than the wire's", largest)
		}
	} else if unit := SizeUnit(format.Size.Unit); unit.Bits <= 8 && unit.Per == 0 {
		t.checkFractions(r.sizes, format)
	}
}

// checkClockUnit warns of numbers that are a known clock's readings in another unit.
func (t *table) checkClockUnit(r *Rows, format Format) {
	first := t.origin.value()
	if unit := unixUnit(first); unit > 0 && r.unit > unit {
		t.note("its times look like Unix times in %s, but %s is %q: check it", timeUnitName(unit), format.Time.UnitKey, format.Time.Unit)
	}
	// A spreadsheet counts days from 1900. Decimal seconds are whole 86400ths only in multiples of 27.
	const year1990, year2050 = 32874, 54789
	if first < year1990 || first > year2050 || r.unit != 1 || r.Len() < 4 || r.times[r.Len()-1] == 0 {
		return
	}
	telling := false
	for _, time := range r.times[:min(r.Len(), sampleRows)] {
		seconds := time * r.Step * 86400
		if math.Abs(seconds-math.Round(seconds)) > 0.01 {
			return
		}
		telling = telling || math.Mod(math.Round(seconds), 27) != 0
	}
	if telling {
		t.note(`its times look like a spreadsheet's dates, which count days: if so, set %s to "days"`, format.Time.UnitKey)
	}
}

// checkFractions warns where rounding each row up to whole bytes, cells or packets adds to the load.
func (t *table) checkFractions(sizes []float64, format Format) {
	var exact, rounded float64
	for _, size := range sizes {
		exact, rounded = exact+size, rounded+math.Ceil(size)
	}
	if rounded > 1.01*exact {
		t.note("its sizes are fractions of %s, and rounding each up adds %s%% to the load: check the column and its unit",
			format.Size.Unit, text.Number(100*(rounded/exact-1), 2))
	}
}
