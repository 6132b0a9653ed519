package scenarios

import (
	"strconv"
	"strings"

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
	pace   float64 // cells per slot; 0 for none
	per    float64 // the slots that a rate in the file is per; 0 if it holds no rates
	align  trace.Choice
	packet bool
}

// readTrace only takes down the request: placeTraces makes the source, once it has seen all the flows.
func readTrace(t *table) sources.Source {
	t.needs("file", "give the name of the trace file")
	t.needs("kind", `say what it holds: "capture" for pcap or pcapng, or rows of "gaps", "times", "counts" or "frames"`)
	request := &traceRequest{file: t.named("file"), align: t.triState("align"), packet: t.flag("packet")}
	format := &request.format
	format.Kind, format.Where = trace.Kind(t.choice("kind")), t.readWhere()
	if !t.has("kind") {
		t.has("column", "unit", "size", "size_column", "size_unit", "time_column", "time_unit", "interval", "frame_rate", "cumulative")
	}
	switch format.Kind {
	case trace.Capture:
		t.readCapture(request)
	case trace.Counts:
		t.readCounts(request)
	case trace.Frames:
		t.readFrames(request)
	default:
		t.readPackets(request)
	}
	if format.Kind != trace.Capture {
		t.readConventions(format)
	}
	if t.value.Get("batch") != nil {
		t.fail("batch", `a trace takes no batch: for one size for every row, give size = 1500 with size_unit = "bytes" or "cells"`)
	}
	t.readPace(request)
	t.trace = request
	return sources.Trace{}
}

func (t *table) triState(key string) trace.Choice {
	switch {
	case t.flag(key):
		return trace.Yes
	case t.has(key):
		return trace.No
	}
	return trace.Unsaid
}

func (t *table) readConventions(format *trace.Format) {
	if t.has("decimal") {
		format.Decimal = ".,"[t.choice("decimal")]
	}
	if t.has("date_order") {
		format.DateOrder = trace.DateOrder(1 + t.choice("date_order"))
	}
}

func (t *table) readCapture(request *traceRequest) {
	if t.link.SlotSeconds == 0 {
		t.failAt(nil, "kind", quantity.ErrNoLink)
	}
	t.standsFor("kind", "unit")
	request.unit = 1 / t.link.SlotSeconds
	t.cutBy(request, 8, true)
	if t.has("size", "size_unit") {
		t.readFixedSize(request)
	}
}

func (t *table) readPackets(request *traceRequest) {
	request.format.Time, request.unit = t.timeColumn("column", "unit")
	if !t.has("size_column", "size", "size_unit") {
		return
	}
	if t.either("give the name or number of the column of packet sizes, or one size for all", []string{"size_column"}, []string{"size"}) == 1 {
		t.readFixedSize(request)
		return
	}
	unit := t.sizeUnit("size_unit", false)
	request.format.Size = t.column("size_column", "size_unit")
	t.cutBy(request, unit.Bits, true)
}

// readFixedSize takes the unit from size_unit, or from the size itself.
func (t *table) readFixedSize(request *traceRequest) {
	t.needs("size", "give the size of every packet")
	if t.err != nil {
		return
	}
	kind, bits := quantity.Plain, 0.0
	switch unit := t.unitOf("size"); {
	case t.has("size_unit") || unit == quantity.Plain:
		bits = t.sizeUnit("size_unit", false).Bits
	case unit == quantity.Cells:
		kind = quantity.Cells
	default:
		kind, bits = quantity.Bytes, 8
	}
	request.shape.Size = t.positive("size", kind)
	t.cutBy(request, bits, true)
}

// cutBy sets how sizes in a unit of that many bits, or in cells for 0, are cut into cells.
func (t *table) cutBy(request *traceRequest, bits float64, arePackets bool) {
	if request.shape.CellSize, request.shape.Overhead = 1, 0; bits > 0 {
		request.shape.CellSize = t.link.BitsPerCell / bits
	}
	if bits > 0 && (arePackets || request.packet) {
		request.shape.Overhead = 8 * t.overheadBytes / bits
	}
}

func (t *table) readCounts(request *traceRequest) {
	format, unit := &request.format, t.sizeUnit("unit", true)
	format.Size, format.Cumulative = t.column("column", "unit"), t.triState("cumulative")
	t.cutBy(request, unit.Bits, false)
	ofPackets := strings.HasPrefix(keyword(format.Size.Unit), "p")
	if ofPackets && request.packet {
		request.shape.Size = 1 // so that a row is that many packets, and not one of that many cells
	}
	if t.has("size", "size_unit") {
		if !ofPackets {
			t.fail(t.firstGiven([]string{"size", "size_unit"}), `is that of a packet, so the counts must be of packets: set unit to "packets", or remove the key`)
		}
		t.readFixedSize(request)
	}
	if unit.Per > 0 && t.link.SlotSeconds == 0 {
		t.failAt(nil, "unit", quantity.ErrNoLink)
	} else if unit.Per > 0 && format.Cumulative == trace.Yes {
		t.fail("unit", "%q is a rate, which a running total is not: give the unit that it counts", format.Size.Unit)
	} else if unit.Per > 0 {
		request.per = unit.Per / t.link.SlotSeconds
	}
	interval := t.positive("interval", quantity.Time)
	format.Interval = rounded(interval * t.link.SlotSeconds)
	if !t.has("time_column", "time_unit") {
		t.needs("interval", `give the time that each row covers, such as "10 ms" or 1 for a slot; or time_column with time_unit`)
		t.standsFor("interval", "unit")
		request.unit = interval
		return
	}
	t.readTimeColumn(request)
	format.Step = rounded(interval / request.unit)
}

func (t *table) readFrames(request *traceRequest) {
	t.cutBy(request, t.sizeUnit("unit", false).Bits, false)
	request.format.Size = t.column("column", "unit")
	switch t.either(`time the frames in one way: by frame_rate (such as "25 /s"), by interval, or by time_column with time_unit`,
		[]string{"frame_rate"}, []string{"interval"}, []string{"time_column", "time_unit"}) {
	case 0:
		if _, unit := t.quantity(t.get("frame_rate"), "frame_rate", quantity.Frequency); !unit.Given() {
			t.fail("frame_rate", `needs a unit: write it like "25 /s"`)
		}
		request.unit = 1 / t.positive("frame_rate", quantity.Frequency)
		t.standsFor("frame_rate", "unit")
	case 1:
		request.unit = t.positive("interval", quantity.Time)
		t.standsFor("interval", "unit")
	case 2:
		t.readTimeColumn(request)
	}
}

func (t *table) readTimeColumn(request *traceRequest) {
	t.needs("time_column", "give the name or number of the column of times")
	request.format.Time, request.unit = t.timeColumn("time_column", "time_unit")
	t.standsFor("time_unit", "unit")
}

func (t *table) readPace(request *traceRequest) {
	switch pace := t.get("pace"); {
	case pace == nil || t.says("pace", "none"):
	case pace.Kind == tomldoc.Bool:
		request.shape.Even = pace.Bool
	case t.says("pace", "even"):
		request.shape.Even = true
	case t.err == nil:
		if request.pace = t.positive("pace", quantity.CellRate); t.err != nil {
			t.err.Problem += `; pace is "none", "even" or a rate such as "10 Mbps"`
		}
	}
}

// rounded drops the last digits, so that a sweep of the link's rate finds the same request again.
func rounded(x float64) float64 {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', 14, 64), 64)
	return x
}
