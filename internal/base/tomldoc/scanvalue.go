package tomldoc

import (
	"fmt"
	"regexp"
	"strings"
)

func (s *scanner) value(v *Value, depth int) error {
	switch err := s.count(1); {
	case err != nil:
		return err
	case depth > maxDepth:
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
var bareValue = regexp.MustCompile(`^(true|false|[-+]?(inf|nan|0[xob][0-9a-f_]+|[\d_]+(\.[\d_]*)?(e[-+]?[\d_]+)?|\.\d+)|\d+[-:]\d[-+:.\dtz]+)$`)

var localDate = regexp.MustCompile(`^\d{4}-\d\d-\d\d$`)

func (s *scanner) bareValue() error {
	written := s.takeAs(strings.ToLower(s.next.text)).text
	if s.next.word() && localDate.MatchString(written) && bareValue.MatchString(strings.ToLower(s.next.text)) { // its time, after a space
		written += "t" + s.takeAs(strings.ToLower(s.next.text)).text
	}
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

// list also refuses [0,5, 0,75], which nobody means as four whole numbers.
func (s *scanner) list(v *Value, depth int) error {
	var commas []byte // t for each tight comma, and s for each with a space after it
	line, fractions := s.next.line, true
	err := s.members("]", func() error {
		item, written := &Value{Line: s.next.line}, s.next
		if n := len(commas); n > 0 && commas[n-1] == 't' && len(written.text) > 1 && written.text[0] == '0' && isDigits(written.text) {
			return s.decimalComma()
		}
		if len(v.Items)%2 == 0 {
			fractions = fractions && written.text == "0"
		} else {
			fractions = fractions && written.text != "0"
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
	v.Paired = len(commas) > 1 && len(commas) == len(v.Items)-1 && string(commas)+"s" == strings.Repeat("ts", len(v.Items)/2)
	if err == nil && v.Paired && fractions {
		return &Error{line, s.key, "the list seems to hold a decimal comma: write a decimal point, as in 0.5, or put a space after every comma"}
	}
	return err
}
