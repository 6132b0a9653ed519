// Package repeat works out a scenario's repetitions: the indices of each, the {expressions} in names,
// and runs of hops such as "n{1..N}".
package repeat

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/internal/base/tomldoc"
)

// ErrTooLarge is the error of a Budget that is spent.
var ErrTooLarge = errors.New("repeats more than the limit allows: use shorter ranges")

// Budget is how many more values the repetitions may make. It keeps a slip in a range from costing hours.
type Budget int

func (b *Budget) spend(values int) error {
	if *b -= Budget(values); *b < 0 {
		return ErrTooLarge
	}
	return nil
}

// index is the params around it, and one more.
type index struct {
	outer quantity.Params
	name  string
	value float64
}

// With returns the params with one more, which hides any of that name.
func With(outer quantity.Params, name string, value float64) quantity.Params {
	return &index{outer, name, value}
}

func (x *index) Names() []string {
	if x.outer == nil {
		return []string{x.name}
	}
	return append(slices.Clip(x.outer.Names()), x.name)
}

// Value matches in any letter case, but keeps the n and N of n = "1..N" apart.
func (x *index) Value(name string) (float64, bool, error) {
	if name == x.name || strings.EqualFold(name, x.name) && (x.outer == nil || !slices.Contains(x.outer.Names(), name)) {
		return x.value, true, nil
	} else if x.outer == nil {
		return 0, false, nil
	}
	return x.outer.Value(name)
}

// Each returns the params of each copy of a table: one for every combination of the indices under
// its key each, the last varying fastest. An index's range may use those before it.
func (b *Budget) Each(table *tomldoc.Value, params quantity.Params) ([]quantity.Params, error) {
	copies, each := []quantity.Params{params}, table.Get("each")
	if each == nil {
		return copies, nil
	} else if each.Kind != tomldoc.Table || len(each.Items) == 0 {
		return nil, errors.New(`names no index: write it like { i = "1..N" }`)
	}
	for _, entry := range each.Items {
		if !quantity.IsName(entry.Name) {
			return nil, fmt.Errorf("%q cannot be used in an expression: name it with letters, digits and _, starting with a letter", entry.Name)
		}
		var inner []quantity.Params
		for _, outer := range copies {
			values, err := b.valuesOf(entry, outer)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", entry.Name, err)
			}
			for _, value := range values {
				inner = append(inner, With(outer, entry.Name, value))
			}
		}
		copies = inner
	}
	return copies, b.spend(len(copies) * table.Size())
}

// valuesOf reads a range, a number, or a list of those.
func (b *Budget) valuesOf(v *tomldoc.Value, params quantity.Params) (values []float64, err error) {
	if err := b.spend(1); err != nil {
		return nil, err
	}
	switch v.Kind {
	case tomldoc.List:
		for _, item := range v.Items {
			more, err := b.valuesOf(item, params)
			if err != nil {
				return nil, err
			}
			values = append(values, more...)
		}
		return values, nil
	case tomldoc.Integer, tomldoc.Float:
		x, err := evaluate(fmt.Sprint(v.Number), nil)
		return []float64{x}, err
	case tomldoc.Text:
		if !strings.Contains(v.Text, "..") {
			x, err := evaluate(v.Text, params)
			return []float64{x}, err
		}
		r, err := parseRange(v.Text, params)
		if err == nil && r.step == 0 && r.to < r.from && r.fixedStart && r.fixedEnd {
			err = fmt.Errorf("%q is empty: to count down, write %q", v.Text, v.Text+":-1")
		}
		if err != nil {
			return nil, err
		}
		return b.list(r)
	}
	return nil, fmt.Errorf(`is %v: give a range such as "1..N" or "0..8:2", or a list of numbers`, v.Kind)
}

func evaluate(text string, params quantity.Params) (float64, error) {
	x, unit, err := quantity.Evaluate(text, params)
	if err == nil && unit != (quantity.Unit{}) {
		err = errors.New("a unit is out of place: give a plain number")
	}
	if err != nil {
		return 0, fmt.Errorf("in %.80q, %w", text, err)
	}
	return quantity.Snap(x), nil
}

// span is from..to:step. Its step is 0 if none is given.
type span struct {
	from, to, step       float64
	fixedStart, fixedEnd bool // written as numbers
}

func parseRange(text string, params quantity.Params) (r span, err error) {
	from, rest, _ := strings.Cut(text, "..")
	to, step, hasStep := strings.Cut(rest, ":")
	if strings.HasPrefix(to, ".") {
		return r, fmt.Errorf(`%q is no range: write it with two dots, like "1..N"`, text)
	}
	if r.from, err = evaluate(from, params); err == nil {
		r.to, err = evaluate(to, params)
	}
	if err == nil && hasStep {
		r.step, err = evaluate(step, params)
	}
	if err == nil && (hasStep && r.step == 0 || !hasStep && (r.from != math.Floor(r.from) || r.to != math.Floor(r.to))) {
		err = fmt.Errorf("%q runs from %g to %g: give whole numbers, with round(…) or floor(…), or a step that is not 0", text, r.from, r.to)
	}
	isNumber := func(text string) bool { return strings.Trim(text, " 0123456789") == "" }
	r.fixedStart, r.fixedEnd = isNumber(from), isNumber(to)
	return r, err
}

func (b *Budget) list(r span) ([]float64, error) {
	const rounding = 1e-9 // of a step
	if r.step == 0 {
		r.step = 1
	}
	n := int(min(max(math.Floor((r.to-r.from)/r.step+rounding)+1, 0), float64(*b)+1))
	// An index takes more memory than a value.
	if err := b.spend(4 * n); err != nil {
		return nil, err
	}
	values := make([]float64, n)
	for i := range values {
		values[i] = r.from + float64(i)*r.step
	}
	return values, nil
}

// Name works out each {expression} in the text.
func Name(text string, params quantity.Params) (string, error) {
	var name strings.Builder
	for {
		before, rest, opens := strings.Cut(text, "{")
		if name.WriteString(before); !opens {
			return name.String(), nil
		}
		expression, after, closes := strings.Cut(rest, "}")
		if !closes {
			return "", fmt.Errorf("a { in %.80q is not closed: add the }", text)
		} else if strings.Contains(expression, "..") {
			return "", fmt.Errorf("{%.80s} is a range, which only a hop may hold, and only one: repeat with each, and put its index here", expression)
		}
		x, err := evaluate(expression, params)
		if err != nil {
			return "", err
		}
		name.WriteString(written(x))
		text = after
	}
}

func written(x float64) string { return strconv.FormatFloat(x, 'g', 12, 64) }

// Hops returns the hops that one entry of a path stands for. isNode says whether a hop names a node.
//
// A run that ends below its start counts down, as "n{N..1}" does, unless it is one that a sweep has
// emptied: "n{2..N}" starts at a number and ends at an expression, and "n{i+1..N}" starts past the last node.
func (b *Budget) Hops(hop string, params quantity.Params, isNode func(hop string) bool) ([]string, error) {
	if !strings.Contains(hop, "{") || isNode(hop) {
		return []string{hop}, nil
	}
	dots := strings.Index(hop, "..")
	open, length := strings.LastIndexByte(hop[:max(dots, 0)], '{'), strings.IndexByte(hop[max(dots, 0):], '}')
	if open < 0 || length < 0 || strings.Contains(hop[open:dots], "}") {
		name, err := Name(hop, params)
		return []string{name}, err
	}
	r, err := parseRange(hop[open+1:dots+length], params)
	before, errBefore := Name(hop[:open], params)
	after, errAfter := Name(hop[dots+length+1:], params)
	if err := cmp.Or(err, errBefore, errAfter); err != nil {
		return nil, err
	}
	if r.step == 0 && r.to < r.from && (r.fixedEnd || !r.fixedStart) {
		if r.from > r.to+1 || isNode(before+written(r.from)+after) && isNode(before+written(r.to)+after) {
			r.step = -1
		}
	}
	values, err := b.list(r)
	hops := make([]string, len(values))
	for i, x := range values {
		hops[i] = before + written(x) + after
	}
	return hops, err
}
