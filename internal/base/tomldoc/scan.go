package tomldoc

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/BurntSushi/toml"
)

// Past these limits the library would take seconds, or all the memory, or overflow the stack.
const (
	maxDepth    = 16 // of lists, tables and dotted keys
	maxKeyBytes = 128
	maxValues   = 600_000
)

// scanner outlines a document: its keys, lists and lines. It stops at the first fault, so the
// library never reads text whose nesting was not measured. Values are left to the library.
type scanner struct {
	tokens
	key    string // the last one read, for errors
	values int
}

// scan returns the outline, and the text with its keys and keywords in lower case.
func scan(text string) (root *Value, folded string, err error) {
	s := &scanner{tokens: tokens{text: text, line: 1}}
	s.take()
	root = &Value{}
	for table := root; s.next.text != ""; s.take() {
		switch s.key = ""; s.next.text {
		case "\n":
		case "[":
			table, err = s.header(root)
		default:
			err = s.pair(table, 1)
		}
		if err == nil && s.next.text != "\n" && s.next.text != "" {
			err = s.fail("%q is out of place: give one key = value on a line, and put text in quotes", s.next.text)
		}
		if err != nil {
			return nil, "", err
		}
	}
	return root, s.copied.String(), nil
}

func (s *scanner) fail(format string, args ...any) error {
	return &Error{s.next.line, s.key, fmt.Sprintf(format, args...)}
}

func (s *scanner) tooDeep() error {
	return s.fail("nesting is deeper than the limit of %d: remove brackets or dots", maxDepth)
}

func (s *scanner) count(values int) error {
	if s.values += values; s.values > maxValues {
		return s.fail("the file has more than the limit of %d values: use fewer nodes, flows or list items", maxValues)
	}
	return nil
}

// path reads a key, dotted or not, and returns its value under table and whether that is new.
func (s *scanner) path(table *Value, depth int) (v *Value, isNew bool, err error) {
	start := s.next
	var names []string
	for dotted := true; s.next.quoted() && dotted || s.next.word() && (dotted || s.next.text[0] == '.'); {
		if dotted = strings.HasSuffix(s.next.text, "."); s.next.quoted() {
			name, folded := unquoteKey(s.next.text)
			names = append(names, name)
			s.takeAs(folded)
		} else {
			names = append(names, strings.FieldsFunc(s.takeAs(strings.ToLower(s.next.text)).text, func(r rune) bool { return r == '.' })...)
		}
		if depth+len(names) > maxDepth {
			return nil, false, s.tooDeep()
		}
	}
	if len(names) == 0 {
		return nil, false, s.fail("a key is missing before %q: write key = value", s.next.text)
	}
	if s.key = strings.Join(names, "."); len(s.key) > maxKeyBytes {
		return nil, false, s.fail("a key has at most %d bytes: rename it", maxKeyBytes)
	}
	if err := s.count(len(names) - 1); err != nil {
		return nil, false, err
	}
	v = table
	for i, name := range names {
		if v.Kind == List && len(v.Items) > 0 {
			v = v.Items[len(v.Items)-1]
		}
		key := strings.ToLower(name)
		isNew = v.Get(key) == nil
		if v = v.child(key); isNew {
			v.Name, v.Line, v.offset, v.implied = name, start.line, start.offset, i < len(names)-1
		}
	}
	return v, isNew, nil
}

// unquoteKey returns a quoted key's name, and the key in lower case. One that is not valid is left
// for the library to refuse.
func unquoteKey(written string) (name, folded string) {
	if written[0] == '\'' || !strings.Contains(written, `\`) {
		return strings.TrimSuffix(written[1:], written[:1]), strings.ToLower(written)
	}
	var decoded struct{ Key string }
	if _, err := toml.Decode("key = "+written, &decoded); err != nil {
		return written, written
	}
	for _, r := range strings.ToLower(decoded.Key[:min(len(decoded.Key), maxKeyBytes)]) {
		folded += fmt.Sprintf(`\U%08x`, r)
	}
	return decoded.Key, `"` + folded + `"`
}

func (s *scanner) twice(first *Value) error {
	return s.fail("is given twice, first as %q on line %d: keep one of them", first.Name, first.Line)
}

// header reads [table] or [[table]], and returns the table that the next keys go in.
func (s *scanner) header(root *Value) (*Value, error) {
	open, closing := s.take(), "]"
	if s.next.text == "[" {
		s.take()
		closing = "]]"
	}
	v, isNew, err := s.path(root, 1)
	if err = cmp.Or(err, s.count(1)); err != nil {
		return nil, err
	}
	for range closing {
		if s.next.text != "]" {
			return nil, s.fail("the heading is not closed: end it with %s", closing)
		}
		s.take()
	}
	switch {
	case closing == "]" && (isNew || v.implied):
		v.implied = false
		return v, nil
	case !isNew && (closing == "]" || v.Kind != List):
		return nil, s.fail("is given twice, first on line %d: join the two, or head each of several with [[%s]]", v.Line, s.key)
	}
	v.Kind, v.Items = List, append(v.Items, &Value{Line: open.line})
	return v.Items[len(v.Items)-1], nil
}

var numberedKey = regexp.MustCompile(`^[\w.-]+[ \t]*=`)

func (s *scanner) pair(table *Value, depth int) error {
	v, isNew, err := s.path(table, depth)
	switch {
	case err != nil:
		return err
	case s.next.text != "=":
		return s.fail("= is missing after the key: write key = value, or start a comment with #")
	case !isNew:
		return s.twice(v)
	}
	s.take()
	written := s.next
	if err := s.value(v, depth+strings.Count(s.key, ".")); err != nil {
		return err
	}
	// In an inline table, the next key may be a number.
	if s.atTightComma(written) && !numberedKey.MatchString(s.text[s.at:]) {
		return s.decimalComma()
	}
	return nil
}
