package quantity

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/text"
)

var unary = map[string]func(float64) float64{
	"abs": math.Abs, "sqrt": math.Sqrt, "exp": math.Exp, "ln": math.Log, "log2": math.Log2, "log10": math.Log10,
	"round": math.Round,
	"floor": func(x float64) float64 { return math.Floor(Snap(x)) },
	"ceil":  func(x float64) float64 { return math.Ceil(Snap(x)) },
}

func apply(name string, arguments []float64) (float64, error) {
	function, known := unary[name]
	switch {
	case name == "min":
		return slices.Min(arguments), nil
	case name == "max":
		return slices.Max(arguments), nil
	case name == "mod" && len(arguments) == 2: // never negative, so that mod(i - 1, N) goes round a ring
		return arguments[0] - arguments[1]*math.Floor(Snap(arguments[0]/arguments[1])), nil
	case name == "mod":
		return 0, errors.New("mod takes two numbers: write mod(a, b)")
	case !known:
		names := append(slices.Sorted(maps.Keys(unary)), "min", "max", "mod")
		return 0, fmt.Errorf("unknown function %q: %s", name, text.Hint(name, names))
	case len(arguments) > 1:
		return 0, fmt.Errorf("%s takes one number: write decimals with a point", name)
	}
	return function(arguments[0]), nil
}

// Snap returns the whole number that x misses only by rounding, as 0.1*3*10 does, or else x.
func Snap(x float64) float64 {
	if whole := math.Round(x); math.Abs(x-whole) <= 1e-13*math.Abs(x) {
		return whole
	}
	return x
}
