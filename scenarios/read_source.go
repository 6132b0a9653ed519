package scenarios

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/internal/base/tomldoc"
	"github.com/atmsim/atmsim/sources"
)

// sourceKind is a value of the key source.
type sourceKind struct {
	name string
	read func(sourceTable) sources.Source
	keys []key
}

// allKeys adds packet, which any source takes that has no such key of its own.
func (k sourceKind) allKeys() []key {
	if findKey(k.keys, packetKey.name) != nil {
		return k.keys
	}
	return append(slices.Clip(k.keys), packetKey)
}

var (
	aMatrix        = listForm(listForm(aShare))
	intervalKey    = key{"interval", aNumber, "The time between events."}
	rateKey        = key{"rate", aNumber, "The rate of cells while the source sends."}
	loadKey        = key{"load", aNumber, "The mean rate of cells."}
	offsetKey      = key{"offset", aNumber, "A set phase, in place of a random one."}
	transitionsKey = key{"transitions", aMatrix, "The probabilities of moving between the phases."}
)

// sourceKinds is the table of sources. A new one is a file in sources/ and an entry here that lists and
// reads its keys; packets, unknown keys, units, expressions, the lines of errors and the schema then follow.
var sourceKinds = []sourceKind{
	{"bernoulli", func(t sourceTable) sources.Source {
		return sources.Bernoulli{P: t.number("p", quantity.Plain), Batch: t.batch()}
	}, []key{{"p", aShare, "The probability of an event in a slot."}, batchKey}},
	{"cbr", func(t sourceTable) sources.Source { return t.phased(sources.CBR{Interval: t.interval()}) }, []key{intervalKey, rateKey, offsetKey}},
	{"ibp", readIBP, []key{
		{"stay_on", aShare, "The probability of staying on for another slot."}, {"stay_off", aShare, "The probability of staying off for another slot."},
		loadKey, {"scv", aNumber, "The squared coefficient of variation of the gap between events."},
		{"emit", aShare, "The probability of an event in a slot while on."}, batchKey,
	}},
	{"mmbp", readMMBP, []key{transitionsKey, {"emit", listForm(aShare), "The probability of an event in a slot, for each phase."}, batchKey}},
	{"dbmap", readDBMAP, []key{
		{"d", listForm(aMatrix), "D0, D1, …: the probabilities of that many events with each move."},
		transitionsKey, {"poisson", listForm(aNumber), "The mean of a Poisson batch, for each phase."},
	}},
	{"poisson", func(t sourceTable) sources.Source {
		return sources.Poisson{Load: t.number("load", quantity.CellRate) / t.eventCells}
	}, []key{loadKey}},
	{"mmpp", readMMPP, []key{
		{"rates", listForm(aNumber), "The rate of cells in each phase."},
		{"generator", listForm(listForm(aSignedNumber)), "The rates of moving between the phases; each row sums to 0."},
		{"switching", listForm(aNumber), "The rates at which two phases end."},
	}},
	{"map", readMAP, []key{
		{"d", listForm(listForm(listForm(aSignedNumber))), "D0, D1, …: the rates of that many events with each move."},
		{"unit", aText, "The time that those rates are per."},
	}},
	{"onoff", func(t sourceTable) sources.Source {
		return t.phased(sources.OnOff{Interval: t.interval(), On: t.period("on"), Off: t.period("off")})
	}, []key{
		intervalKey, rateKey, offsetKey,
		{"on", periodForm, "The mean of an exponential period of sending, or its law."}, {"off", periodForm, "The same for a silence."},
	}},
	{"voice", readVoice, []key{rateKey, {"on", aNumber, "The mean talkspurt."}, {"off", aNumber, "The mean silence."}}},
	{"video", readVideo, []key{
		{"mean", aNumber, "The mean rate."}, {"stddev", aNumber, "The rate's standard deviation."},
		{"decay", aNumber, "The frequency at which its autocorrelation falls."}, {"minisources", aNumber, "The on-off sources that make it up."},
	}},
	{"data", readData, []key{{"packets", aNumber, "The frequency of events."}, batchKey}},
	{"trace", func(t sourceTable) sources.Source { return readTrace(t.table) }, traceKeys},
}

func sourceNames() (names []string) {
	for _, kind := range sourceKinds {
		names = append(names, kind.name)
	}
	return names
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
	kind := sourceKinds[t.choice("source")]
	t.keys, t.otherSources = slices.Concat(t.keys, kind.allKeys()), sourceKinds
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
