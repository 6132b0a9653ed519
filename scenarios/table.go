package scenarios

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/internal/base/repeat"
	"github.com/atmsim/atmsim/internal/base/tomldoc"
)

// reader reads one point of a sweep. It keeps its first error and gives zeros after it, so
// that the code for a table reads as a list of its keys.
type reader struct {
	*file
	point *paramSet
	link  quantity.Link
	// cellBytes is what a cell takes on a link and in a buffer; link counts only its payload.
	cellBytes float64
	// overheadBytes is added to a packet before it is cut into cells.
	overheadBytes float64
	warnings      []string
	// nodeNames holds those read so far, and budget what repetitions may still make.
	nodeNames map[string]bool
	budget    repeat.Budget
	err       *Error
}

// table is a TOML table being read. Its known keys are those of its keys that it has been asked for, which
// may depend on the others.
type table struct {
	*reader
	value *tomldoc.Value
	label string
	keys  []key
	known []string
	// params are the file's, and where repeated is set, the indices of each too.
	params   quantity.Params
	repeated bool
	// writtenAs gives, for a key of the model, the key of the file that it came from.
	writtenAs map[string]string
	// lacking is the error of a missing key, which a misspelt key would explain.
	lacking *Error
	// partial is set when not all keys could be asked for.
	partial bool
	// nested is set for a table within a node or a flow, and otherSources for a flow.
	nested       bool
	otherSources []sourceKind
	// trace is what a flow says about its trace, if it has one.
	trace *traceRequest
}

func (r *reader) open(value *tomldoc.Value, label string, keys []key) *table {
	return &table{reader: r, value: cmp.Or(value, &tomldoc.Value{}), label: label, keys: keys, params: r.point}
}

// within opens a table that lies in this one.
func (t *table) within(value *tomldoc.Value, label string, keys []key) *table {
	inner := t.open(value, label, keys)
	inner.params, inner.repeated, inner.nested = t.params, t.repeated, t.label != ""
	return inner
}

// formOf panics for a key that is not listed, so that the reader cannot take one that the schema lacks.
func (t *table) formOf(key string) *form {
	listed := findKey(t.keys, key)
	if listed == nil {
		panic("scenarios: the key " + key + " is read, but not listed in keys.go or sourceKinds")
	}
	return listed.form
}

// get returns the value of key, or nil.
func (t *table) get(key string) *tomldoc.Value {
	if !slices.Contains(t.known, key) {
		t.formOf(key)
		t.known = append(t.known, key)
	}
	return t.value.Get(key)
}

// has reports whether any of the keys is given.
func (t *table) has(keys ...string) (given bool) {
	for _, key := range keys {
		given = t.get(key) != nil || given
	}
	return given
}

// need is get for a key that has no default.
func (t *table) need(key string) *tomldoc.Value {
	t.needs(key, "add it to this table")
	return t.get(key)
}

func (t *table) needs(key, mend string) {
	if !t.has(key) {
		t.lacks(key, mend)
	}
}

func (t *table) lacks(key, mend string) {
	if t.err == nil {
		t.fail(key, "is missing: %s", mend)
		t.lacking = t.err
	}
}

// either returns the index of the one group of keys that the table uses, or -1 after an error.
func (t *table) either(mend string, groups ...[]string) (chosen int) {
	chosen = -1
	for i, keys := range groups {
		if !t.has(keys...) {
			continue
		}
		if chosen >= 0 {
			t.fail(t.firstGiven(keys), "cannot stand beside %s: %s", t.firstGiven(groups[chosen]), mend)
		}
		chosen = i
	}
	if chosen < 0 {
		t.lacks(groups[0][0], mend)
	}
	return chosen
}

func (t *table) firstGiven(keys []string) string {
	return keys[slices.IndexFunc(keys, func(key string) bool { return t.has(key) })]
}

// standsFor sends the model's errors about modelKey to the key that the user wrote.
func (t *table) standsFor(written, modelKey string) {
	if t.writtenAs == nil {
		t.writtenAs = make(map[string]string)
	}
	t.writtenAs[modelKey] = written
}

func (t *table) fail(key, format string, args ...any) {
	t.failAt(nil, key, fmt.Errorf(format, args...))
}

// warn notes a value that is valid, but probably not what was meant.
func (t *table) warn(key, format string, args ...any) {
	t.warnings = append(t.warnings, joinKey(t.label, key)+": "+fmt.Sprintf(format, args...))
}

// failAt records an error in the value at, which may be an item of key's list or nil.
func (t *table) failAt(at *tomldoc.Value, key string, err error) {
	if t.err != nil {
		return
	}
	if placed, ok := errors.AsType[*Error](err); ok {
		t.err = placed
		return
	}
	key = cmp.Or(t.writtenAs[key], key)
	at = cmp.Or(at, t.value.Get(key), t.value)
	t.err = &Error{File: t.name, Line: at.Line, Key: joinKey(t.label, key), Problem: err.Error(), cause: err}
}

func (t *table) failWith(f *fault) {
	if f != nil && t.err == nil {
		t.fail(f.key, "%s", f.problem)
		if name := t.value.Get("name"); f.key == "name" && t.repeated && name != nil && !strings.Contains(name.Text, "{") {
			t.err.Problem += `; under each, put the indices in the name, as in "n{i}"`
		}
		if listed := findKey(t.keys, f.key); listed != nil && listed.form.share {
			if percent, may := t.asPercentage(f.key); may && percent <= 100 {
				t.err.Problem += fmt.Sprintf(`; for a percentage, write "%g%%"`, percent)
			}
		}
		t.err.cause = f.cause
	}
}

// is reports whether v is given and of that kind; want says what to give if it is another.
func (t *table) is(v *tomldoc.Value, kind tomldoc.Kind, key, want string) bool {
	if v != nil && v.Kind != kind {
		t.failAt(v, key, fmt.Errorf("is %v: give %s", v.Kind, want))
	}
	return v != nil && v.Kind == kind
}

// sub opens the table under key, which is empty if it is not given.
func (t *table) sub(key, example string) *table {
	v := t.get(key)
	if !t.is(v, tomldoc.Table, key, "a table, such as "+example) {
		v = nil
	}
	return t.within(v, joinKey(t.label, key), t.formOf(key).keys)
}

// subs returns the tables in the list under key, each as many times as it is repeated. It labels
// them by their place in the file.
func (t *table) subs(key, example string, most int, label func(index int) string) (tables []*table) {
	want := "a list of tables, written as " + example
	list, keys := t.get(key), t.formOf(key).items.keys
	if !t.is(list, tomldoc.List, key, want) {
		return nil
	}
	for i, item := range list.Items {
		if !t.is(item, tomldoc.Table, key, want) {
			continue
		}
		written := t.within(item, label(i), keys)
		if findKey(keys, "each") == nil || !written.has("each") {
			tables = append(tables, written)
			continue
		}
		copies, err := t.budget.Each(item, t.params)
		if err == nil && len(tables)+len(copies) > most {
			err = fmt.Errorf("makes %d in all, more than the limit of %d: use shorter ranges", len(tables)+len(copies), most)
		}
		if err != nil {
			written.failAt(nil, "each", err)
			return nil
		}
		for _, params := range copies {
			repeated := *written
			repeated.params, repeated.repeated, repeated.known = params, true, slices.Clone(written.known)
			tables = append(tables, &repeated)
		}
	}
	return tables
}
