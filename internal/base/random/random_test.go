package random

import (
	"crypto/sha256"
	"math"
	"math/big"
	"math/bits"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

func TestSequenceIsPinned(t *testing.T) {
	s := New(1, 0, "source/a")
	got := []uint64{s.Uint64(), s.Uint64(), s.Uint64()}
	if want := []uint64{0xdb1d38db03316342, 0xe838031f496a784d, 0xf1b210951ddac766}; !slices.Equal(got, want) {
		t.Errorf("got %#x, want %#x: stored runs can no longer be continued", got, want)
	}
}

// The reference is PCG XSL RR 128/64 from its definition, in big integers.
func TestStreamIsPCGSeededWithAllOfAHash(t *testing.T) {
	sum := sha256.Sum256([]byte("\x00\x00\x00\x00\x00\x00\x00\x07\x00\x00\x00\x00\x00\x00\x00\x03name"))
	state := new(big.Int).SetBytes(sum[:16])
	multiplier, _ := new(big.Int).SetString("2360ed051fc65da44385df649fccf645", 16)
	increment, _ := new(big.Int).SetString("5851f42d4c957f2d14057b7ef767814f", 16)
	s := New(7, 3, "name")
	for range 100 {
		state.Mul(state, multiplier).Add(state, increment).Mod(state, new(big.Int).Lsh(big.NewInt(1), 128))
		high := new(big.Int).Rsh(state, 64).Uint64()
		low := new(big.Int).And(state, new(big.Int).SetUint64(math.MaxUint64)).Uint64()
		if got, want := s.Uint64(), bits.RotateLeft64(high^low, -int(high>>58)); got != want {
			t.Fatalf("got %#x, want %#x", got, want)
		}
	}
}

func requireFit(t *testing.T, seen, expected []float64) {
	t.Helper()
	if p := (distuv.ChiSquared{K: float64(len(seen) - 1)}).Survival(stat.ChiSquare(seen, expected)); !(p > 1e-4) {
		t.Errorf("chi-squared p = %g\nseen     %v\nexpected %v", p, seen, expected)
	}
}

func TestExpIsExponentialIntoItsTail(t *testing.T) {
	const bins, width = 110, 0.1 // the ziggurat's tail starts at 7.7
	s, draws := New(1, 0, "exp"), make([]float64, 4_000_001)
	for _, fill := range []func(){func() { FillExp(s, draws) }, func() {
		for i := range draws {
			draws[i] = s.Exp()
		}
	}} {
		fill()
		seen, expected := make([]float64, bins+1), make([]float64, bins+1)
		for _, x := range draws {
			seen[min(int(x/width), bins)]++
		}
		for i := range expected {
			if expected[i] = float64(len(draws)) * math.Exp(-width*float64(i)); i < bins {
				expected[i] *= 1 - math.Exp(-width)
			}
		}
		requireFit(t, seen, expected)
		if r := stat.Correlation(draws[1:], draws[:len(draws)-1], nil); !(math.Abs(r) < 4.5/math.Sqrt(float64(len(draws)))) {
			t.Errorf("neighbours have a correlation of %v", r)
		}
	}
}

func TestFill32IsUniformInEveryFourNeighbours(t *testing.T) {
	draws, seen := make([]uint32, 100_003), make([]float64, 256)
	Fill32(New(1, 0, "bits"), draws)
	for d := draws; len(d) >= 4; d = d[4:] {
		seen[d[0]>>30|d[1]>>30<<2|d[2]>>30<<4|d[3]>>30<<6]++
	}
	requireFit(t, seen, slices.Repeat([]float64{25_000.0 / 256}, 256))
}

func TestAliasDrawsByWeight(t *testing.T) {
	weights := []float64{0, 10, 0.01, 4, 0, 1, 1, 3.99}
	table, s := NewAlias(weights), New(1, 0, "alias")
	seen, expected := make([]float64, len(weights)), make([]float64, len(weights))
	const draws = 400_000
	for range draws {
		seen[table.Pick(s.Uint64())]++
	}
	for i, w := range weights {
		expected[i] = draws * w / 20
	}
	requireFit(t, seen, expected)
}

func TestErlangHasTheGammaLaw(t *testing.T) {
	const bins, draws = 40, 100_000
	for _, n := range []float64{1, 2, 7, 500} {
		sums, seen := slices.Repeat([]float64{n}, draws), make([]float64, bins)
		Erlangs(New(1, 0, "erlang"), sums)
		for _, sum := range sums {
			seen[min(int(bins*distuv.Gamma{Alpha: n, Beta: 1}.CDF(sum)), bins-1)]++
		}
		requireFit(t, seen, slices.Repeat([]float64{draws / bins}, bins))
	}
}
