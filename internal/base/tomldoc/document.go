// Package tomldoc reads TOML into a tree that knows its lines and its order. Keys match in any
// letter case, and what the TOML library would let through or crash on is refused before it.
package tomldoc

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"
)

// Kind is the type of a Value.
type Kind int

// The kinds of value.
const (
	Table Kind = iota
	List
	Integer
	Float
	Text
	Bool
	Date
)

func (k Kind) String() string {
	return [...]string{"a table", "a list", "a number", "a number", "text", "true or false", "a date"}[k]
}

// Value is a value with its place in the file.
type Value struct {
	Kind    Kind
	Name    string // the key as it was written; "" for an item of a list
	Line    int
	Number  float64 // of an Integer or a Float
	Integer int64
	Text    string
	Bool    bool
	Items   []*Value // of a List or a Table, in file order
	// Paired marks a list such as [1,5, 2,5], whose numbers may have been meant to have decimal commas.
	Paired bool

	offset  int
	byKey   map[string]*Value
	implied bool // a table that only the heading of one within it has named so far
}

// Get returns a table's value for key, which is in lower case, or nil.
func (v *Value) Get(key string) *Value { return v.byKey[key] }

// Size counts the values in the tree, with long text as several.
func (v *Value) Size() int {
	size := 1 + len(v.Text)/8
	for _, item := range v.Items {
		size += item.Size()
	}
	return size
}

// Error is a fault in the TOML.
type Error struct {
	Line         int
	Key, Problem string
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s: %s", e.Line, e.Key, e.Problem) }

// Parse reads UTF-8 text whose lines end in "\n". Its errors are of type *Error.
func Parse(text string) (*Value, error) {
	root, folded, err := scan(text)
	if err != nil {
		return nil, err
	}
	var decoded map[string]any
	if _, err := toml.Decode(folded, &decoded); err != nil {
		syntax, _ := errors.AsType[toml.ParseError](err)
		problem := cmp.Or(syntax.Message, err.Error())
		if strings.Contains(problem, "escape") || strings.Contains(problem, "hexadecimal") {
			problem += ": put text that holds a backslash in 'single quotes'"
		}
		return nil, &Error{syntax.Position.Line, syntax.LastKey, "not valid TOML: " + problem}
	}
	return root.fill(decoded), nil
}

// child returns what the scan found under key, or a value that has only its parent's place.
func (v *Value) child(key string) *Value {
	if v.byKey[key] == nil {
		if v.byKey == nil {
			v.byKey = make(map[string]*Value)
		}
		v.byKey[key] = &Value{Name: key, Line: v.Line, offset: v.offset}
	}
	return v.byKey[key]
}

// fill gives the outline that the scan made the values that the library decoded.
func (v *Value) fill(decoded any) *Value {
	switch d := decoded.(type) {
	case map[string]any:
		v.Kind, v.Items = Table, nil
		for key, item := range d {
			v.Items = append(v.Items, v.child(key).fill(item))
		}
		slices.SortFunc(v.Items, func(a, b *Value) int {
			return cmp.Or(cmp.Compare(a.offset, b.offset), cmp.Compare(a.Name, b.Name))
		})
	case []map[string]any:
		fillList(v, d)
	case []any:
		fillList(v, d)
	case int64:
		v.Kind, v.Integer, v.Number = Integer, d, float64(d)
	case float64:
		v.Kind, v.Number = Float, d
	case string:
		v.Kind, v.Text = Text, d
	case bool:
		v.Kind, v.Bool = Bool, d
	default:
		v.Kind = Date
	}
	return v
}

func fillList[T any](v *Value, decoded []T) {
	for len(v.Items) < len(decoded) {
		v.Items = append(v.Items, &Value{Line: v.Line})
	}
	v.Kind, v.Items = List, v.Items[:len(decoded)]
	for i, item := range decoded {
		v.Items[i].fill(item)
	}
}

// NewTable returns a table that is in no file. The names of its items are in lower case.
func NewTable(items ...*Value) *Value {
	table := &Value{Items: items, byKey: make(map[string]*Value)}
	for _, item := range items {
		table.byKey[item.Name] = item
	}
	return table
}
