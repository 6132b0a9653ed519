package tally

// RareLoss is one replication's rare-event estimate at one place.
type RareLoss struct {
	Place int     // an index into the plan's Places
	Loss  float64 // an unbiased estimate of the cell loss ratio
}
