package sizing

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// Range is the param to vary, and the values that it may take.
type Range struct {
	Param string  `json:"param"`
	From  float64 `json:"from"`
	To    float64 `json:"to"`
	// Step is 0 where the scenario decides: whole numbers if it needs them, else any number.
	Step float64 `json:"step,omitempty"`
}

var withUnit = regexp.MustCompile(`\d\s*[a-zA-Zµ/]+\s*(\.\.|$)`)

// ParseRange reads "K=1..1000" or "rho=0.1..0.9:0.05".
func ParseRange(text string) (Range, error) {
	name, span, named := strings.Cut(text, "=")
	span, step, stepped := strings.Cut(span, ":")
	from, to, spans := strings.Cut(span, "..")
	r := Range{Param: strings.TrimSpace(name)}
	if !named || !spans || r.Param == "" {
		return r, errors.New("write a param and its range, as in K=1..1000 or rho=0.1..0.9:0.05")
	}
	var errs [3]error
	r.From, errs[0] = parseNumber(from)
	r.To, errs[1] = parseNumber(to)
	if stepped {
		r.Step, errs[2] = parseNumber(step)
	}
	switch err := cmp.Or(errs[:]...); {
	case err != nil && withUnit.MatchString(span):
		return r, fmt.Errorf(`%w; a unit goes in the scenario, as in buffer = "%s KB" or rate = "%[2]s Mbps"`, err, r.Param)
	case err != nil:
		return r, err
	case r.From >= r.To:
		return r, errors.New("the range must rise: put the smaller number first")
	case stepped && !(r.Step > 0 && r.Step <= tidy(r.To-r.From)):
		return r, errors.New("the step must be above 0 and within the range")
	case max(r.Step, r.To-r.From) < 1e-8*math.Abs(r.To) || stepped && r.Step < 1e-10*max(math.Abs(r.From), math.Abs(r.To)):
		return r, errors.New("the range or its step is too fine for the size of its numbers: widen it")
	}
	return r, nil
}

func parseNumber(text string) (float64, error) {
	text = strings.TrimSpace(text)
	x, err := strconv.ParseFloat(text, 64)
	if err != nil || !(math.Abs(x) <= 1e100) {
		return 0, fmt.Errorf("%q is not a number: write it as 1000, 0.25 or 1e-9", text)
	}
	return x, nil
}

func (r Range) String() string {
	text := fmt.Sprintf("%s=%s..%s", r.Param, plain(r.From), plain(r.To))
	if r.Step > 0 {
		text += ":" + plain(r.Step)
	}
	return text
}

func plain(x float64) string { return strconv.FormatFloat(x, 'g', 12, 64) }

// axis is the set of values that a search may try: every step from the lower end, or, with no
// step, the two ends and the numbers of so many significant digits between them.
type axis struct {
	from, to, step float64
	digits         int
}

// A simulation's noise hides the fourth digit, and each digit costs runs.
const solvedDigits, simulatedDigits = 4, 3

func newAxis(from, to, step float64) axis {
	if step > 0 {
		to = tidy(from + step*math.Floor((to-from)/step+1e-9))
	}
	return axis{from, to, step, solvedDigits}
}

// tidy removes the rounding noise of sums such as 0.1 + 0.2.
func tidy(x float64) float64 {
	x, _ = strconv.ParseFloat(plain(x), 64)
	return x
}

func (a axis) spacing(x float64) float64 {
	if a.step > 0 {
		return a.step
	}
	span := max(a.to-a.from, 1e-100)
	size := min(max(math.Abs(x), span*1e-9), span*10)
	return math.Pow10(int(math.Floor(math.Log10(size)+1e-12)) + 1 - a.digits)
}

// snap returns the value on the axis that is nearest to x.
func (a axis) snap(x float64) float64 {
	if x <= a.from || x >= a.to {
		return min(max(x, a.from), a.to)
	}
	origin, spacing := 0.0, a.spacing(x)
	if a.step > 0 {
		origin = a.from
	}
	return min(max(tidy(origin+spacing*math.Round((x-origin)/spacing)), a.from), a.to)
}

// next returns the neighbour of x in the direction +1 or -1, or x itself at an end.
func (a axis) next(x, direction float64) float64 {
	// Small steps, since the spacing shrinks tenfold below a power of ten.
	for step := a.spacing(x) / 16; x != a.end(direction); step *= 1.5 {
		if y := a.snap(x + direction*step); (y-x)*direction > 0 {
			return y
		}
	}
	return x
}

// stride returns the value about that far from x, and at least the neighbour.
func (a axis) stride(x, direction, distance float64) float64 {
	if y := a.snap(x + direction*distance); (y-x)*direction > 0 {
		return y
	}
	return a.next(x, direction)
}

func (a axis) end(direction float64) float64 {
	if direction > 0 {
		return a.to
	}
	return a.from
}

// between returns the value about that share of the way from x to y, if any lies strictly between.
func (a axis) between(x, y, share float64) (value float64, ok bool) {
	first, last := a.next(min(x, y), +1), a.next(max(x, y), -1)
	return min(max(a.snap(x+share*(y-x)), first), last), first < max(x, y)
}
