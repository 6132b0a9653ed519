// Package text formats what people read: numbers, tables, hints and shell commands.
package text

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Number writes x to that many significant digits, without trailing zeros: 0.0123, 1234.5, 1.2e-9.
// It never rounds away whole units below ten million.
func Number(x float64, digits int) string {
	if x == 0 {
		return "0"
	}
	if !finite(x) {
		return fmt.Sprint(x)
	}
	if needsExponent(x) {
		return scientific(x, digits)
	}
	return trimZeros(strconv.FormatFloat(x, 'f', max(digits-1-magnitude(x), 0), 64))
}

func scientific(x float64, digits int) string {
	mantissa, power, _ := strings.Cut(strconv.FormatFloat(x, 'e', digits-1, 64), "e")
	exponent, _ := strconv.Atoi(power)
	return fmt.Sprintf("%se%d", trimZeros(mantissa), exponent)
}

// Beside writes x to one digit more than an estimate with that interval, and to at least four.
func Beside(x float64, lo, hi *float64) string {
	if x == 0 || lo == nil || hi == nil {
		return Number(x, 5)
	}
	if negligible((*hi-*lo)/2, x) {
		return Number(x, 6)
	}
	return Number(x, max(magnitude(x)-magnitude((*hi-*lo)/6)+2, 4))
}

// Exact writes the shortest text that reads back as x.
func Exact(x float64) string {
	if size := math.Abs(x); x == 0 || size >= 1e-4 && size < 1e15 {
		return strconv.FormatFloat(x, 'f', -1, 64)
	}
	return strconv.FormatFloat(x, 'e', -1, 64)
}

// Estimate writes a mean to the digits that its interval supports: "3.505 ± 0.008",
// "(1.23 ± 0.04)e-5" or, where the interval is lopsided, "2e-7 [4e-8, 1e-6]". Without an
// interval, or with one of next to no width, it is the mean alone.
func Estimate(mean float64, lo, hi *float64) string {
	if lo == nil || hi == nil {
		return Number(mean, 5)
	}
	below, above := mean-*lo, *hi-mean
	half := (below + above) / 2
	switch {
	case !finite(half) || negligible(half, mean):
		return Number(mean, 6)
	case max(below, above) > 1.25*min(below, above):
		digits := max(2, magnitude(max(math.Abs(mean), half))-magnitude(half)+1)
		return fmt.Sprintf("%s [%s, %s]", Number(mean, digits), Number(*lo, digits), Number(*hi, digits))
	}
	if size := max(math.Abs(mean), half); needsExponent(size) {
		exponent := magnitude(size)
		scale := math.Pow(10, float64(exponent))
		return fmt.Sprintf("(%s)e%d", plusMinus(mean/scale, half/scale), exponent)
	}
	return plusMinus(mean, half)
}

// negligible is true of a half-width that is no more than the rounding of whole counts.
func negligible(half, mean float64) bool { return half <= min(2e-6*math.Abs(mean), 1e-4) }

// plusMinus keeps two digits of a half-width that starts below 3, and else one.
func plusMinus(mean, half float64) string {
	decimals := max(-magnitude(half/3), 0)
	if math.Abs(mean) < math.Pow10(-decimals)/2 {
		mean = 0 // and not -0.000
	}
	return fmt.Sprintf("%.*f ± %.*f", decimals, mean, decimals, half)
}

// Count writes n with its thousands apart: 2,000,000.
func Count(n int64) string {
	text := strconv.FormatInt(n, 10)
	for i := len(text) - 3; i > 0 && text[i-1] != '-'; i -= 3 {
		text = text[:i] + "," + text[i:]
	}
	return text
}

// Counted writes "1 row" or "2,000 rows".
func Counted[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Count(int64(n)) + " " + noun
}

// Rough is Counted, but rounds a million or more: "3.2e7 cells".
func Rough(n int64, noun string) string {
	if n < 1e6 {
		return Counted(n, noun)
	}
	return scientific(float64(n), 2) + " " + noun + "s"
}

// Percent writes a share to two digits: 0.0123 is "1.2%".
func Percent(share float64) string { return Number(100*share, 2) + "%" }

// SignedPercent writes a relative error: "+1.2%", "-0.03%".
func SignedPercent(share float64) string {
	switch size := math.Abs(share); {
	case size < 5e-5:
		return "0.00%"
	case size < 0.01:
		return fmt.Sprintf("%+.2f%%", 100*share)
	case size < 0.1:
		return fmt.Sprintf("%+.1f%%", 100*share)
	case share >= 10:
		return "×" + Number(share+1, 2)
	}
	return fmt.Sprintf("%+.0f%%", 100*share)
}

// Duration writes a time to three digits, in the unit that suits it: "9.56 µs".
func Duration(seconds float64) string {
	for _, unit := range []struct {
		name    string
		seconds float64
	}{{"ns", 1e-9}, {"µs", 1e-6}, {"ms", 1e-3}} {
		if seconds != 0 && math.Abs(seconds) < 999.5*unit.seconds {
			return Number(seconds/unit.seconds, 3) + " " + unit.name
		}
	}
	return Number(seconds, 3) + " s"
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

func needsExponent(x float64) bool { return math.Abs(x) < 1e-3 || math.Abs(x) >= 1e7 }

// magnitude is the power of ten of x's first digit.
func magnitude(x float64) int { return int(math.Floor(math.Log10(math.Abs(x)) + 1e-12)) }

func trimZeros(decimal string) string {
	if !strings.Contains(decimal, ".") {
		return decimal
	}
	return strings.TrimSuffix(strings.TrimRight(decimal, "0"), ".")
}
