package scenarios

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/internal/base/tomldoc"
	"github.com/atmsim/atmsim/internal/trace"
	"github.com/atmsim/atmsim/sources"
)

// traceRequest is all that a flow says about its trace.
type traceRequest struct {
	file   string
	format trace.Format
	shape  trace.Shape
	unit   float64 // slots in the file's unit of time
	lead   int     // the boundary at which the file's time 0 falls
}

func readTrace(t *table) sources.Source {
	t.needs("file", "give the name of the trace file")
	t.needs("kind", `say what its rows hold: "gaps", "times", "counts" or "frames"`)
	request := traceRequest{file: t.text("file")}
	format := &request.format
	format.Kind = trace.Kind(t.choice("kind", trace.KindNames()...))
	if !t.has("kind") {
		t.has("column", "unit", "size_column", "size_unit", "time_column", "time_unit", "interval", "frame_rate")
	}
	if format.Kind.ByInterval() {
		t.readIntervals(&request)
	} else {
		t.readPackets(&request)
	}
	if t.has("decimal") {
		format.Decimal = ".,"[t.choice("decimal", ".", ",")]
	}
	t.readPace(&request)
	request.lead = t.leadOf(request)
	if t.err != nil {
		return nil
	}
	source, err := t.traces.load(request)
	if err != nil {
		t.failInTrace(request.file, err)
	}
	return t.inPackets(source)
}

func (t *table) readPackets(request *traceRequest) {
	request.format.Time, request.unit = t.timeColumn("column", "unit")
	if t.has("size_column", "size_unit") {
		t.needs("size_column", "give the name or number of the column of packet sizes")
		request.format.Size, request.shape.CellSize = t.sizeColumn("size_column", "size_unit")
	}
}

func (t *table) readIntervals(request *traceRequest) {
	request.format.Size, request.shape.CellSize = t.sizeColumn("column", "unit")
	if request.format.Kind == trace.Counts {
		t.needs("interval", `give the time that each row covers, such as "10 ms", or 1 for a slot`)
		request.unit = t.positive("interval", quantity.Time)
		t.standsFor("interval", "unit")
		return
	}
	switch t.either(`time the frames in one way: by frame_rate (such as "25 /s"), by interval, or by time_column with time_unit`,
		[]string{"frame_rate"}, []string{"interval"}, []string{"time_column", "time_unit"}) {
	case 0:
		if _, unit := t.quantity(t.get("frame_rate"), "frame_rate", quantity.Frequency); unit == (quantity.Unit{}) {
			t.fail("frame_rate", `needs a unit: write it like "25 /s"`)
		}
		request.unit = 1 / t.positive("frame_rate", quantity.Frequency)
		t.standsFor("frame_rate", "unit")
	case 1:
		request.unit = t.positive("interval", quantity.Time)
		t.standsFor("interval", "unit")
	case 2:
		t.needs("time_column", "give the name or number of the column of times")
		request.format.Time, request.unit = t.timeColumn("time_column", "time_unit")
		t.standsFor("time_unit", "unit")
	}
}

func (t *table) column(key, unitKey string) trace.Column {
	c := trace.Column{Key: key, UnitKey: unitKey, Unit: t.text(unitKey)}
	v := t.get(key)
	if v != nil && v.Kind == tomldoc.Text {
		if number, err := strconv.Atoi(v.Text); err != nil || number < 1 {
			c.Name = v.Text
			return c
		}
	}
	c.Number = int(t.whole(key, quantity.Plain, 1, 100_000))
	return c
}

// timeColumn also returns the slots in the column's unit.
func (t *table) timeColumn(key, unitKey string) (trace.Column, float64) {
	const want = `give the unit of the file's times: "s", "ms", "us", "ns" or "slots"`
	t.needs(unitKey, want)
	c := t.column(key, unitKey)
	unit, err := quantity.ParseUnit(c.Unit)
	slots := 0.0
	if err == nil {
		slots, err = unit.Convert(1, quantity.Time, t.link)
	}
	if errors.Is(err, quantity.ErrNoLink) {
		t.failAt(nil, unitKey, err)
	} else if err != nil || strings.TrimSpace(c.Unit) == "" {
		t.fail(unitKey, "%q is not a unit of time: %s", c.Unit, want)
	}
	return c, slots
}

// sizeColumn also returns a cell's payload in the column's unit.
func (t *table) sizeColumn(key, unitKey string) (trace.Column, float64) {
	const want = `give the unit of the file's sizes: "cells", "bytes" or "bits"`
	t.needs(unitKey, want)
	c := t.column(key, unitKey)
	if slices.Contains([]string{"cell", "cells", "packet", "packets"}, keyword(c.Unit)) {
		return c, 1
	}
	if quantity.BitsIn(c.Unit) == 0 {
		t.fail(unitKey, "%q is not a unit of size: %s", c.Unit, want)
	}
	return c, t.link.BitsPerCell / quantity.BitsIn(c.Unit)
}

func (t *table) readPace(request *traceRequest) {
	switch pace := t.get("pace"); {
	case pace == nil || t.says("pace", "none"):
	case pace.Kind == tomldoc.Bool:
		request.shape.Even = pace.Bool
	case t.says("pace", "even"):
		request.shape.Even = true
	case t.err == nil:
		// Rounded, so that a sweep of the link's rate finds the same shape again.
		spacing := 1 / t.positive("pace", quantity.CellRate) / request.unit
		request.shape.Spacing, _ = strconv.ParseFloat(strconv.FormatFloat(spacing, 'g', 14, 64), 64)
		if t.err != nil {
			t.err.Problem += `; pace is "none", "even" or a rate such as "10 Mbps"`
		}
	}
}

// leadOf puts a trace's time 0 at boundary 1 where a cell may arrive at that time, since none
// can at boundary 0. Traces of packets move together, in case they share a clock.
func (t *table) leadOf(request traceRequest) int {
	isOtherTrace := func(flow *tomldoc.Value) bool { return flow != t.value && flow.Get("file") != nil }
	if kind := request.format.Kind; kind.ByInterval() && !request.shape.Even ||
		!kind.ByInterval() && slices.ContainsFunc(t.root.Get("flow").Items, isOtherTrace) {
		return 1
	}
	return 0
}

// failInTrace points at the trace's own line where there is one, and else at the scenario's key.
func (t *table) failInTrace(file string, err error) {
	bad, inFile := errors.AsType[*trace.Error](err)
	param, inParam := errors.AsType[*sources.ParamError](err)
	switch {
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
