package check

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// simulation is the method of a figure that is not one of an analytic method.
const simulation = "simulation"

// figure is one row of a figures file.
type figure struct {
	model int // the index of its point in the scenario
	quantity
	method string
	// printed and reference are what the value should be. One of them may be nil.
	printed, reference *target
	// status is Misprint or Unreproduced where printed is known not to hold, and else empty.
	status       Verdict
	source, note string
}

// first returns the printed figure, or without one the reference.
func (f figure) first() *target { return cmp.Or(f.printed, f.reference) }

// target is a figure as it was written, with what is known of its error.
type target struct {
	number
	halfWidth *number // of its 95% interval
	// slack is half a unit of the last digit, unless a tolerance was given in its place.
	slack float64
}

// allowance is how far from the figure the true value may lie.
func (t *target) allowance() float64 {
	if t.halfWidth == nil {
		return t.slack
	}
	return 2*t.halfWidth.value + t.slack
}

// meets reports whether some value from lo to hi is within the allowance.
func (t *target) meets(lo, hi float64) bool {
	reach := t.allowance() + 1e-12*math.Abs(t.value)
	return lo <= t.value+reach && hi >= t.value-reach
}

func (t *target) String() string {
	switch {
	case t == nil:
		return ""
	case t.halfWidth == nil:
		return t.text
	}
	return t.text + " ± " + t.halfWidth.text
}

// number is a value with the text that it was read from.
type number struct {
	text      string
	value     float64
	halfDigit float64
	percent   bool
}

var numberForm = regexp.MustCompile(`^[-+]?(?:\d+\.?(\d*)|\.(\d+))(?:[eE]([-+]?\d{1,3}))?$`)

func parseNumber(text string, decimalComma bool) (number, error) {
	plain := strings.NewReplacer("−", "-", " ", "", "\u00a0", "", "\u202f", "", "_", "").Replace(text)
	if decimalComma && !strings.Contains(plain, ".") {
		plain = strings.Replace(plain, ",", ".", 1)
	}
	n := number{text: plain}
	plain, n.percent = strings.CutSuffix(plain, "%")
	parts := numberForm.FindStringSubmatch(plain)
	value, err := strconv.ParseFloat(plain, 64)
	switch {
	case parts == nil && strings.ContainsAny(text, "±+"):
		return n, fmt.Errorf("%q is not a number: put the half-width in a column of its own", text)
	case parts == nil || err != nil:
		return n, fmt.Errorf("%q is not a number: write it as 1234.5, 1.2e-5 or 3%%, with no unit and no comma between thousands", text)
	}
	exponent, _ := strconv.Atoi(parts[3]) // 0 where there is none
	if n.percent {
		value, exponent = value/100, exponent-2
	}
	// Zero has no last digit: half a unit of "0" would let any loss below a half pass.
	if n.value = value; value != 0 {
		n.halfDigit = math.Pow10(exponent-len(parts[1])-len(parts[2])) / 2
	}
	return n, nil
}
