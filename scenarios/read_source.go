package scenarios

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/internal/base/tomldoc"
	"github.com/atmsim/atmsim/sources"
)

// sourceKinds is the table of sources. A new one is a file in sources/ and a line here that
// reads its keys; packets, unknown keys, units, expressions and the lines of errors then follow.
var sourceKinds = []struct {
	name string
	read func(sourceTable) sources.Source
}{
	{"bernoulli", func(t sourceTable) sources.Source {
		return sources.Bernoulli{P: t.number("p", quantity.Plain), Batch: t.batch()}
	}},
	{"cbr", func(t sourceTable) sources.Source { return t.phased(sources.CBR{Interval: t.interval()}) }},
	{"ibp", readIBP},
	{"mmbp", readMMBP},
	{"dbmap", readDBMAP},
	{"poisson", func(t sourceTable) sources.Source {
		return sources.Poisson{Load: t.number("load", quantity.CellRate) / t.eventCells}
	}},
	{"mmpp", readMMPP},
	{"map", readMAP},
	{"onoff", func(t sourceTable) sources.Source {
		return t.phased(sources.OnOff{Interval: t.interval(), On: t.period("on"), Off: t.period("off")})
	}},
	{"voice", readVoice},
	{"video", readVideo},
	{"data", readData},
	{"trace", func(t sourceTable) sources.Source { return readTrace(t.table) }},
}

// sourceTable is a flow's table, read for its source.
type sourceTable struct {
	*table
	// eventCells is the mean size of a packet, or 1. A key that counts cells is divided by it.
	eventCells float64
}

func (t *table) readSource() sources.Source {
	if t.need("source") == nil {
		t.partial = true
		return nil
	}
	var names []string
	for _, kind := range sourceKinds {
		names = append(names, kind.name)
	}
	kind := sourceKinds[t.choice("source", names...)]
	if !t.has("packet") || kind.name == "trace" {
		return kind.read(sourceTable{t, 1})
	}
	size := t.packetSize()
	return sources.Packets{Events: kind.read(sourceTable{t, size.Mean()}), Size: size}
}

// failParam records a source's complaint, if there is one, at its key.
func (t *table) failParam(err error) {
	if bad, ok := errors.AsType[*sources.ParamError](err); ok {
		t.fail(bad.Key, "%s", bad.Problem)
	}
}

// eventRates reads a list of rates in cells.
func (t sourceTable) eventRates(key string) []float64 {
	rates := t.vector(key, quantity.CellRate)
	for i := range rates {
		rates[i] /= t.eventCells
	}
	return rates
}

func (t sourceTable) interval() float64 {
	if t.either("give either interval or rate", []string{"interval"}, []string{"rate"}) == 0 {
		return t.number("interval", quantity.Time)
	}
	t.standsFor("rate", "interval")
	return t.eventCells / t.positive("rate", quantity.CellRate)
}

func (t sourceTable) phased(source sources.Source) sources.Source {
	if !t.has("offset") {
		return source
	}
	return sources.Phased{Source: source, Offset: t.number("offset", quantity.Time)}
}

func (t sourceTable) period(key string) sources.Period {
	if v := t.need(key); v == nil || v.Kind != tomldoc.Table {
		return sources.Period{Mean: t.number(key, quantity.Time)}
	}
	p := t.sub(key, "")
	defer p.close()
	if p.either("give { fixed = length } or { pareto = mean, shape = 1.5 }; a plain time is the mean of an exponential period",
		[]string{"fixed"}, []string{"pareto", "shape"}) == 0 {
		return sources.Period{Mean: p.number("fixed", quantity.Time), Law: sources.Fixed}
	}
	return sources.Period{Mean: p.number("pareto", quantity.Time), Law: sources.Pareto, Shape: p.number("shape", quantity.Plain)}
}

func readIBP(t sourceTable) sources.Source {
	emit, batch := t.numberOr("emit", quantity.Plain, "1"), t.batch()
	if t.either("give either stay_on and stay_off, or load and scv", []string{"stay_on", "stay_off"}, []string{"load", "scv"}) == 0 {
		return sources.IBP{StayOn: t.number("stay_on", quantity.Plain), StayOff: t.number("stay_off", quantity.Plain), Emit: emit, Batch: batch}
	}
	t.standsFor("scv", "stay_on")
	ibp, err := sources.NewIBP(t.number("load", quantity.CellRate)/t.eventCells, t.number("scv", quantity.Plain), emit, batch)
	t.failParam(err)
	return ibp
}

func readMMBP(t sourceTable) sources.Source {
	return sources.MMBP{Transitions: t.matrix("transitions", quantity.Plain), Emit: t.vector("emit", quantity.Plain), Batch: t.batch()}
}

func readDBMAP(t sourceTable) sources.Source {
	if t.either("give either d = [D0, D1, …], or transitions with poisson", []string{"d"}, []string{"transitions", "poisson"}) == 1 {
		return sources.DBMAP{Transitions: t.matrix("transitions", quantity.Plain), Poisson: t.eventRates("poisson")}
	}
	return sources.DBMAP{D: t.matrices("d", quantity.Plain)}
}

func readMAP(t sourceTable) sources.Source {
	if !t.has("unit") {
		return sources.MAP{D: t.matrices("d", quantity.Frequency)}
	}
	d := t.matrices("d", quantity.Plain)
	perSlot, _ := t.quantity(&tomldoc.Value{Kind: tomldoc.Text, Text: "1 /" + t.text("unit"), Line: t.get("unit").Line}, "unit", quantity.Frequency)
	for _, row := range slices.Concat(d...) {
		floats.Scale(perSlot, row)
	}
	return sources.MAP{D: d}
}

func (t sourceTable) matrices(key string, kind quantity.Kind) [][][]float64 {
	return listOf(t.table, t.need(key), key, "a list of matrices, [D0, D1, …]", func(d *tomldoc.Value) [][]float64 {
		return t.rows(d, key, kind)
	})
}

func readMMPP(t sourceTable) sources.Source {
	rates := t.eventRates("rates")
	if t.either("give either a generator matrix or, for two phases, switching = [σ1, σ2]", []string{"generator"}, []string{"switching"}) == 0 {
		return sources.MMPP{Rates: rates, Generator: t.matrix("generator", quantity.Frequency)}
	}
	t.standsFor("switching", "generator")
	leave := t.vector("switching", quantity.Frequency)
	if len(leave) != 2 {
		t.fail("switching", "has %d rates: give the two at which phases 1 and 2 end, or a generator for more phases", len(leave))
		return nil
	}
	return sources.MMPP{Rates: rates, Generator: [][]float64{{-leave[0], leave[0]}, {leave[1], -leave[1]}}}
}

func readVoice(t sourceTable) sources.Source {
	return sources.Voice{
		Rate: t.numberOr("rate", quantity.CellRate, "64 kbps") / t.eventCells,
		On:   t.numberOr("on", quantity.Time, "360 ms"),
		Off:  t.numberOr("off", quantity.Time, "650 ms"),
	}
}

func readVideo(t sourceTable) sources.Source {
	video := sources.Video{
		Mean:        t.numberOr("mean", quantity.CellRate, "3.9 Mbps") / t.eventCells,
		StdDev:      t.numberOr("stddev", quantity.CellRate, "1.73 Mbps") / t.eventCells,
		Decay:       t.numberOr("decay", quantity.Frequency, "3.9 /s"),
		Minisources: 10,
	}
	if t.has("minisources") {
		video.Minisources = int(t.whole("minisources", quantity.Plain, 1, 1000))
	}
	return video
}

func readData(t sourceTable) sources.Source {
	data := sources.Bernoulli{P: t.number("packets", quantity.Frequency), Batch: t.batch()}
	if data.P < 0 || data.P > 1 {
		t.fail("packets", `%g packets per slot is out of range: give 0 to 1 per slot, or a rate such as "100 /s"; use count for more`, data.P)
	}
	return data
}
