package tomldoc

import (
	"fmt"
	"regexp"
	"strings"
)

// MaxDepth is the deepest that lists, tables and dotted keys may nest.
const MaxDepth = 16

// scanner outlines a document: its keys, lists and lines. It stops at the first fault, so the
// library never reads text whose nesting was not measured. Values are left to the library.
type scanner struct {
	tokens
	key string // the last one read, for errors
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
	return s.fail("nesting is deeper than the limit of %d: remove brackets or dots", MaxDepth)
}

// path reads a key, dotted or not, and returns its value under table and whether that is new.
func (s *scanner) path(table *Value, depth int) (v *Value, isNew bool, err error) {
	start := s.next
	var names []string
	for dotted := true; s.next.quoted() && dotted || s.next.word() && (dotted || s.next.text[0] == '.'); {
		part := s.takeAs(strings.ToLower(s.next.text))
		if dotted = strings.HasSuffix(part.text, "."); part.quoted() {
			names = append(names, strings.Trim(part.text, part.text[:1]))
		} else {
			names = append(names, strings.FieldsFunc(part.text, func(r rune) bool { return r == '.' })...)
		}
		if depth+len(names) > MaxDepth {
			return nil, false, s.tooDeep()
		}
	}
	if len(names) == 0 {
		return nil, false, s.fail("a key is missing before %q: write key = value", s.next.text)
	}
	if s.key = strings.Join(names, "."); strings.Contains(s.key, `\`) {
		return nil, false, s.fail("a key cannot hold a backslash: remove it")
	}
	v = table
	for _, name := range names {
		if v.Kind == List && len(v.Items) > 0 {
			v = v.Items[len(v.Items)-1]
		}
		key := strings.ToLower(name)
		isNew = v.Get(key) == nil
		if v = v.child(key); isNew {
			v.Name, v.Line, v.offset = name, start.line, start.offset
		}
	}
	return v, isNew, nil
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
	if err != nil {
		return nil, err
	}
	for range closing {
		if s.next.text != "]" {
			return nil, s.fail("the heading is not closed: end it with %s", closing)
		}
		s.take()
	}
	switch {
	case closing == "]" && isNew:
		return v, nil
	case !isNew && (closing == "]" || v.Kind != List):
		return nil, s.fail("is given twice, first on line %d: join the two, or head each of several with [[%s]]", v.Line, s.key)
	}
	v.Kind, v.Items = List, append(v.Items, &Value{Line: open.line})
	return v.Items[len(v.Items)-1], nil
}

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
	if s.atTightComma(written) {
		return s.decimalComma()
	}
	return nil
}

func (s *scanner) value(v *Value, depth int) error {
	switch {
	case depth > MaxDepth:
		return s.tooDeep()
	case s.next.text == "[":
		return s.list(v, depth+1)
	case s.next.text == "{":
		return s.inlineTable(v, depth+1)
	case s.next.word():
		return s.bareValue()
	case !s.next.quoted():
		return s.fail("a value is missing: give one, or remove the key")
	}
	if text := s.next.text; len(text) == 1 || text[len(text)-1] != text[0] {
		return s.fail("the text is not closed: end it with a straight %s", text[:1])
	}
	s.take()
	return nil
}

// bareValue matches a keyword, a number and, loosely, a date.
var bareValue = regexp.MustCompile(`^(true|false|[-+]?(inf|nan|0[xob][0-9a-f_]+|[\d_]+(\.[\d_]*)?(e[-+]?[\d_]+)?|\.\d+)|\d+[-:]\d+[-:][-+:.\dtz]+)$`)

func (s *scanner) bareValue() error {
	written := s.takeAs(strings.ToLower(s.next.text)).text
	if strings.ContainsAny(written, "“”„‘’«") {
		return s.fail(`curly quotes do not enclose text: use straight ones, "like these"`)
	}
	if s.next.word() || !bareValue.MatchString(strings.ToLower(written)) {
		if s.next.word() {
			written += " " + s.next.text
		}
		return s.fail("%q is not a plain number: put text, an expression or a number with a unit in quotes", written)
	}
	return nil
}

func isDigits(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

// atTightComma reports whether a comma comes next, with a whole number before it and a digit
// right after it, as in 0,5.
func (s *scanner) atTightComma(before token) bool {
	return s.next.text == "," && !s.next.spaced && isDigits(strings.TrimLeft(before.text, "+-")) &&
		s.at < len(s.text) && isDigits(s.text[s.at:s.at+1])
}

func (s *scanner) decimalComma() error {
	return s.fail("a comma cannot stand in a number: write a decimal point, as in 0.5, not a decimal comma, and _ between thousands")
}

func (s *scanner) skipLines() {
	for s.next.text == "\n" {
		s.take()
	}
}

// members reads what lies between a bracket and its closing one.
func (s *scanner) members(closing string, member func() error) error {
	open, key := s.take(), s.key
	for s.skipLines(); s.next.text != closing; s.skipLines() {
		if err := member(); err != nil {
			return err
		}
		s.key = key
		if s.skipLines(); s.next.text == "," {
			s.take()
		} else if s.next.text != closing {
			return &Error{open.line, key, fmt.Sprintf("the %s opened here lacks a comma or its closing %s before %q on line %d",
				open.text, closing, s.next.text, s.next.line)}
		}
	}
	s.take()
	return nil
}

func (s *scanner) inlineTable(v *Value, depth int) error {
	return s.members("}", func() error { return s.pair(v, depth) })
}

// list also refuses [0,5, 0,75], which is valid TOML for four whole numbers.
func (s *scanner) list(v *Value, depth int) error {
	var commas []byte // t for each tight comma, and s for each with a space after it
	line := s.next.line
	err := s.members("]", func() error {
		item, written := &Value{Line: s.next.line}, s.next
		if n := len(commas); n > 0 && commas[n-1] == 't' && len(written.text) > 1 && written.text[0] == '0' && isDigits(written.text) {
			return s.decimalComma()
		}
		v.Items = append(v.Items, item)
		err := s.value(item, depth)
		if s.atTightComma(written) {
			commas = append(commas, 't')
		} else if s.next.text == "," && strings.HasPrefix(s.text[s.at:], " ") {
			commas = append(commas, 's')
		}
		return err
	})
	if pattern := string(commas); err == nil && !strings.Contains(pattern, "tt") && strings.Contains(pattern, "t") && strings.Contains(pattern, "s") {
		return &Error{line, s.key, "the list seems to hold a decimal comma: write a decimal point, as in 0.5, or put a space after every comma"}
	}
	return err
}
