package scenarios

import (
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/internal/trace"
	"github.com/atmsim/atmsim/sources"
)

// tracedFlow is a flow whose source is a trace, on its way to getting it.
type tracedFlow struct {
	*table
	flow   *Flow
	source sources.Trace
}

// placeTraces reads the flows' traces and makes their sources. Those that were measured together keep
// their offsets, and go round together.
func (r *reader) placeTraces(flows []Flow, tables []*table) {
	var traced []*tracedFlow
	var members []trace.Member
	for i, t := range tables {
		if t.trace == nil || r.err != nil {
			continue
		}
		rows, err := r.traces.read(t.trace.file, t.trace.format)
		t.failInTrace(err)
		traced = append(traced, &tracedFlow{table: t, flow: &flows[i]})
		members = append(members, trace.Member{Rows: rows, File: t.trace.file, Align: t.trace.align})
	}
	if r.err != nil {
		return
	}
	placements, lengths := trace.Align(members), make(map[int]int64)
	for i, f := range traced {
		clock := placements[i].Clock
		lengths[clock] = max(lengths[clock], f.load(members[i].Rows, placements[i].Delay, len(traced) > 1))
	}
	for i, f := range traced {
		if clock := placements[i].Clock; clock > 0 {
			f.source = f.source.OnClock(clock, lengths[clock])
		}
		if f.flow.Source = f.source; f.trace.packet && r.err == nil {
			packets, err := f.source.Packets()
			f.failParam(err)
			f.flow.Source = packets
		}
	}
	r.sayPlacements(traced, placements)
}

// load makes the source, and returns the slots that it lasts.
func (f *tracedFlow) load(rows *trace.Rows, delay float64, hasCompany bool) int64 {
	request := f.trace
	timed := timedRows{shapedRows: shapedRows{rows, request.shape}, unit: request.unit * rows.Step}
	timed.shape.Delay, timed.shape.Apart = delay, request.packet
	if request.pace > 0 {
		timed.shape.Spacing = rounded(1 / request.pace / timed.unit)
	}
	if request.per > 0 {
		timed.shape.Scale = rounded(timed.unit / request.per)
	}
	// No cell can arrive at boundary 0. Traces of packets move together, in case they share a clock.
	if kind := request.format.Kind; kind.ByInterval() && !request.shape.Even || !kind.ByInterval() && hasCompany {
		timed.lead = 1
	}
	var err error
	if f.source, err = f.traces.load(timed); err != nil {
		f.failInTrace(err)
		return 0
	}
	for _, note := range rows.Notes {
		f.warn(request.file, "%s", note)
	}
	// A link is seldom offered this many times what it can carry, save by a slip in a unit.
	const absurdLoad = 1000
	traits, _ := f.source.Describe() // what is wrong is said when the model is validated
	if slots := rows.Span() * timed.unit; slots < 1 && rows.Len() > 2 {
		f.warn(request.file, "the whole trace is shorter than one slot: check the unit of its times")
	} else if traits.Load > absurdLoad {
		f.warn(request.file, "it offers %s cells in each slot, where a link carries one: check its units and the link's rate", text.Number(traits.Load, 3))
	}
	return traits.Length
}

// sayPlacements says which traces keep their offsets, and whose start is ignored.
func (r *reader) sayPlacements(traced []*tracedFlow, placements []trace.Placement) {
	const mostNamed = 6
	var apart []string
	together := make([][]string, len(traced)+1)
	for i, p := range placements {
		if name := traced[i].flow.Name; p.Clock > 0 {
			together[p.Clock] = append(together[p.Clock], fmt.Sprintf("%q at %s", name, p.Offset))
		} else if p.Apart {
			apart = append(apart, fmt.Sprintf("%q", name))
		}
	}
	for _, starts := range together {
		if len(starts) > 1 {
			r.warnings = append(r.warnings, "these traces share a clock, and keep their offsets: "+text.List(starts, mostNamed)+
				"; to start each on its own, set align = false")
		}
	}
	if apart != nil {
		r.warnings = append(r.warnings, "the start times of the traces differ too much for one clock, and were ignored for "+text.List(apart, mostNamed)+
			": each starts on its own; set align = true to keep the offsets, or false to say that this is meant")
	}
}

// failInTrace points at the trace's own line where there is one, and else at the scenario's key.
func (t *table) failInTrace(err error) {
	file := t.trace.file
	bad, inFile := errors.AsType[*trace.Error](err)
	param, inParam := errors.AsType[*sources.ParamError](err)
	switch {
	case err == nil || t.err != nil:
	case inFile && bad.Line > 0:
		t.err = &Error{File: trace.Locate(t.name, file), Line: bad.Line, Key: joinKey(t.label, bad.Key), Problem: bad.Problem}
	case inFile && bad.Key != "":
		t.fail(bad.Key, "%s", bad.Problem)
	case inFile:
		t.fail("file", "%s: %s", file, bad.Problem)
	case inParam:
		t.fail("file", "%s: %s", file, param.Problem)
	case strings.ContainsFunc(file, unicode.IsControl):
		t.fail("file", "%q: %w; put a path that holds a backslash in 'single quotes'", file, err)
	default:
		t.fail("file", "%s: %w", trace.Locate(t.name, file), err)
	}
}
