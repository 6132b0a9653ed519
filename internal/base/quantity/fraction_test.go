package quantity

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/internal/base/proptest"
)

func TestFractionFindsTheRatioThatARateCameFrom(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		slots := rapid.Int64Range(1, 100_000).Draw(t, "slots")
		cells := rapid.Int64Range(1, slots).Draw(t, "cells")
		if p, q := Fraction(float64(cells) / float64(slots)); p*slots != q*cells {
			t.Fatalf("got %d/%d", p, q)
		}
		rate := rapid.Float64Range(1e-6, 1).Draw(t, "rate")
		if p, q := Fraction(rate); !(p >= 1 && p <= q && p < 1<<23 && math.Abs(float64(p)/float64(q)/rate-1) <= 1.2e-7) {
			t.Fatalf("got %d/%d", p, q)
		}
	})
}

func TestSizes(t *testing.T) {
	for written, want := range map[string]float64{"12 MB": 12e6, "256 KiB": 262144, "2 kB": 2000, "1 MiB": 1 << 20, "100 bytes": 100, "64 B": 64, "8 Mbit": 1e6} {
		x, unit, err := Evaluate(written, nil)
		if err == nil {
			x, err = unit.Convert(x, Bytes, Link{})
		}
		if err != nil || x != want {
			t.Errorf("%s is %v bytes, want %v: %v", written, x, want, err)
		}
	}
	if _, _, err := Evaluate("12 Mb", nil); err == nil {
		t.Error("Mb may be bits or bytes, and was taken")
	}
}
