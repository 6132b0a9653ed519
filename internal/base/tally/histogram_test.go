package tally

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/internal/base/proptest"
)

func TestBinsTileTheValuesFinely(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		value := rapid.Int64Range(1, 1<<rapid.IntRange(1, 50).Draw(t, "bits")).Draw(t, "value")
		top, below := BinTop(Bin(value)), BinTop(Bin(value)-1)
		if value > top || value <= below || top-value > value/4096 || value <= ExactBins && top != value {
			t.Fatalf("%d falls in the bin (%d, %d]", value, below, top)
		}
	})
}

func TestCounterKeepsExactSumsPastTheExactBins(t *testing.T) {
	var c Counter
	for _, value := range []int64{3, ExactBins, ExactBins + 1, 1_000_001} {
		c.Count(value)
	}
	h, n, sum, sumSq := c.Totals()
	const edge = float64(ExactBins)
	if n != 4 || sum != 3+2*edge+1+1_000_001 || sumSq != 9+edge*edge+(edge+1)*(edge+1)+1_000_001*1_000_001 {
		t.Errorf("n = %d, sum = %v, sum of squares = %v", n, sum, sumSq)
	}
	if len(h) != Bin(1_000_001)+1 || h[3] != 1 || h[ExactBins] != 1 || h[ExactBins+1] != 1 {
		t.Errorf("the histogram has %d bins, and not the expected counts", len(h))
	}
}
