package tomldoc

import (
	"strings"
	"unicode"
)

// token is a word, a quoted string, a line's end, or one of the marks in punctuation.
// Its text is "" at the end of the file.
type token struct {
	text         string
	line, offset int
	spaced       bool // white space comes before it
}

const punctuation = "[]{}=,\n"

func (t token) quoted() bool { return t.text != "" && (t.text[0] == '"' || t.text[0] == '\'') }
func (t token) word() bool {
	return t.text != "" && !t.quoted() && !strings.Contains(punctuation, t.text[:1])
}

// tokens cuts the text up, and copies what it passes, so that the library reads just what was checked.
type tokens struct {
	text   string
	at     int
	line   int
	next   token
	copied strings.Builder
}

// blank includes the no-break and zero-width spaces of text pasted from a web page.
func blank(r rune) bool { return r != '\n' && unicode.IsSpace(r) || r == '\u200b' || r == '\ufeff' }

// take copies the next token and returns it.
func (s *tokens) take() token { return s.takeAs(s.next.text) }

// takeAs is take, with other text in the copy.
func (s *tokens) takeAs(text string) token {
	taken := s.next
	if taken.spaced {
		s.copied.WriteByte(' ')
	}
	s.copied.WriteString(text)
	s.line += strings.Count(taken.text, "\n")
	rest := strings.TrimLeftFunc(s.text[s.at:], blank)
	if strings.HasPrefix(rest, "#") {
		rest = rest[lineLength(rest):]
	}
	offset := len(s.text) - len(rest)
	s.next = token{rest[:tokenLength(rest)], s.line, offset, offset > s.at}
	s.at = offset + len(s.next.text)
	return taken
}

func lineLength(text string) int {
	line, _, _ := strings.Cut(text, "\n")
	return len(line)
}

func tokenLength(text string) int {
	switch {
	case text == "":
		return 0
	case strings.Contains(punctuation, text[:1]):
		return 1
	case text[0] == '"' || text[0] == '\'':
		return stringLength(text)
	}
	if end := strings.IndexFunc(text, func(r rune) bool { return blank(r) || strings.ContainsRune(punctuation+`#"'`, r) }); end >= 0 {
		return end
	}
	return len(text)
}

// stringLength measures the string that text starts with. One that is not closed ends with
// its line, or with the file if it is of several lines.
func stringLength(text string) int {
	quote := text[:1]
	if triple := strings.Repeat(quote, 3); strings.HasPrefix(text, triple) {
		quote = triple
	}
	for i := len(quote); i < len(text); i++ {
		switch {
		case text[i] == '\n' && len(quote) == 1:
			return i
		case text[i] == '\\' && quote[0] == '"' && !strings.HasPrefix(text[i+1:], "\n"):
			i++
		case strings.HasPrefix(text[i:], quote) && len(quote) == 1:
			return i + 1
		case strings.HasPrefix(text[i:], quote):
			return len(text) - len(strings.TrimLeft(text[i:], quote[:1]))
		}
	}
	return len(text)
}
