package sources

import (
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/atmsim/atmsim/internal/base/random"
)

// never is a wait, in slots or trials, longer than any run. It is finite so that it can
// be multiplied by 0 and converted to an integer.
const never = 1e18

// exponentials hands out a stream's exponential numbers, which are cheaper drawn in bulk.
type exponentials struct {
	stream *Stream
	left   int // at the end of drawn
	drawn  [bulkDraws]float64
}

const bulkDraws = 128

func (e *exponentials) next() float64 {
	if e.left == 0 {
		e.refill()
	}
	e.left--
	return e.drawn[^e.left&(bulkDraws-1)]
}

// rest returns the numbers that are next, one at least, for a tight loop. The caller takes those
// that it uses off left.
func (e *exponentials) rest() []float64 {
	if e.left == 0 {
		e.refill()
	}
	return e.drawn[bulkDraws-e.left:]
}

//go:noinline
func (e *exponentials) refill() {
	random.FillExp(e.stream, e.drawn[:])
	e.left = bulkDraws
}

// meanWait returns 1/rate, short of never by enough to multiply an exponential number.
func meanWait(rate float64) float64 {
	if rate < 1000/never {
		return never / 1000
	}
	return 1 / rate
}

// trials is a sequence of Bernoulli trials, drawn as the geometric gaps between its successes.
type trials struct {
	chance, perSuccess float64
	failures           int64 // to pass over before the next success
}

func newTrials(chance float64, exp *exponentials) trials {
	if chance == 0 {
		return trials{}
	}
	perSuccess := meanWait(random.Hazard(chance))
	return trials{chance, perSuccess, int64(exp.next() * perSuccess)}
}

// batchSampler draws the sizes of one Batch law, given that the batch is not empty.
type batchSampler struct {
	fixed int          // the size, where there is no table and no mean
	table random.Alias // sizes from 0
	again bool         // geometric: the table's last entry means "that many less one, and draw again"
	mean  float64      // of a law too wide for a table
	law   batchLaw
}

const maxBatchTable = 512

func newBatchSampler(b Batch) batchSampler {
	reach := b.Reach(1e-20)
	if b.law <= lawFixed || b.law == lawGeometric && b.mean == 1 {
		return batchSampler{fixed: reach}
	}
	if b.pmf == nil && b.mean > maxBatchTable/4 {
		return batchSampler{mean: b.mean, law: b.law}
	}
	s := batchSampler{again: b.law == lawGeometric}
	if s.again {
		reach = b.Reach(1e-2) + 1
	}
	weights := make([]float64, reach+1)
	for k := 1; k <= reach; k++ {
		weights[k] = b.Prob(k)
	}
	if s.again {
		weights[reach] *= b.mean
	}
	s.table = random.NewAlias(weights)
	return s
}

func (s *batchSampler) draw(stream *Stream) int {
	if s.fixed > 0 {
		return s.fixed
	}
	return s.drawVarying(stream)
}

func (s *batchSampler) drawVarying(stream *Stream) int {
	switch {
	case s.table != nil:
		size := s.table.Pick(stream.Uint64())
		if s.again && size == len(s.table)-1 {
			return size - 1 + s.draw(stream)
		}
		return size
	case s.law == lawGeometric:
		return 1 + int(stream.Exp()/random.Hazard(1/s.mean))
	case s.law == lawPoisson: // with so large a mean it is never empty
		return int(distuv.Poisson{Lambda: s.mean, Src: stream}.Rand())
	}
	return s.fixed
}

func appendCopies[T any](list []T, item T, n int) []T {
	for range n {
		list = append(list, item)
	}
	return list
}
