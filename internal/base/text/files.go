package text

import (
	"slices"
	"strings"
)

// CSVText puts an apostrophe before text that a spreadsheet would take for a formula.
func CSVText(text string) string {
	trimmed := strings.TrimLeft(text, " ")
	if trimmed != "" && strings.ContainsRune("=+-@\t\r\n", rune(trimmed[0])) {
		return "'" + text
	}
	return text
}

// CSVNumber is Exact, and an empty field for nil.
func CSVNumber(x *float64) string {
	if x == nil {
		return ""
	}
	return Exact(*x)
}

// CSVHeader puts a column for each param before the others. A param that is named like one of
// them gets the prefix "param_".
func CSVHeader(params, columns []string) (header []string) {
	for _, name := range params {
		for clash := slices.Contains(columns, strings.ToLower(name)); clash; {
			name = "param_" + name
			clash = slices.Contains(params, name)
		}
		header = append(header, CSVText(name))
	}
	return append(header, columns...)
}
