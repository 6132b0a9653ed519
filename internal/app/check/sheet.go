package check

import (
	"encoding/csv"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/atmsim/atmsim/internal/base/fileio"
	"github.com/atmsim/atmsim/scenarios"
)

// sheet is a CSV file as people and spreadsheets save one: in any encoding, parted by commas,
// semicolons, tabs or bars, with titles above the header and comments and empty rows anywhere.
type sheet struct {
	header record
	rows   []record
	// decimalComma is set where a comma does not part the cells, and so may stand in a number.
	decimalComma bool
}

type record struct {
	line  int
	cells []string
}

func readSheet(file string, data []byte) (*sheet, error) {
	decoded, err := fileio.Decode(data)
	if err != nil {
		return nil, &scenarios.Error{File: file, Problem: err.Error()}
	}
	text, skipped, separator := fromHeader(string(decoded))
	if separator == 0 {
		return nil, &scenarios.Error{File: file, Problem: "there is no header: begin with a line such as node,flow,metric,expected,tolerance"}
	}
	reader := csv.NewReader(strings.NewReader(withoutComments(text)))
	reader.Comma, reader.FieldsPerRecord, reader.TrimLeadingSpace = separator, -1, separator != '\t'
	s := &sheet{decimalComma: separator != ','}
	for {
		cells, err := reader.Read()
		if err == io.EOF {
			return s, nil
		}
		if fault, ok := errors.AsType[*csv.ParseError](err); ok {
			return nil, &scenarios.Error{File: file, Line: skipped + fault.StartLine,
				Problem: `a quotation mark is out of place: put a cell that has one inside "…", and double it`}
		}
		line, _ := reader.FieldPos(0)
		s.add(record{skipped + line, cells})
	}
}

func (s *sheet) add(r record) {
	for i, cell := range r.cells {
		r.cells[i] = trimCell(cell)
	}
	for len(r.cells) > 0 && r.cells[len(r.cells)-1] == "" {
		r.cells = r.cells[:len(r.cells)-1]
	}
	switch {
	case len(r.cells) == 0 || isComment(r.cells[0]):
	case s.header.cells == nil:
		s.header = r
	case !slices.Equal(r.cells, s.header.cells): // files joined end to end repeat the header
		s.rows = append(s.rows, r)
	}
}

// formulaError is what a spreadsheet saves for a formula that failed, such as #DIV/0!.
var formulaError = regexp.MustCompile(`^#(N/A|[A-Z/0]+[!?])`)

func isComment(text string) bool {
	return strings.HasPrefix(text, "#") && !formulaError.MatchString(text)
}

// withoutComments empties their lines, whose quotation marks need not be CSV's.
func withoutComments(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		if isComment(strings.TrimSpace(line)) {
			lines[i] = ""
		}
	}
	return strings.Join(lines, "\n")
}

// trimCell also takes off the marks of no width that pasted text brings along.
func trimCell(cell string) string {
	return strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
}

// fromHeader returns the text from the first line that has a cell "metric", the number of lines
// before it, and the separator that makes it a cell.
func fromHeader(text string) (rest string, skipped int, separator rune) {
	rest = text
	for line := range strings.Lines(text) {
		for _, separator := range ",;\t|" {
			cells := strings.Split(line, string(separator))
			isMetric := func(cell string) bool { return strings.EqualFold(strings.Trim(trimCell(cell), `" `), metricColumn) }
			if !isComment(strings.TrimLeft(line, `" `)) && len(cells) > 1 && slices.ContainsFunc(cells, isMetric) {
				return rest, skipped, separator
			}
		}
		rest, skipped = rest[len(line):], skipped+1
	}
	return "", 0, 0
}
