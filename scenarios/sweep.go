package scenarios

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/internal/base/tomldoc"
)

// readRange lists the values of { from, to, step }.
func (t *table) readRange() (choices []*tomldoc.Value) {
	defer t.close()
	from, to := t.number("from", quantity.Plain), t.number("to", quantity.Plain)
	if !t.has("step") && (from != math.Floor(from) || to != math.Floor(to)) {
		t.lacks("step", "only a range of whole numbers may leave it out")
	}
	step := t.numberOr("step", quantity.Plain, "1")
	const rounding = 1e-9 // of a step
	steps := math.Floor((to-from)/step + rounding)
	switch {
	case step == 0 || steps < 0:
		t.fail("step", "a step of %g never leads from %g to %g: give one of the right sign, and not 0", step, from, to)
	case !(steps < maxPoints):
		t.fail("step", "the sweep has more than the limit of %d points: use a larger step", maxPoints)
	}
	if t.err != nil {
		return nil
	}
	// Decimal arithmetic makes the third step of 0.1 the 0.3 that a user would type.
	exact, stride := decimal(from), decimal(step)
	for range int(steps) + 1 {
		x, _ := exact.Float64()
		if math.Abs(x-to) <= rounding*math.Abs(step) && len(choices) > 0 {
			x = to
		}
		choices = append(choices, &tomldoc.Value{Kind: tomldoc.Float, Number: x, Line: t.value.Line})
		exact.Add(exact, stride)
	}
	return choices
}

func decimal(x float64) *big.Rat {
	exact, _ := new(big.Rat).SetString(strconv.FormatFloat(x, 'g', -1, 64))
	return exact
}

var (
	// zeroLed matches 0,05 and 1,000, which nobody means as a list.
	zeroLed = regexp.MustCompile(`\d,0\d`)
	// commaFractions matches 0,5 and 0,5,0,75, which may be lists of whole numbers.
	commaFractions = regexp.MustCompile(`^0,\d+(, ?0,\d+)*$`)
)

// holdsFraction reports whether any number written in v is not whole.
func holdsFraction(v *tomldoc.Value) bool {
	return v.Number != math.Floor(v.Number) || slices.ContainsFunc(v.Items, holdsFraction)
}

// parseSetting reads a value of Options.Set as the entry of [params] that stands in for old.
func parseSetting(text string, old *tomldoc.Value) (*tomldoc.Value, error) {
	expression := func(name, text string) *tomldoc.Value {
		return &tomldoc.Value{Kind: tomldoc.Text, Name: name, Text: strings.TrimSpace(text)}
	}
	if zeroLed.MatchString(text) {
		return nil, errors.New("a comma separates the values of a list: write a decimal point, as in 0.05, and no commas between thousands")
	}
	switch {
	case commaFractions.MatchString(text) && holdsFraction(old):
		return nil, fmt.Errorf("%s seems to hold a decimal comma: write a decimal point, as in 0.5, or [%[1]s] for a list", text)
	case strings.Contains(text, "="):
		return nil, errors.New("names a second param: give each its own --set")
	case strings.Contains(text, ":") && !strings.Contains(text, ".."):
		return nil, errors.New("a range is from..to:step: write it like 0.1..0.7:0.1")
	}
	if from, rest, isRange := strings.Cut(text, ".."); isRange {
		to, step, hasStep := strings.Cut(rest, ":")
		if strings.HasPrefix(to, ".") {
			return nil, errors.New("a range has two dots: write it like 0.1..0.7:0.1")
		}
		keys := []*tomldoc.Value{expression("from", from), expression("to", to)}
		if hasStep {
			keys = append(keys, expression("step", step))
		}
		return tomldoc.NewTable(keys...), nil
	}
	text = strings.TrimSpace(text)
	if strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]") {
		text = text[1 : len(text)-1]
	}
	list, depth, start := &tomldoc.Value{Kind: tomldoc.List}, 0, 0
	for i, r := range text {
		switch {
		case r == '(':
			depth++
		case r == ')':
			depth--
		case r == ',' && depth == 0:
			list.Items, start = append(list.Items, expression("", text[start:i])), i+1
		}
	}
	list.Items = append(list.Items, expression("", text[start:]))
	return list, nil
}
