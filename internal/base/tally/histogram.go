package tally

import "math/bits"

// Histogram counts whole numbers. Each value up to ExactBins has its own bin; above that,
// bins widen so as to stay within 1/4096 of their value, which bounds the memory.
type Histogram []int64

// ExactBins is the last bin whose index is the one value that it counts.
const ExactBins = 1 << exactBits

const (
	exactBits = 16
	fineBits  = 12
)

// Bin returns the index of the bin that counts value.
func Bin(value int64) int {
	if value <= ExactBins {
		return int(value)
	}
	octave := bits.Len64(uint64(value-1)) - 1
	fine := int((value-1)>>(octave-fineBits)) - 1<<fineBits
	return ExactBins + 1 + (octave-exactBits)<<fineBits + fine
}

// BinTop returns the largest value that a bin counts.
func BinTop(bin int) int64 {
	if bin <= ExactBins {
		return int64(bin)
	}
	wide := bin - ExactBins - 1
	octave, fine := exactBits+wide>>fineBits, wide%(1<<fineBits)
	return int64(1<<fineBits+fine+1) << (octave - fineBits)
}

// Add counts value n more times.
func (h *Histogram) Add(value, n int64) {
	bin := Bin(value)
	h.extend(bin + 1)
	(*h)[bin] += n
}

// Merge adds the counts of other.
func (h *Histogram) Merge(other Histogram) {
	h.extend(len(other))
	for bin, n := range other {
		(*h)[bin] += n
	}
}

func (h *Histogram) extend(bins int) {
	if bins > len(*h) {
		*h = append(*h, make(Histogram, bins-len(*h))...)
	}
}
