// Published runs the whole of `atmsim check` and writes its report as Markdown. From the root:
//
//	go run ./scripts/published docs/published.md
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/app/check"
	"github.com/atmsim/atmsim/internal/app/report"
	"github.com/atmsim/atmsim/internal/base/fileio"
)

const opening = `# The published tables

Every figure that [` + "`atmsim check`" + `](check.md) holds this build to, as printed and as ours, with the
default seed. Simulated values have 95%% intervals. A reference is from a separate program: a far
longer simulation, or an exact calculation. Misprints and unreproduced figures never count as passes.

%s.

This page is generated, by ` + "`go run ./scripts/published docs/published.md`" + `.
`

// otherMisprints are those that no figure stands for.
const otherMisprints = `
Some parameters and formulas are misprinted too:

| paper | printed | should be | evidence |
| --- | --- | --- | --- |
| shared buffer, Table 1 | load 0.2 per input for Table 4 | 0.1 | As printed the loss is 0.037, not 0.00165. With 0.1 all of Table 4 holds. |
| shared buffer, Table 1 | 0.339 of the cells to port 1 for Table 5 | the shares of Table 4 | As printed the loss is 0.21, not 0.031. With those shares all of Table 5 holds. |
| tandem, (19) and (20) | misplaced brackets | the moments of an MMPP | The paper's own solution, (27) and (28), returns an MMPP from its true moments. |
| IBP[x], section 4.2 | no emission probability | 0.8 | With it all four moments hold to their last digit. |
`

func main() {
	if log.SetFlags(0); len(os.Args) != 2 {
		log.Fatal("usage: go run ./scripts/published docs/published.md")
	}
	if err := generate(os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func generate(path string) error {
	experiments, err := check.Finder{}.Find()
	if err != nil {
		return err
	}
	outcome, err := check.Run(context.Background(), experiments, check.Options{})
	if err != nil {
		return err
	}
	if outcome.Failures() > 0 {
		return errors.New("the check fails: see atmsim check")
	}
	return fileio.WriteAtomic(path, func(w io.Writer) error {
		_, err := io.WriteString(w, markdown(outcome.Page()))
		return err
	})
}

func markdown(page report.Page) string {
	var out strings.Builder
	fmt.Fprintf(&out, opening, strings.Join(page.Facts[:len(page.Facts)-1], ".\n\n"))
	for _, section := range page.Sections {
		fmt.Fprintf(&out, "\n## %s\n", section.Heading)
		for _, note := range section.Notes {
			fmt.Fprintf(&out, "\n%s\n", note)
		}
		for _, table := range section.Tables {
			if table.Caption != "" {
				fmt.Fprintf(&out, "\n### %s, %s\n", section.Heading, table.Caption)
			}
			writeTable(&out, table)
		}
		if section.Heading == "Misprints" {
			out.WriteString(otherMisprints)
		}
	}
	return out.String()
}

// writeTable leaves out the columns that have no cell filled.
func writeTable(out *strings.Builder, table report.Table) {
	var filled []int
	for i := range table.Header {
		if slices.ContainsFunc(table.Rows, func(row report.Row) bool { return row.Cells[i] != "" }) {
			filled = append(filled, i)
		}
	}
	lines := [][]string{table.Header, slices.Repeat([]string{"---"}, len(table.Header))}
	for _, row := range table.Rows {
		lines = append(lines, row.Cells)
	}
	out.WriteString("\n")
	for _, cells := range lines {
		for _, i := range filled {
			fmt.Fprintf(out, "| %s ", strings.ReplaceAll(cells[i], "|", `\|`))
		}
		out.WriteString("|\n")
	}
}
