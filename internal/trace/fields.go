package trace

import (
	"bytes"
	"regexp"
)

// spaces is the separator that stands for any run of spaces and tabs.
const spaces = ' '

// cutLine returns the first line of text and the rest.
func cutLine(text []byte) (line, rest []byte) {
	if end := bytes.IndexByte(text, '\n'); end >= 0 {
		return text[:end], text[end+1:]
	}
	return text, nil
}

// cutComment reports whether the line is a comment, and returns it without its mark.
func cutComment(line []byte) (text []byte, isComment bool) {
	line = bytes.TrimLeft(line, " \t")
	if len(line) > 1 && line[0] == '"' && line[1] == '#' { // as a spreadsheet saves one with a comma
		line = line[1:]
	}
	if len(line) == 0 || line[0] != '#' && line[0] != '%' && !bytes.HasPrefix(line, []byte("//")) || isSpreadsheetError(line) {
		return line, false
	}
	return bytes.TrimLeft(line, "#%/ \t"), true
}

// isSpreadsheetError recognises the likes of #DIV/0!, which are missing values and not comments.
func isSpreadsheetError(field []byte) bool {
	for _, name := range []string{"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"} {
		if bytes.HasPrefix(field, []byte(name)) {
			return true
		}
	}
	return false
}

// split appends the line's fields, without their quotes and padding, up to a closing comment.
func split(fields [][]byte, line []byte, separator byte) [][]byte {
	for more := true; more; {
		for len(line) > 0 && (line[0] == ' ' || line[0] == '\t' && separator != '\t') {
			line = line[1:]
		}
		if separator == spaces && (len(line) == 0 || line[0] == '#' && len(fields) > 0 && !isSpreadsheetError(line)) {
			break
		}
		var field []byte
		field, line, more = cutField(line, separator)
		fields = append(fields, field)
	}
	return fields
}

func cutField(line []byte, separator byte) (field, rest []byte, more bool) {
	end := 0
	if len(line) > 0 && line[0] == '"' {
		end = closingQuote(line)
	}
	for ; end < len(line); end++ {
		c := line[end]
		if more = c == separator || c == '\t' && separator == spaces; more {
			rest = line[end+1:]
			break
		}
		if c == '#' && end > 0 && line[end-1] == ' ' && bytes.IndexByte(line[end:], separator) < 0 {
			break
		}
	}
	field = bytes.TrimSpace(line[:end])
	if n := len(field); n >= 2 && field[0] == field[n-1] && (field[0] == '"' || field[0] == '\'') {
		field = bytes.TrimSpace(field[1 : n-1])
	}
	return field, rest, more
}

// closingQuote returns the index of the quote that ends a quoted field, or 0 if none does.
func closingQuote(line []byte) int {
	for i := 1; i < len(line); i++ {
		if line[i] == '"' {
			if i+1 == len(line) || line[i+1] != '"' {
				return i
			}
			i++
		}
	}
	return 0
}

// filled returns the number of fields, less the empty ones at the end.
func filled(fields [][]byte) int {
	n := len(fields)
	for n > 0 && len(fields[n-1]) == 0 {
		n--
	}
	return n
}

// isBlank includes the empty rows of a spreadsheet.
func isBlank(line []byte) bool { return len(bytes.Trim(line, " \t,;|\"\u00a0")) == 0 }

// joinQuotedLines puts on one line each row that a quoted cell spreads over several. Blank lines
// follow it, so that the later rows keep their numbers.
func joinQuotedLines(text []byte) []byte {
	if bytes.IndexByte(text, '"') < 0 {
		return text
	}
	var joined []byte // a copy, made at the first change
	for rest := text; len(rest) > 0; {
		start := len(text) - len(rest)
		row := rest[:quotedRowLength(rest)]
		if breaks := bytes.Count(row, []byte{'\n'}); breaks > 0 {
			if joined == nil {
				joined = bytes.Clone(text)
			}
			copy(joined[start:], append(bytes.ReplaceAll(row, []byte{'\n'}, nil), bytes.Repeat([]byte{'\n'}, breaks)...))
		}
		_, rest = cutLine(rest[len(row):])
	}
	if joined == nil {
		return text
	}
	return joined
}

// brokenCell matches a row's start, up to the end of the line on which its quoted cell closes.
var brokenCell = regexp.MustCompile(`^(?:(?:"(?:[^"\n]|"")*"|[^"\n#]*)[,;\t])*"(?:[^"]|"")*"(?:[,;\t][^\n]*)?(?m:$)`)

func quotedRowLength(text []byte) int {
	const longest = 4096
	line, _ := cutLine(text)
	if bytes.Count(line, []byte{'"'})%2 == 0 {
		return len(line)
	}
	return max(len(line), len(brokenCell.Find(text[:min(len(text), longest)])))
}
