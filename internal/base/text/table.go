package text

import (
	"slices"
	"strings"
)

// Table is aligned text. Its cells are made Safe, a column with no cell filled is left out,
// and where it is wider than Columns, the widest columns wrap onto further lines.
type Table struct {
	Header []string
	// Right lists the columns, counted from 0, that are aligned on the right.
	Right []int
	// Labelled keeps the first column, of short labels, from wrapping.
	Labelled bool
	// Indent comes before every line.
	Indent string
	rows   [][]string
	// lines holds those that span all columns, by the row that they come before.
	lines map[int]string
}

const (
	gutter = "  "
	// shortHeading is the width that a heading is not wrapped below for its own sake.
	shortHeading = 10
)

// Add appends a row. One with no cells is a blank line.
func (t *Table) Add(cells ...string) { t.rows = append(t.rows, safeCells(cells)) }

func safeCells(cells []string) []string {
	row := make([]string, len(cells))
	for i, cell := range cells {
		row[i] = Safe(cell)
	}
	return row
}

// AddLine appends a line of text that takes no part in the columns.
func (t *Table) AddLine(text string) {
	if t.lines == nil {
		t.lines = make(map[int]string)
	}
	t.lines[len(t.rows)] += Wrap(t.Indent+text, t.Indent+"    ") + "\n"
}

// Fits reports whether the table is within Columns without wrapping.
func (t *Table) Fits() bool {
	_, total := t.naturalWidths()
	return total <= Columns
}

// String returns the lines of the table, each ended by a newline.
func (t *Table) String() string {
	widths, total := t.naturalWidths()
	// A long heading wraps before any of the values do.
	for i, width := range t.cellWidths() {
		if spare := min(widths[i]-max(width, shortHeading), total-Columns); spare > 0 {
			widths[i], total = widths[i]-spare, total-spare
		}
	}
	wrapping := widths
	if t.Labelled && len(widths) > 1 && widths[0] < Columns/2 {
		wrapping = widths[1:]
	}
	for ; total > Columns && slices.Max(wrapping) > 2; total-- {
		wrapping[slices.Index(wrapping, slices.Max(wrapping))]--
	}
	var out strings.Builder
	if len(t.Header) > 0 && len(t.rows) > 0 {
		t.writeRow(&out, safeCells(t.Header), widths)
	}
	for i, row := range t.rows {
		out.WriteString(t.lines[i])
		t.writeRow(&out, row, widths)
	}
	return out.String() + t.lines[len(t.rows)]
}

func (t *Table) cellWidths() (widths []int) {
	for _, row := range t.rows {
		for i, cell := range row {
			if i == len(widths) {
				widths = append(widths, 0)
			}
			widths[i] = max(widths[i], Width(cell))
		}
	}
	return widths
}

// naturalWidths gives 0 to a column that is left out.
func (t *Table) naturalWidths() (widths []int, total int) {
	widths, total = t.cellWidths(), Width(t.Indent)-len(gutter)
	for i := range widths {
		if widths[i] == 0 {
			continue
		}
		if i < len(t.Header) {
			widths[i] = max(widths[i], Width(Safe(t.Header[i])))
		}
		widths[i] = min(widths[i], Columns+1)
		total += widths[i] + len(gutter)
	}
	return widths, total
}

func (t *Table) writeRow(out *strings.Builder, row []string, widths []int) {
	cells, height := make([][]string, len(widths)), 1
	for i, width := range widths {
		if i < len(row) && width > 0 {
			cells[i] = wrap(row[i], width, width)
			height = max(height, len(cells[i]))
		}
	}
	for level := range height {
		line := t.Indent
		for i, width := range widths {
			text := ""
			if level < len(cells[i]) {
				text = cells[i][level]
			}
			switch padding := strings.Repeat(" ", max(width-Width(text), 0)); {
			case width == 0:
			case slices.Contains(t.Right, i):
				line += padding + text + gutter
			default:
				line += text + padding + gutter
			}
		}
		out.WriteString(strings.TrimRight(line, " ") + "\n")
	}
}
