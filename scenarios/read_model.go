package scenarios

import (
	"cmp"
	"math"
	"strconv"
	"strings"

	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/internal/base/tomldoc"
)

// readModel reads and validates the file at the current values of its params.
func (r *reader) readModel() (title string, m Model) {
	top := r.open(r.root, "", r.keys)
	top.warnOfPairs(r.root)
	top.has("link_rate", "slot", "cell_bytes", "payload_bytes", "overhead_bytes", "params")
	title, m.WholePackets = top.text("title"), top.choice("forwarding") == 1
	run, analytic := top.sub("run", "[run]"), top.sub("analytic", "[analytic]")
	nodes := top.subs("node", "[[node]]", maxNodes, func(i int) string { return label("node", "", i) })
	flows := top.subs("flow", "[[flow]]", maxFlows, func(i int) string { return label("flow", "", i) })
	top.close()
	top.failWith(cmp.Or(checkNumberOf("node", len(nodes), maxNodes), checkNumberOf("flow", len(flows), maxFlows)))
	if r.link = top.readLink(nodes); r.err != nil {
		return title, m
	}
	m.Run, m.Quantiles = run.readRun()
	m.SlotSeconds, m.Method = r.link.SlotSeconds, keyword(analytic.text("method"))
	analytic.close()
	tables := map[string][]*table{"": {top}, "run": {run}, "analytic": {analytic}, "node": nodes}
	for _, t := range nodes {
		name := t.readName("node")
		m.Nodes, r.nodeNames[name] = append(m.Nodes, t.readNode(name)), true
	}
	m.Flows, tables["flow"] = r.readFlows(flows)
	if r.applyOptions(&m); r.err != nil {
		return title, m
	}
	warnOfPercentages(m.Flows, tables["flow"], m.Nodes)
	m, f := m.validated(r.loads)
	if f == nil {
		r.warnOfIdleRules(m, top, nodes, tables["flow"])
	} else if tables[f.section][f.index].failWith(f); len(r.warnings) > 0 { // which may well be the cause
		r.err.Problem += "; note also " + r.warnings[0]
	}
	m.Warnings = r.warnings
	return title, m
}

// readName labels the table by its name.
func (t *table) readName(section string) string {
	t.need("name")
	name := t.named("name")
	if name != "" {
		t.label = label(section, name, 0)
	}
	return name
}

func (t *table) readLink(nodes []*table) quantity.Link {
	const mostBytes = 1 << 20
	cellBytes := cmp.Or(t.whole("cell_bytes", quantity.Plain, 1, mostBytes), 53)
	payloadBytes := cmp.Or(t.whole("payload_bytes", quantity.Plain, 1, mostBytes), 48)
	if payloadBytes > cellBytes {
		t.fail("payload_bytes", "%d bytes do not fit in a cell of %d: give a payload_bytes of at most cell_bytes", payloadBytes, cellBytes)
	}
	if t.has("cell_bytes") && !t.has("payload_bytes") && cellBytes != 53 {
		t.warn("cell_bytes", "is %d, but payload_bytes is still 48, so a source's bits and a packet's bytes take %.3g times their size on a link: "+
			"give payload_bytes too, such as %[1]d for cells with no header", cellBytes, float64(cellBytes)/48)
	}
	// With a slot of one second, times come out in seconds and rates per second.
	t.link = quantity.Link{SlotSeconds: 1, BitsPerCell: 8 * float64(cellBytes)}
	link := quantity.Link{BitsPerCell: 8 * float64(payloadBytes)}
	switch {
	case t.has("link_rate") && t.has("slot"):
		t.fail("slot", "cannot stand beside link_rate, which sets the slot too: keep one of them")
	case t.has("link_rate"):
		link.SlotSeconds = 1 / t.physical("link_rate", quantity.CellRate, "155.52 Mbps")
	case t.has("slot"):
		link.SlotSeconds = t.physical("slot", quantity.Time, "2 ms")
	default:
		if fastest := t.fastestOutput(nodes); fastest > 0 {
			link.SlotSeconds = 1 / fastest
		}
	}
	t.cellBytes, t.overheadBytes = float64(cellBytes), float64(t.whole("overhead_bytes", quantity.Plain, 0, mostBytes))
	return link
}

func (t *table) physical(key string, kind quantity.Kind, example string) float64 {
	x, unit := t.quantity(t.get(key), key, kind)
	if !unit.Physical() {
		t.fail(key, "needs a unit: write it like %q", example)
	} else if !(x >= 1e-15 && x <= 1e15) {
		t.fail(key, "is out of range: give a value above 0, such as %q", example)
	}
	return x
}

func (t *table) readRun() (run Run, quantiles []float64) {
	defer t.close()
	run = Run{
		Replications: int(t.whole("replications", quantity.Plain, 1, maxReplications)),
		Seed:         t.readSeed(),
		Confidence:   t.positive("confidence", quantity.Plain),
		Precision:    t.positive("precision", quantity.Plain),
		Rare:         t.flag("rare"),
	}
	run.Slots = t.readSlots()
	if t.has("warmup") && !t.says("warmup", "auto") {
		run.Warmup = new(t.whole("warmup", quantity.Time, 0, maxSlots))
	}
	quantiles = t.readMeasures(&run)
	return run, quantiles
}

func (t *table) readSlots() int64 {
	if t.says("slots", "auto") {
		return 0
	}
	return t.whole("slots", quantity.Time, 1, maxSlots)
}

// readSeed keeps all 64 bits of a seed that is written out, which a float64 would not.
func (t *table) readSeed() uint64 {
	v := t.get("seed")
	switch {
	case v == nil:
		return 1
	case v.Kind == tomldoc.Integer && v.Integer >= 0:
		return uint64(v.Integer)
	case v.Number < 0 && !math.IsInf(v.Number, 0):
		t.fail("seed", "%v is negative: give a whole number, 0 or more", v.Number)
	}
	if seed, err := strconv.ParseUint(strings.TrimSpace(v.Text), 10, 64); err == nil {
		return seed
	}
	return uint64(t.whole("seed", quantity.Plain, 0, 1<<53))
}

// applyOptions checks the options apart from the file, so that an error names the flag.
func (r *reader) applyOptions(m *Model) {
	o := r.options
	method := keyword(o.Method)
	flags := Run{Slots: o.Slots, Replications: cmp.Or(o.Replications, 1), Precision: o.Precision, Confidence: 0.95}
	if f := cmp.Or(flags.check(), checkMethod(cmp.Or(method, "auto"))); f != nil && r.err == nil {
		r.err = &Error{File: r.name, Key: "--" + f.key, Problem: f.problem}
	}
	m.Method = cmp.Or(method, m.Method)
	if o.Slots == 0 && o.Duration != "" && r.err == nil {
		flag := r.open(tomldoc.NewTable(&tomldoc.Value{Kind: tomldoc.Text, Name: "slots", Text: o.Duration}), "", runKeys)
		if m.Run.Slots = flag.readSlots(); r.err != nil {
			r.err.Key = "--slots"
		}
	}
	m.Run.Slots = cmp.Or(o.Slots, m.Run.Slots)
	m.Run.Replications = cmp.Or(o.Replications, m.Run.Replications)
	m.Run.Precision = cmp.Or(o.Precision, m.Run.Precision)
	m.Run.Rare = o.Rare || m.Run.Rare
	if o.Seed != nil {
		m.Run.Seed = *o.Seed
	}
}
