package display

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
	// Indent comes before every line.
	Indent string
	rows   [][]string
}

const gutter = "  "

// Add appends a row. One with no cells is a blank line.
func (t *Table) Add(cells ...string) {
	row := make([]string, len(cells))
	for i, cell := range cells {
		row[i] = Safe(cell)
	}
	t.rows = append(t.rows, row)
}

// String returns the lines of the table, each ended by a newline.
func (t *Table) String() string {
	var header Table
	if len(t.Header) > 0 && len(t.rows) > 0 {
		header.Add(t.Header...)
	}
	var out strings.Builder
	widths := t.widths(header.rows)
	for _, row := range slices.Concat(header.rows, t.rows) {
		t.writeRow(&out, row, widths)
	}
	return out.String()
}

// widths gives 0 to a column that is left out.
func (t *Table) widths(header [][]string) (widths []int) {
	for _, row := range t.rows {
		for i, cell := range row {
			if i == len(widths) {
				widths = append(widths, 0)
			}
			widths[i] = max(widths[i], Width(cell))
		}
	}
	total := Width(t.Indent) - len(gutter)
	for i := range widths {
		if widths[i] == 0 {
			continue
		}
		if len(header) > 0 && i < len(header[0]) {
			widths[i] = max(widths[i], Width(header[0][i]))
		}
		widths[i] = min(widths[i], Columns)
		total += widths[i] + len(gutter)
	}
	for ; total > Columns && slices.Max(widths) > 2; total-- {
		widths[slices.Index(widths, slices.Max(widths))]--
	}
	return widths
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
