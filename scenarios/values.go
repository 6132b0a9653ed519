package scenarios

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/internal/base/repeat"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/internal/base/tomldoc"
)

// text returns "" for a key that is not given.
func (t *table) text(key string) string {
	if v := t.get(key); t.is(v, tomldoc.Text, key, "text in quotes") {
		return v.Text
	}
	return ""
}

// named is text in which, under each, an {expression} is worked out.
func (t *table) named(key string) string { return t.workedOut(t.get(key), key, t.text(key)) }

func (t *table) workedOut(at *tomldoc.Value, key, text string) string {
	if !t.repeated {
		return text
	}
	name, err := repeat.Name(text, t.params)
	if err != nil {
		t.failAt(at, key, err)
	}
	return name
}

func (t *table) flag(key string) bool {
	v := t.get(key)
	return t.is(v, tomldoc.Bool, key, "true or false, with no quotes") && v.Bool
}

// keyword is a word as it is compared: in any case, and with _ or a space for a hyphen.
func keyword(word string) string {
	return strings.ReplaceAll(strings.ReplaceAll(strings.ToLower(strings.TrimSpace(word)), "_", "-"), " ", "-")
}

// says reports whether key holds that word.
func (t *table) says(key, word string) bool {
	v := t.get(key)
	return v != nil && v.Kind == tomldoc.Text && keyword(v.Text) == word
}

// choice returns the index of key's word among those listed for it. The first is the default.
func (t *table) choice(key string) int { return t.choose(t.get(key), key) }

func (t *table) choose(v *tomldoc.Value, key string) int {
	if v == nil {
		return 0
	}
	words := t.formOf(key).words
	if !t.is(v, tomldoc.Text, key, "one of "+strings.Join(words, ", ")+", in quotes") {
		return 0
	}
	i := slices.Index(words, keyword(v.Text))
	if i < 0 {
		t.failAt(v, key, fmt.Errorf("%q is not known: %s", v.Text, text.Hint(v.Text, words)))
	}
	return max(i, 0)
}

// items returns the items of a list, where a single value will do for a list of one.
func items(v *tomldoc.Value) []*tomldoc.Value {
	switch {
	case v == nil:
		return nil
	case v.Kind == tomldoc.List:
		return v.Items
	}
	return []*tomldoc.Value{v}
}

// evaluate returns a number, or the value of an expression with its unit.
func evaluate(v *tomldoc.Value, params quantity.Params) (float64, quantity.Unit, error) {
	switch {
	case v.Kind == tomldoc.Text:
		x, unit, err := quantity.Evaluate(v.Text, params)
		if err != nil {
			err = fmt.Errorf("in %.80q, %w", v.Text, err)
		}
		return x, unit, err
	case v.Kind == tomldoc.List:
		return 0, quantity.Unit{}, fmt.Errorf("is a list: give one number; to sweep it, put the list under [params] and its name here")
	case v.Kind != tomldoc.Integer && v.Kind != tomldoc.Float:
		return 0, quantity.Unit{}, fmt.Errorf("is %v: give a number", v.Kind)
	case math.IsNaN(v.Number) || math.IsInf(v.Number, 0):
		return 0, quantity.Unit{}, fmt.Errorf("%s is not a finite number: give one", strings.ToLower(fmt.Sprint(v.Number)))
	}
	return v.Number, quantity.Unit{}, nil
}

// unitOf returns what the unit of a key measures. What is wrong with its value is said when that is read.
func (t *table) unitOf(key string) quantity.Kind {
	if v := t.get(key); v != nil {
		if _, unit, err := evaluate(v, t.params); err == nil {
			return unit.Kind()
		}
	}
	return quantity.Plain
}

var errPercentage = errors.New(`is a percentage of nothing: say of what, as in "80% * K"`)

func isPercentage(v *tomldoc.Value) bool {
	return strings.HasSuffix(strings.TrimSpace(v.Text), "%") && !strings.Contains(v.Text, "*")
}

// quantity returns v in slot units, with the unit that it was written in; 0 if v is nil.
func (t *table) quantity(v *tomldoc.Value, key string, kind quantity.Kind) (float64, quantity.Unit) {
	if v == nil || t.err != nil {
		return 0, quantity.Unit{}
	}
	x, unit, err := evaluate(v, t.params)
	if err == nil {
		x, err = unit.Convert(x, kind, t.link)
	}
	if err == nil && isPercentage(v) && kind != quantity.Plain && kind != quantity.CellRate && kind != quantity.Frequency {
		err = errPercentage
	}
	if err != nil {
		t.failAt(v, key, kind.Mend(err))
	}
	return x, unit
}

// number reads a key that must be given.
func (t *table) number(key string, kind quantity.Kind) float64 {
	x, _ := t.quantity(t.need(key), key, kind)
	return x
}

// numberOr reads a key whose default is written as a user would write it.
func (t *table) numberOr(key string, kind quantity.Kind, otherwise string) float64 {
	if t.has(key) {
		return t.number(key, kind)
	}
	x, _ := t.quantity(&tomldoc.Value{Kind: tomldoc.Text, Text: otherwise, Line: t.value.Line}, key, kind)
	return x
}

// positive returns 0, the model's way to ask for the default, only if the key is not given.
func (t *table) positive(key string, kind quantity.Kind) float64 {
	x, _ := t.quantity(t.get(key), key, kind)
	if t.has(key) && x <= 0 {
		t.fail(key, "%g is out of range: give a number above 0", x)
	}
	return x
}

// whole returns 0 for a key that is not given. A physical time goes to the nearest slot.
func (t *table) whole(key string, kind quantity.Kind, least, most int64) int64 {
	if !t.has(key) {
		return 0
	}
	if isPercentage(t.get(key)) {
		t.failAt(nil, key, errPercentage)
	}
	x, unit := t.quantity(t.get(key), key, kind)
	if x = quantity.Snap(x); unit.Physical() {
		x = math.Round(x)
	}
	if x != math.Floor(x) {
		t.failWith(&fault{key: key, problem: fmt.Sprintf("%v is not a whole number: give one, or use round(…)", x), cause: ErrNotWhole})
	}
	if !(x >= float64(least) && x <= float64(most)) {
		t.fail(key, "%.15g is out of range: give %d to the limit of %d", x, least, most)
		return 0
	}
	return int64(x)
}

// vector reads a list of numbers that must be given.
func (t *table) vector(key string, kind quantity.Kind) []float64 {
	return t.row(t.need(key), key, kind)
}

func (t *table) row(v *tomldoc.Value, key string, kind quantity.Kind) []float64 {
	return listOf(t, v, key, "a list of numbers, such as [0.2, 0.8]", func(item *tomldoc.Value) float64 {
		x, _ := t.quantity(item, key, kind)
		return x
	})
}

// matrix reads a list of rows that must be given.
func (t *table) matrix(key string, kind quantity.Kind) [][]float64 {
	return t.rows(t.need(key), key, kind)
}

func (t *table) rows(v *tomldoc.Value, key string, kind quantity.Kind) [][]float64 {
	const want = "a matrix as a list of rows, such as [[0.9, 0.1], [0.2, 0.8]]"
	return listOf(t, v, key, want, func(item *tomldoc.Value) []float64 {
		t.is(item, tomldoc.List, key, want)
		return t.row(item, key, kind)
	})
}

func listOf[T any](t *table, v *tomldoc.Value, key, want string, read func(*tomldoc.Value) T) []T {
	if !t.is(v, tomldoc.List, key, want) {
		return nil
	}
	if len(v.Items) == 0 {
		t.failAt(v, key, fmt.Errorf("is empty: give %s", want))
	}
	list := make([]T, len(v.Items))
	for i, item := range v.Items {
		list[i] = read(item)
	}
	return list
}
