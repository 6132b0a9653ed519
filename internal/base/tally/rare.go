package tally

// RareLoss is one replication's rare-event estimate at one place.
type RareLoss struct {
	Place int // an index into the plan's Places
	// Lost is an unbiased estimate of the cells lost per slot, and Offered of those offered.
	Lost, Offered float64
	// Squares sums the squares of the independent parts that Lost adds up, so that
	// Lost² / Squares is the number of paths that in effect carry the estimate.
	Squares float64
	// Unsettled bounds, on average, what Lost lacks because its queue started empty.
	Unsettled float64
	// Unseen is about the most that Lost may lack from cells of which the pilot run saw none lost.
	Unseen  float64 `json:",omitzero"`
	Outcome RareOutcome
	// Packets is set where the figures count a flow's packets, end to end, in place of cells.
	Packets bool `json:",omitzero"`
}

// RareOutcome says what became of an estimate. Run folders store the numbers.
type RareOutcome int

// The outcomes. The first four come with an estimate.
const (
	RareEstimated RareOutcome = iota
	// RareCutShort is a replication that was stopped because its paths multiplied without end.
	RareCutShort
	// RareFrozen is an estimate that misses the rare phases of periodic sources. Only the
	// folders of the first release hold it.
	RareFrozen
	// RareOverlooked is an estimate that seeks out the losses of only some of a switch's ports.
	RareOverlooked
	// RareCommon is a loss that plain simulation measures well.
	RareCommon
	// RareOutOfReach is a loss that is impossible, or below the range of the search.
	RareOutOfReach
	// RareNotFound is a loss that may be possible, but that the pilot run did not meet.
	RareNotFound
)
