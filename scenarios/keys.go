package scenarios

import (
	"slices"

	"github.com/atmsim/atmsim/internal/trace"
)

// This file and sourceKinds list every key. The reader can ask for no other, takes its keywords from
// here, and Schema is made from the same lists.

// key is one key of a table.
type key struct {
	name  string
	form  *form
	about string
}

// form is what a value may be: any of the alternatives that are set.
type form struct {
	number   bool // or an expression in quotes, with its unit
	signed   bool // the number may be negative
	share    bool // the number is at most 1
	text     bool
	flag     bool
	words    []string // in the order of the constants that they stand for; the first is the default
	items    *form    // a list of these
	keys     []key    // a table of these
	required []string
	entries  *form // a table of these, under names of the user's own
}

func listForm(item *form) *form { return &form{items: item} }

func tableForm(keys []key, required ...string) *form { return &form{keys: keys, required: required} }

func wordForm(words ...string) *form { return &form{words: words} }

// orList also allows a list of the form.
func (f form) orList() *form {
	item := f
	f.items = &item
	return &f
}

func findKey(keys []key, name string) *key {
	if i := slices.IndexFunc(keys, func(k key) bool { return k.name == name }); i >= 0 {
		return &keys[i]
	}
	return nil
}

var (
	aNumber       = &form{number: true}
	aSignedNumber = &form{number: true, signed: true}
	aShare        = &form{number: true, share: true}
	aText         = &form{text: true}
	aFlag         = &form{flag: true}
)

var scenarioKeys = []key{
	{"title", aText, "Heads the results."},
	{"link_rate", aText, `The rate that sends one whole cell in a slot: "155.52 Mbps", "10G".`},
	{"slot", aText, `The length of a slot, in place of link_rate: "2 ms".`},
	{"cell_bytes", aNumber, "A whole cell, as links and buffers count it. 53 by default."},
	{"payload_bytes", aNumber, "A cell's payload, as sources and packets count it. 48 by default."},
	{"overhead_bytes", aNumber, "Added to each packet before it is cut into cells: 8 for AAL5."},
	{"forwarding", wordForm("cells", "packets"), "Whether a packet's cells travel each on its own, or are stored and forwarded."},
	{"params", &form{entries: paramForm}, "Named numbers for expressions. A list or a range is swept."},
	{"run", tableForm(runKeys), "How to simulate."},
	{"analytic", tableForm([]key{{"method", wordForm(Methods()...), "The solver."}}), "How to solve."},
	{"node", listForm(tableForm(nodeKeys, "name")), "The multiplexers and switches."},
	{"flow", listForm(tableForm(flowKeys, "name", "source")), "The traffic, and its paths."},
}

var paramForm = &form{number: true, signed: true, items: aSignedNumber, required: []string{"from", "to"}, keys: []key{
	{"from", aSignedNumber, "The first value."},
	{"to", aSignedNumber, "The last value, if a step lands on it."},
	{"step", aSignedNumber, "1 by default, for whole numbers."},
}}

var runKeys = []key{
	{"slots", aNumber, `The slots, or the time, measured in each replication; "auto" by default.`},
	{"replications", aNumber, "Independent replications. 20 by default."},
	{"warmup", aNumber, `The slots, or the time, before those that are measured; "auto" by default.`},
	{"seed", aNumber, "Starts the random numbers. 1 by default."},
	{"confidence", aShare, "The level of the intervals. 0.95 by default."},
	{"precision", aShare, "Add replications until the intervals are within this share."},
	{"measure", wordForm("departures", "extremes").orList(), "Further metrics."},
	{"quantiles", listForm(aShare), "Further levels at which to give delay and occupancy, such as 0.999."},
	{"rare", aFlag, "Estimate losses too small for plain simulation."},
}

var eachKey = key{"each", &form{entries: aSignedNumber.orList()}, `Repeats this entry for each value of its indices: { i = "1..N" }.`}

var nodeKeys = []key{
	{"name", aText, "Unique among the nodes, with no colon."},
	eachKey,
	{"type", wordForm("mux", "switch"), "One output, or several that share the buffer."},
	{"buffer", aNumber, `The most held, in cells, bytes ("12 MB") or time ("2 ms"). Unlimited by default.`},
	{"rate", aNumber, "Of every output: cells per slot, up to 1, or a bit rate."},
	{"service", aShare, "The probability that an output's try to send succeeds. 1 by default."},
	{"order", wordForm("departures-first", "arrivals-first"), "Whether a departing cell frees its room before a boundary's cells are admitted."},
	{"admission", wordForm("random", "priority", "round-robin"), "The order in which one boundary's cells are admitted."},
	{"link_delay", aNumber, "The slots, or the time, to a cell's next node."},
	{"ports", aNumber, "A switch's outputs."},
	{"port_weights", listForm(aNumber), "One for each port, by which a cell's port is drawn."},
	{"port_rates", listForm(aNumber), "One rate for each port."},
	{"port_limit", aNumber, "The most that one port holds."},
	{"alpha", aNumber, "Dynamic threshold: a queue may grow to alpha × the free buffer."},
	{"clp_limit", aNumber, "A marked cell is admitted only to a queue shorter than this."},
	{"push_out", wordForm("none", "clp", "longest"), "Which cell a full buffer evicts for an arrival."},
	{"discard", wordForm("cell", "ppd", "epd"), "Judge each cell alone, or discard partial or whole packets."},
	{"epd_limit", aNumber, "A packet that finds a queue this long is dropped whole."},
	{"queues", listForm(tableForm(queueKeys, "class")), "The queues of every output, one for each class."},
}

var queueKeys = []key{
	{"class", aText, "The class of the flows that use this queue."},
	{"priority", aNumber, "1, the default, is served first."},
	{"weight", aNumber, "Its quantum in deficit round robin. 1 by default."},
	{"limit", aNumber, "The most that it holds."},
	{"reserved", aNumber, "The room that is kept for it."},
	{"alpha", aNumber, "Its dynamic threshold, in place of the node's."},
	{"clp_limit", aNumber, "Its limit for marked cells, in place of the node's."},
}

var pathKey = key{"path", aText.orList(), `The hops: "mux", "sw:3" for a port, "sw" for a port that is drawn, or "n{1..N}" for a run.`}

// flowKeys are those beside the keys of the flow's source.
var flowKeys = []key{
	{"name", aText, "Unique among the flows."},
	eachKey,
	{"source", wordForm(sourceNames()...), "The traffic model."},
	{"count", aNumber, "Copies of the source, reported as one flow."},
	{"together", aFlag, "The copies share one phase process."},
	{"priority", aNumber, `1 is admitted first, at a node with admission = "priority".`},
	{"class", aText, "The queue that it takes. Its name by default."},
	{"clp", &form{number: true, share: true, flag: true}, "1 marks its cells as the first to be lost."},
	{"port_weights", listForm(aNumber), "Replaces the weights of the switches at which its port is drawn."},
	{"shape", tableForm(shapeKeys), "Holds each connection's cells back to a contract."},
	{"police", tableForm(policeKeys), "Drops or marks each connection's cells that break a contract."},
	pathKey,
	{"routes", listForm(tableForm([]key{pathKey, {"weight", aNumber, "Its share, against the others'."}, eachKey}, "path")), "Several paths, of which one is drawn."},
}

var shapeKeys = []key{
	{"peak", aNumber, "The peak rate."},
	{"sustained", aNumber, "The sustained rate."},
	{"burst", aNumber, "The cells that may come at the peak rate."},
}

var policeKeys = slices.Concat(shapeKeys, []key{
	{"action", wordForm("drop", "tag"), "What befalls a cell that fails only the sustained test."},
	{"tolerance", aNumber, "How early a cell may come. 1 slot by default."},
})

var cellLawKeys = []key{
	{"size", aNumber, "This many cells."},
	{"mean", aNumber, "A geometric number of cells, from 1, with this mean."},
	{"pmf", listForm(aShare), "The probabilities of 1, 2, 3, … cells."},
}

var (
	batchKey  = key{"batch", tableForm(cellLawKeys), "The cells that arrive together. One by default."}
	packetKey = key{"packet", tableForm(slices.Concat(cellLawKeys, []key{
		{"bytes", aNumber.orList(), "A size in bytes, or several."},
		{"weights", listForm(aNumber), "One for each of bytes."},
	})), "Makes each event a packet of this size."}
)

var periodForm = &form{number: true, keys: []key{
	{"fixed", aNumber, "Its length."},
	{"pareto", aNumber, "The mean of a Pareto period."},
	{"shape", aNumber, "That law's shape, such as 1.5."},
}}

var (
	aColumn = &form{number: true, text: true}
	// A name such as ip.src is a table within a table.
	aMatch = form{number: true, signed: true, text: true, flag: true}.orList()
	aWhere = &form{entries: &form{number: true, signed: true, text: true, flag: true, items: aMatch.items, entries: &form{}}}
)

var traceKeys = []key{
	{"file", aText, "The trace, relative to the scenario."},
	{"kind", wordForm(trace.KindNames()...), "What the file holds."},
	{"column", aColumn, "The name or number of the column to read."},
	{"unit", aText, "The unit of that column."},
	{"size_column", aColumn, "The column of packet sizes."},
	{"size", aNumber, "One size for every packet."},
	{"size_unit", aText, "The unit of size_column or size."},
	{"time_column", aColumn, "The column of the times of counts or frames."},
	{"time_unit", aText, "The unit of time_column."},
	{"interval", aNumber, "The time that a row covers."},
	{"frame_rate", aText, `Such as "25 /s".`},
	{"cumulative", aFlag, "The counts are a running total."},
	{"where", aWhere, `Keeps only the rows with these values: { src = "10.0.0.1" }.`},
	{"packet", aFlag, "Makes each row a packet."},
	{"pace", &form{number: true, flag: true}, `Spreads a row's cells: "none", "even" or a rate.`},
	{"align", aFlag, "Whether it keeps its offset from the other traces."},
	{"decimal", wordForm(".", ","), "The decimal mark, where the file leaves it in doubt."},
	{"date_order", wordForm(trace.DateOrderNames()...), "The order of a date, where the file leaves it in doubt."},
}
