package main

import (
	"encoding/csv"
	"io"
	"io/fs"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/scenarios"
)

func newExamplesCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "examples [NAME]",
		Short: "List the built-in scenarios, or print one",
		Example: `  atmsim examples
  atmsim examples mux > my.toml`,
		Args:      arguments(0, 1, "the name of an example"),
		ValidArgs: builtInNames(),
	}
	flags := addSharedFlags(cmd, "output")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		out, err := flags.openOutput(cmd)
		if err != nil {
			return err
		}
		if len(args) == 0 {
			list, err := listBuiltIn()
			if err != nil {
				return err
			}
			return out.write(list)
		}
		written, ok := builtInText(strings.TrimSuffix(args[0], ".toml"))
		if !ok {
			return badInput("there is no example %q: %s", args[0], text.Hint(args[0], builtInNames()))
		}
		return out.writeWith(func(w io.Writer) error {
			_, err := w.Write(written)
			return err
		})
	}
	return cmd
}

func builtInText(name string) ([]byte, bool) {
	for _, folder := range []fs.FS{scenarios.Examples(), scenarios.Published()} {
		if text, err := fs.ReadFile(folder, name+".toml"); err == nil {
			return text, true
		}
	}
	return nil, false
}

func builtInNames() []string {
	return slices.Concat(scenarioNames(scenarios.Examples()), scenarioNames(scenarios.Published()))
}

func scenarioNames(folder fs.FS) []string {
	names, _ := fs.Glob(folder, "*.toml") // fails only on a malformed pattern
	for i := range names {
		names[i] = strings.TrimSuffix(names[i], ".toml")
	}
	slices.Sort(names)
	return names
}

type builtIn struct {
	Name  string `json:"name"`
	Kind  string `json:"kind"`
	Title string `json:"title"`
}

type builtInList []builtIn

func listBuiltIn() (list builtInList, err error) {
	examples := scenarioNames(scenarios.Examples())
	for _, name := range builtInNames() {
		text, _ := builtInText(name)
		scenario, err := scenarios.Parse(name, text, scenarios.Options{})
		if err != nil {
			return nil, err
		}
		kind := "published"
		if slices.Contains(examples, name) {
			kind = "example"
		}
		list = append(list, builtIn{name, kind, scenario.Title})
	}
	return list, nil
}

func (list builtInList) WriteTable(w io.Writer) error {
	var table text.Table
	table.AddLine("Examples")
	for i, entry := range list {
		if i > 0 && entry.Kind != list[i-1].Kind {
			table.AddLine("")
			table.AddLine("Published experiments, which `atmsim check` compares with the papers and with classic results")
		}
		table.Add("  "+entry.Name, entry.Title)
	}
	_, err := io.WriteString(w, table.String()+"\nRun one with `atmsim run NAME`; print it with `atmsim examples NAME`.\n")
	return err
}

func (list builtInList) WriteJSON(w io.Writer) error { return text.WriteJSON(w, list) }

func (list builtInList) WriteCSV(w io.Writer) error {
	rows := [][]string{{"name", "kind", "title"}}
	for _, entry := range list {
		rows = append(rows, []string{entry.Name, entry.Kind, entry.Title})
	}
	return csv.NewWriter(w).WriteAll(rows)
}
