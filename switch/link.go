package switching

import (
	"math"
	"math/bits"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/internal/base/random"
)

// starts are the boundaries ⌈k × slots / cells⌉ at which an output of rate cells / slots may pick
// a cell. They are worked out in whole numbers, so that they never drift.
type starts struct{ cells, slots divisor }

// divisor divides by multiplying with its reciprocal, which is several times as fast.
type divisor struct{ value, reciprocal uint64 }

func newDivisor(value int64) divisor { return divisor{uint64(value), math.MaxUint64 / uint64(value)} }

// into returns ⌊n / d⌋. The product is at most one too low.
func (d divisor) into(n uint64) int64 {
	quotient, _ := bits.Mul64(n, d.reciprocal)
	return int64(quotient + (d.value-1-(n-quotient*d.value))>>63)
}

func startsOf(node Node) []starts {
	all := make([]starts, node.Outputs())
	for output := range all {
		cells, slots := quantity.Fraction(node.OutputRate(output))
		all[output] = starts{newDivisor(cells), newDivisor(slots)}
	}
	return all
}

// first returns the k of the first start that is not before boundary t, which is at least 1.
func (s *starts) first(t int64) int64 { return s.slots.into(uint64(t-1)*s.cells.value) + 1 }

// at returns the boundary of start k.
func (s *starts) at(k int64) int64 { return s.cells.into(uint64(k)*s.slots.value + s.cells.value - 1) }

// after returns the start that comes n after the first one from boundary t on.
func (s *starts) after(t, n int64) int64 {
	return s.at(s.first(t) + n)
}

// server draws how many starts a cell takes to leave, which has the law of a coin at each.
type server struct {
	stream      *random.Stream // nil where a cell always leaves at once
	extraPerExp float64
}

func newServer(node Node, wiring cell.Wiring) server {
	if node.Service == 0 || node.Service == 1 {
		return server{}
	}
	return server{wiring.Stream("service"), 1 / random.Hazard(node.Service)}
}

func (s *server) attempts() int64 {
	if s.stream == nil {
		return 1
	}
	return s.draw()
}

func (s *server) draw() int64 { return 1 + int64(s.stream.Exp()*s.extraPerExp) }
