package scenarios

import (
	"errors"

	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/internal/base/tomldoc"
	"github.com/atmsim/atmsim/sources"
)

// sourceKinds is the table of sources. A new one is a file in sources/ and a line here that
// reads its keys; unknown keys, units, expressions and the lines of errors then follow.
var sourceKinds = []struct {
	name string
	read func(*table) sources.Source
}{
	{"bernoulli", func(t *table) sources.Source {
		return sources.Bernoulli{P: t.number("p", quantity.Plain), Batch: t.batch()}
	}},
	{"cbr", readCBR},
	{"ibp", readIBP},
	{"mmbp", readMMBP},
	{"dbmap", readDBMAP},
	{"poisson", func(t *table) sources.Source { return sources.Poisson{Load: t.number("load", quantity.CellRate)} }},
	{"mmpp", readMMPP},
	{"voice", readVoice},
	{"video", readVideo},
	{"data", readData},
	{"trace", readTrace},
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
	return sourceKinds[t.choice("source", names...)].read(t)
}

func (t *table) batch() sources.Batch {
	if !t.has("batch") {
		return sources.Batch{}
	}
	b := t.sub("batch", "{ mean = 2.5 }, { size = 3 } or { pmf = [0.5, 0.5] }")
	defer b.close()
	switch b.either("give one of mean, size and pmf", []string{"mean"}, []string{"size"}, []string{"pmf"}) {
	case 0:
		return sources.GeometricBatch(b.number("mean", quantity.Cells))
	case 1:
		return sources.FixedBatch(int(b.whole("size", quantity.Cells, 1, 1e6)))
	}
	return sources.ListedBatch(b.vector("pmf", quantity.Plain)...)
}

func readCBR(t *table) sources.Source {
	if t.either("give either interval or rate", []string{"interval"}, []string{"rate"}) == 0 {
		return sources.CBR{Interval: t.number("interval", quantity.Time)}
	}
	t.standsFor("rate", "interval")
	return sources.CBR{Interval: 1 / t.positive("rate", quantity.CellRate)}
}

func readIBP(t *table) sources.Source {
	emit, batch := t.numberOr("emit", quantity.Plain, "1"), t.batch()
	if t.either("give either stay_on and stay_off, or load and scv", []string{"stay_on", "stay_off"}, []string{"load", "scv"}) == 0 {
		return sources.IBP{StayOn: t.number("stay_on", quantity.Plain), StayOff: t.number("stay_off", quantity.Plain), Emit: emit, Batch: batch}
	}
	t.standsFor("scv", "stay_on")
	ibp, err := sources.NewIBP(t.number("load", quantity.CellRate), t.number("scv", quantity.Plain), emit, batch)
	if bad, ok := errors.AsType[*sources.ParamError](err); ok {
		t.fail(bad.Key, "%s", bad.Problem)
	}
	return ibp
}

func readMMBP(t *table) sources.Source {
	return sources.MMBP{Transitions: t.matrix("transitions", quantity.Plain), Emit: t.vector("emit", quantity.Plain), Batch: t.batch()}
}

func readDBMAP(t *table) sources.Source {
	if t.either("give either d = [D0, D1, …], or transitions with poisson", []string{"d"}, []string{"transitions", "poisson"}) == 1 {
		return sources.DBMAP{Transitions: t.matrix("transitions", quantity.Plain), Poisson: t.vector("poisson", quantity.CellRate)}
	}
	return sources.DBMAP{D: listOf(t, t.get("d"), "d", "a list of matrices, [D0, D1, …]", func(d *tomldoc.Value) [][]float64 {
		return t.rows(d, "d", quantity.Plain)
	})}
}

func readMMPP(t *table) sources.Source {
	rates := t.vector("rates", quantity.CellRate)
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

func readVoice(t *table) sources.Source {
	return sources.Voice{
		Rate: t.numberOr("rate", quantity.CellRate, "64 kbps"),
		On:   t.numberOr("on", quantity.Time, "360 ms"),
		Off:  t.numberOr("off", quantity.Time, "650 ms"),
	}
}

func readVideo(t *table) sources.Source {
	video := sources.Video{
		Mean:        t.numberOr("mean", quantity.CellRate, "3.9 Mbps"),
		StdDev:      t.numberOr("stddev", quantity.CellRate, "1.73 Mbps"),
		Decay:       t.numberOr("decay", quantity.Frequency, "3.9 /s"),
		Minisources: 10,
	}
	if t.has("minisources") {
		video.Minisources = int(t.whole("minisources", quantity.Plain, 1, 1000))
	}
	return video
}

func readData(t *table) sources.Source {
	data := sources.Bernoulli{P: t.number("packets", quantity.Frequency), Batch: t.batch()}
	if data.P < 0 || data.P > 1 {
		t.fail("packets", `%g packets per slot is out of range: give 0 to 1 per slot, or a rate such as "100 /s"; use count for more`, data.P)
	}
	return data
}
