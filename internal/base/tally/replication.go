// Package tally holds the raw counts of one replication: what the engine hands to the
// statistics, and what a run folder stores.
package tally

import "context"

// Plan is a model made ready to simulate.
type Plan struct {
	Slots, Warmup int64
	// Replay is set when recorded sources play once from their start, not from random offsets.
	Replay bool
	// TooShort is set when a warning says that the run or its warm-up is too short for the model.
	TooShort bool
	// Work is about how many hops one replication takes.
	Work     float64
	Places   []Place
	Warnings []string
	// RareEffort, if above 0, scales the effort of rare-event simulation, its pilot runs included.
	// It may be set until the first replication starts.
	RareEffort float64
	// Replicate runs the replication with that index, counted from 0; the same index always
	// gives the same counts. Calls may overlap. progress, unless nil, is told now and then
	// what further share of the replication is done.
	Replicate func(ctx context.Context, index int, progress func(share float64)) (*Replication, error)
}

// Place is a whole node (no Flow), a port or a queue (Node "sw:3", "sw:3:voice" or "link:voice",
// no Flow), a flow at a node, or a flow end to end (no Node). A plan lists each node, then its
// ports, each before its queues, then its flows; last come the flows end to end.
type Place struct{ Node, Flow string }

// Replication is what one replication counted in its measured slots.
type Replication struct {
	// Hops counts every cell offered to a node, warm-up included.
	Hops int64
	// Counts has one entry for each of the plan's Places.
	Counts []Counts
	// Rare is empty unless the model asks for rare-event estimates.
	Rare []RareLoss
}

// Counts describes the cells that arrived at one place in the measured slots, each followed
// until it left. Those offered are Lost + Delivered.
type Counts struct {
	Lost, Delivered int64
	// Stranded counts the delivered cells that in truth still waited, in a starved queue, when the
	// replication gave up on them. Their delays are unknown, so the place's delays are too low.
	Stranded int64 `json:",omitzero"`
	// Tagged counts the cells, among those delivered, that a policer marked. Only its place has any.
	// TagEpisodes counts their clumps, as LossEpisodes does.
	Tagged, TagEpisodes int64 `json:",omitzero"`
	// LossEpisodes counts the clumps that the losses came in: losses closer together than the
	// memory of the queue and its sources are one.
	LossEpisodes int64
	// Delay counts the delivered cells by their delay, rounded up to whole slots.
	Delay                Histogram
	DelaySum, DelaySumSq float64 // not rounded
	// Occupancy counts the slots by the number of cells held. Only nodes, ports and queues have it.
	Occupancy Histogram
	// CellSlots is the sum over the slots of the cells held.
	CellSlots float64
	// Gaps is nil unless departures are measured.
	Gaps *Gaps
	// Packets is nil but for a flow of packets, end to end.
	Packets *Packets `json:",omitzero"`
}

// Packets describes the packets that were born in the measured slots.
type Packets struct {
	// Lost counts those that lost any cell, and Complete the others, which had Cells in all.
	Lost, Complete, Cells int64
	// Delay counts the complete packets by the time from birth to the departure of their last
	// cell, rounded up to whole slots.
	Delay                Histogram
	DelaySum, DelaySumSq float64 // not rounded
}

// Gaps describes the times between successive departures.
type Gaps struct {
	Count  int64
	Powers [4]float64 // the sums of gap, gap², gap³ and gap⁴
	// Lag1 is the sum, over the Count gaps, of each gap times the one before it.
	Lag1 float64
}
