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
	draws := make([]float64, 8_000_000)
	FillExp(New(1, 0, "exp"), draws)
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
	single := New(1, 0, "exp")
	for i, want := range draws[:10_000] {
		if got := single.Exp(); got != want {
			t.Fatalf("draw %d: Exp gives %v, FillExp %v", i, got, want)
		}
	}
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
		s, seen := New(1, 0, "erlang"), make([]float64, bins)
		for range draws {
			seen[min(int(bins*distuv.Gamma{Alpha: n, Beta: 1}.CDF(Erlang(s, n))), bins-1)]++
		}
		requireFit(t, seen, slices.Repeat([]float64{draws / bins}, bins))
	}
}
