// Package sources holds the traffic models. Each one generates cells for the
// simulator and describes itself, as a Markov chain where it can, to the solvers.
// All times are in slots and all rates in cells per slot.
package sources

import (
	"fmt"

	"github.com/atmsim/atmsim/internal/base/random"
)

// Source is a traffic model. Implement it to plug in traffic of your own.
// Both methods may be called from several goroutines at once.
type Source interface {
	// Describe checks the parameters and returns the traits of one copy.
	Describe() (Traits, error)
	// Start returns a generator of the merged cells of that many independent copies, in
	// their stationary state. It is called only on a source that Describe accepts.
	Start(copies int, stream *Stream) Generator
}

// Generator produces one replication's cells, a block of slots at a time.
type Generator interface {
	// Fill appends the arrival times of the next block's cells to times, in rising order.
	// Times count from the start of the block and lie in (0, slots]. A slotted source
	// gives the whole numbers 1 to slots, once for each cell of a batch.
	Fill(times []float64, slots int) []float64
}

// PacketGenerator is the Generator of a source whose Traits have Packets. A replication calls only
// one of its methods.
type PacketGenerator interface {
	Generator
	// FillPackets is Fill with one time, and one size in cells, for each packet.
	FillPackets(times []float64, sizes []int32, slots int) ([]float64, []int32)
}

// Stream is a flow's private random numbers. Its methods are Uint64, Float64 (uniform
// between 0 and 1), IntN(n) and Exp (exponential with mean 1). A generator that draws from
// nothing else is reproducible.
type Stream = random.Stream

// NewStream returns the stream of that seed, with which to test a source.
func NewStream(seed uint64) *Stream { return random.New(seed, 0, "source") }

// Traits is what the simulator and the solvers need to know about one copy of a source.
// Only Load is required.
type Traits struct {
	// Load is the mean number of cells per slot.
	Load float64
	// Continuous is set when cells arrive between slot boundaries.
	Continuous bool
	// TimeScale is about how many slots the source takes to forget its state.
	TimeScale float64
	// Variance is the long-run variance of the number of cells in n slots, divided by n.
	Variance float64
	// Peak is about how many cells a slot holds while the source is at its busiest.
	Peak float64
	// Length is the number of slots in one pass of a recorded source; 0 for a model.
	Length int64
	// Clock, if above 0, is shared by recordings that were made together. They get the same random numbers.
	Clock int
	// Chain describes a slotted source exactly, and Modulated a continuous one.
	// A source that these and the fields below do not describe is simulated but not solved.
	Chain     *Chain
	Modulated *Modulated
	// OnOff describes a source of evenly spaced cells. Together, if above 0, is the number of those
	// that share their periods.
	OnOff    *OnOff
	Together int
	// Offset is the phase of a periodic source, where that is set and not random.
	Offset *float64
	// Packets is set when the cells come in packets. The other fields still count cells.
	Packets *PacketTraits
}

// PacketTraits describes a source of packets.
type PacketTraits struct {
	// Events describes the source with each packet counted as one cell.
	Events Traits
	// Size is the law of a packet's cells. Only in a recording do sizes depend on anything.
	Size Batch
}

// Replayer is a recorded source, whose Traits have a Length. A run of one replication
// with no slots given plays it once from its beginning, through Replay and not Start.
type Replayer interface {
	// Replay is Start for a generator that falls silent after one pass.
	Replay(copies int, stream *Stream) Generator
}

// ParamError reports a parameter that no source of its kind can have.
type ParamError struct {
	Key     string // the scenario key
	Problem string // what is wrong, and how to mend it
}

// Error returns "key: problem".
func (e *ParamError) Error() string { return e.Key + ": " + e.Problem }

func badParam(key, format string, args ...any) error {
	return &ParamError{Key: key, Problem: fmt.Sprintf(format, args...)}
}

// checkProbability is written so that NaN fails it, as the other checks here are.
func checkProbability(key string, p float64) error {
	if p >= 0 && p <= 1 {
		return nil
	}
	return badParam(key, "%g is not a probability: give a number from 0 to 1", p)
}

// maxCells bounds the cells that one copy sends in a slot on average, or in one batch.
const maxCells = 1e6

func checkRate(key string, rate float64) error {
	if rate >= 0 && rate <= maxCells {
		return nil
	}
	return badParam(key, "%g per slot is out of range: give a rate from 0 to %g", rate, maxCells)
}
