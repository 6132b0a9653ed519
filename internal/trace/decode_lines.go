package trace

import (
	"bufio"
	"bytes"
	"errors"
	"regexp"

	"github.com/atmsim/atmsim/internal/base/fileio"
)

// line is a line of text that is not blank.
type line struct {
	number  int
	text    []byte // without a comment's mark
	comment bool
}

// lineReader gives a stream's lines in UTF-8, whatever their encoding and their ends. A row that a
// quoted cell spreads over several lines comes as one.
type lineReader struct {
	scanner *bufio.Scanner
	// number is that of the line last cut, and spanned the further lines that it took up.
	number, spanned int
	bytes           int64
	plain           bool // that line is printable ASCII
	err             error
}

func newLineReader(stream *bufio.Reader) *lineReader {
	r := &lineReader{scanner: bufio.NewScanner(fileio.Narrowed(stream))}
	r.scanner.Buffer(make([]byte, 1<<16), maxRowBytes)
	r.scanner.Split(r.cut)
	return r
}

// next returns a line whose text lasts until the next call. After false, err says if that was the end.
func (r *lineReader) next() (line, bool) {
	for r.err == nil && r.scanner.Scan() {
		l := line{number: r.number, text: r.scanner.Bytes()}
		// A stream that fails gives its last bytes as a line, which is no fault of that line.
		if r.err = r.scanner.Err(); r.err == nil && !r.plain {
			l.text, r.err = fileio.Decode(l.text)
		}
		switch {
		case r.err != nil:
		case r.bytes > maxBytes:
			r.err = fileio.TooLarge(maxBytes)
		case r.number > maxRows:
			r.err = errorf(0, "", "has more than the limit of %d lines: use a part of it", maxRows)
		case len(l.text) > 0 && isDigit(l.text[0]):
			return l, true
		default:
			if words, isComment := cutComment(l.text); isComment {
				return line{l.number, words, true}, true
			} else if !isBlank(l.text) {
				return l, true
			}
		}
	}
	if err := r.scanner.Err(); errors.Is(err, bufio.ErrTooLong) {
		r.err = errorf(r.number+r.spanned+1, "", "the line is longer than the limit of %d MiB: give each packet, interval or frame a line of its own", maxRowBytes>>20)
	} else if err != nil {
		r.err = err
	}
	return line{}, false
}

// brokenCell matches a row's start, up to the end of the line on which its quoted cell closes.
var brokenCell = regexp.MustCompile(`^((?:(?:"(?:[^"\r\n]|"")*"|[^"\r\n#]*)[,;\t])*"(?:[^"]|"")*"(?:[,;\t][^\r\n]*)?)(?:[\r\n]|$)`)

// cut is a bufio.SplitFunc.
func (r *lineReader) cut(data []byte, atEOF bool) (advance int, text []byte, err error) {
	const longestBrokenRow = 4096
	end, inQuotes, plain := 0, false, true
	for ; end < len(data); end++ {
		if c := data[end]; c > '"' && c < 0x80 || c == ' ' || c == '\t' {
			continue
		} else if c == '\n' || c == '\r' {
			break
		} else if c == 0 {
			return 0, nil, fileio.ErrNotText
		} else if c == '"' {
			inQuotes = !inQuotes
		} else {
			plain = false
		}
	}
	if len(data) == 0 || !atEOF && (len(data) < end+len("\r\r\n") || inQuotes && len(data) < longestBrokenRow+len("\r\r\n")) {
		return 0, nil, nil
	}
	r.number, r.spanned, text = r.number+r.spanned+1, 0, data[:end]
	if inQuotes {
		if row := brokenCell.FindSubmatch(data[:min(len(data), longestBrokenRow)]); row != nil && len(row[1]) > end {
			end, plain = len(row[1]), false
			r.spanned = max(bytes.Count(row[1], []byte{'\n'}), 1)
			text = bytes.ReplaceAll(bytes.ReplaceAll(row[1], []byte{'\n'}, nil), []byte{'\r'}, nil)
		}
	}
	advance = end + lineEnd(data[end:])
	r.plain, r.bytes = plain, r.bytes+int64(advance)
	return advance, text, nil
}

// lineEnd returns the length of "\n", "\r\n", a lone "\r", or the "\r\r\n" of a file converted twice.
func lineEnd(rest []byte) int {
	switch {
	case bytes.HasPrefix(rest, []byte("\r\n")):
		return 2
	case bytes.HasPrefix(rest, []byte("\r\r\n")):
		return 3
	}
	return min(len(rest), 1)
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

// decoration matches the rules and the count of rows round the table that a database prints, and Markdown's fences.
var decoration = regexp.MustCompile("^\\s*([-+|: ]*-[: ]*[+|][: ]*-[-+|: ]*|\\(\\d+ rows?\\)|```\\w*)\\s*$")

// isBlank includes the empty rows of a spreadsheet.
func isBlank(line []byte) bool {
	text := bytes.TrimLeft(line, " \t,;|\"\u00a0")
	return len(text) == 0 || (text[0] == '(' || text[0] == '`' || bytes.Contains(text, []byte("--"))) && decoration.Match(line)
}
