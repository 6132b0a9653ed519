package trace

import (
	"bytes"
	"regexp"
	"strings"
)

// spaces is the separator that stands for any run of spaces and tabs.
const spaces = ' '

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

// The letters of a pattern, which has one for each field of a line.
const (
	numberField = 'n'
	stampField  = 's' // a time of day, with or without its date, or the first field of one
	restOfStamp = '+'
	dateField   = 'd' // a date alone
	textField   = 't'
	emptyField  = '-'
)

// patternOf types a line's fields, up to the last that is filled.
func patternOf(fields [][]byte) string {
	fields = fields[:filled(fields)]
	pattern := make([]byte, 0, len(fields))
	for len(pattern) < len(fields) {
		rest := fields[len(pattern):]
		if n := stampLength(rest); n > 0 {
			pattern = append(append(pattern, stampField), strings.Repeat(string(restOfStamp), n-1)...)
		} else {
			pattern = append(pattern, typeOf(rest[0]))
		}
	}
	return string(pattern)
}

// typeOf types a field on its own.
func typeOf(field []byte) byte {
	if len(field) == 0 {
		return emptyField
	} else if isNumber(field) {
		return numberField
	}
	switch m, isMoment := parseMoment(field); {
	case !isMoment:
		return textField
	case m.hasClock:
		return stampField
	}
	return dateField
}

const mostStampFields = 9 // Sun May 12 2024 10:00:00 AM Pacific Daylight Time

// stampLength returns how many fields the stamp takes up with which they start, or 0.
func stampLength(fields [][]byte) int {
	fields = fields[:min(len(fields), mostStampFields)]
	if len(fields[0]) == 0 || isNumber(fields[0]) && (len(fields) == 1 || isNumber(fields[1])) {
		return 0
	}
	for n := len(fields); n > 0; n-- {
		// In a field of its own, a word like TCP is no zone.
		m, isMoment := parseMoment(bytes.Join(fields[:n], []byte{' '}))
		if isMoment && m.hasClock && len(fields[n-1]) > 0 && (n == 1 || !isAbbreviation(m.zone)) {
			return n
		}
	}
	return 0
}

// countValues returns the number of numbers and stamps.
func countValues(pattern string) int {
	return strings.Count(pattern, string(numberField)) + strings.Count(pattern, string(stampField))
}

// spoiltValue matches what was meant as a number, however unreadable, or marks one as missing.
var spoiltValue = regexp.MustCompile(`(?i)^([-+−]?([.,]?\p{Nd}[^-/:]*(e-\d+)?|nan|inf|infinity)|na|n/a|nat|null|none|\\n|\?|#.*)$`)
