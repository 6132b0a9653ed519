package quantity

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/atmsim/atmsim/internal/base/text"
)

// Params supplies the names that an expression may use. nil has none.
type Params interface {
	Names() []string
	// Value returns the param's value, and whether there is such a param.
	Value(name string) (value float64, known bool, err error)
}

const (
	maxDepth = 64 // of brackets, signs and powers
	maxBytes = 2000
)

var (
	numberPattern = regexp.MustCompile(`^(\d+(_\d+)*\.?\d*|\.\d+)([eE][-+]?\d+)?`)
	namePattern   = regexp.MustCompile(`^[\pL_][\pL\d_]*`)
	decimalComma  = regexp.MustCompile(`\d,\d`)
)

// IsName reports whether an expression can refer to a param of this name.
func IsName(name string) bool { return name != "" && namePattern.FindString(name) == name }

// Eval returns the value of the expression that text starts with, and the unit that follows it,
// if any. isUnit tells a unit such as "/s" from a division.
func Eval(text string, params Params, isUnit func(string) bool) (value float64, unit string, err error) {
	if len(text) > maxBytes {
		return 0, "", fmt.Errorf("the expression is longer than the limit of %d characters: split it into params", maxBytes)
	}
	p := parser{rest: strings.TrimSpace(strings.ReplaceAll(text, "−", "-")), params: params, isUnit: isUnit}
	value = p.sum()
	unit = strings.TrimSpace(p.rest)
	switch {
	case p.err != nil:
		return 0, "", p.err
	case strings.HasPrefix(unit, ",") && decimalComma.MatchString(text):
		return 0, "", errors.New("a comma cannot stand in a number: write a decimal point, as in 0.5, and no commas between thousands")
	case unit != "" && unit[0] != '/' && !namePattern.MatchString(unit):
		return 0, "", fmt.Errorf("%q is out of place: join the parts with + - * / or ^, and put a unit last", unit)
	case p.isParam(unit) && (!isUnit(unit) || linkSpeed.MatchString(unit) && slices.Contains(params.Names(), unit)):
		return 0, "", fmt.Errorf("an operator is missing: write *%s to multiply", unit)
	}
	return value, unit, nil
}

// parser descends through the grammar. After the first error it consumes nothing more.
type parser struct {
	rest   string
	params Params
	isUnit func(string) bool
	depth  int
	err    error
}

func (p *parser) fail(err error) float64 {
	if p.err == nil {
		p.err, p.rest = err, ""
	}
	return 0
}

func (p *parser) finite(x float64) float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return p.fail(errors.New("the result is not a finite number: look for a division by zero, or a root or logarithm of a negative number"))
	}
	return x
}

func (p *parser) take(token string) bool {
	rest, found := strings.CutPrefix(strings.TrimLeftFunc(p.rest, unicode.IsSpace), token)
	if found {
		p.rest = rest
	}
	return found
}

func (p *parser) sum() float64 {
	x := p.product()
	for {
		switch {
		case p.take("+"):
			x = p.finite(x + p.product())
		case p.take("-"):
			x = p.finite(x - p.product())
		default:
			return x
		}
	}
}

func (p *parser) product() float64 {
	x := p.signed()
	for {
		switch {
		case p.take("*"):
			x = p.finite(x * p.signed())
		case !p.atRateUnit() && p.take("/"):
			x = p.finite(x / p.signed())
		default:
			return x
		}
	}
}

// atRateUnit reports whether all that is left is a unit such as "/s".
func (p *parser) atRateUnit() bool {
	const longestUnit = 20
	unit := strings.TrimSpace(p.rest)
	name, isRate := strings.CutPrefix(unit, "/")
	if !isRate || len(unit) > longestUnit || !p.isUnit(unit) {
		return false
	}
	if !p.isParam(strings.TrimSpace(name)) {
		return true
	}
	if unit != p.rest && IsName(name) {
		p.fail(fmt.Errorf("%q may be a unit or a division by the param %s: rename the param", unit, name))
	}
	return false
}

func (p *parser) isParam(name string) bool {
	if p.params == nil || name == "" {
		return false
	}
	return slices.ContainsFunc(p.params.Names(), func(known string) bool { return strings.EqualFold(known, name) })
}

// signed reads a power with its sign: -2^2 is -4, and 2^3^2 is 512.
func (p *parser) signed() float64 {
	p.depth++
	defer func() { p.depth-- }()
	switch {
	case p.depth > maxDepth:
		return p.fail(fmt.Errorf("the expression nests deeper than the limit of %d: split it into params", maxDepth))
	case p.take("-"):
		return 0 - p.signed()
	case p.take("+"):
		return p.signed()
	}
	x := p.operand()
	if p.take("%") {
		x = p.percent(x)
	}
	if p.take("^") || p.take("**") {
		return p.finite(math.Pow(x, p.signed()))
	}
	return x
}

// percent returns exactly what the same share gives in decimals, which x / 100 need not.
func (p *parser) percent(x float64) float64 {
	if rest := strings.TrimSpace(p.rest); rest != "" && (rest[0] == '(' || numberPattern.MatchString(rest) || p.isParam(namePattern.FindString(rest))) {
		return p.fail(errors.New("% marks a percentage: for a remainder, write mod(a, b)"))
	}
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'f', -1, 64)+"e-2", 64)
	return x
}

func (p *parser) operand() float64 {
	if p.take("(") {
		return p.closed(p.sum())
	}
	p.rest = strings.TrimLeftFunc(p.rest, unicode.IsSpace)
	if digits := numberPattern.FindString(p.rest); digits != "" {
		p.rest = p.rest[len(digits):]
		x, _ := strconv.ParseFloat(strings.ReplaceAll(digits, "_", ""), 64) // too large a number is infinite
		return p.finite(x)
	}
	name := namePattern.FindString(p.rest)
	if name == "" && p.rest == "" {
		return p.fail(errors.New("a number or a param is missing at the end"))
	} else if name == "" {
		return p.fail(fmt.Errorf("a number or a param is missing before %q", p.rest))
	}
	if p.rest = p.rest[len(name):]; p.take("(") {
		return p.call(name)
	}
	return p.param(name)
}

func (p *parser) closed(x float64) float64 {
	if !p.take(")") {
		return p.fail(errors.New("a bracket is not closed: add the ), and write decimals with a point"))
	}
	return x
}

func (p *parser) param(name string) float64 {
	x, known, err := 0.0, false, error(nil)
	if p.params != nil {
		x, known, err = p.params.Value(name)
	}
	if !known && (p.params == nil || len(p.params.Names()) == 0) {
		err = fmt.Errorf("%q is not a number or a param: give a number, or define it under [params]", name)
	} else if !known {
		err = fmt.Errorf("unknown param %q: %s", name, text.Hint(name, p.params.Names()))
	}
	if err != nil {
		return p.fail(err)
	}
	return x
}

func (p *parser) call(name string) float64 {
	arguments := []float64{p.sum()}
	for p.take(",") {
		arguments = append(arguments, p.sum())
	}
	x, err := apply(strings.ToLower(name), arguments)
	if err != nil {
		return p.fail(err)
	}
	return p.closed(p.finite(x))
}
