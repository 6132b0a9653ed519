package main

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/internal/base/text"
)

// mendFlagError says what an unknown flag in the command line was probably meant to be.
func mendFlagError(line []string) func(*cobra.Command, error) error {
	return func(cmd *cobra.Command, err error) error {
		unknown, ok := errors.AsType[*pflag.NotExistError](err)
		if !ok {
			return err
		}
		written := "--" + unknown.GetSpecifiedName()
		if letters := unknown.GetSpecifiedShortnames(); letters != "" {
			written = "-" + letters
		}
		written, value, _ := strings.Cut(written, "=")
		for i, word := range line {
			if rest, found := strings.CutPrefix(word, written+"="); found {
				value = rest
			} else if word == written && i+1 < len(line) && !strings.HasPrefix(line[i+1], "--") {
				value = line[i+1]
			}
		}
		var names []string
		cmd.Flags().VisitAll(func(flag *pflag.Flag) { names = append(names, flag.Name) })
		name := strings.TrimLeft(written, "-")
		// Params have short names, which are near many a flag's.
		if nearest := text.Nearest(name, names); nearest != "" && len(name) > 3 {
			return fmt.Errorf("%w: did you mean --%s?", err, nearest)
		} else if mend := flagFor(cmd, name, cmp.Or(value, "VALUE")); mend != "" {
			return fmt.Errorf("%w: %s", err, mend)
		}
		return err
	}
}

// flagFor says how the command is told that a name has a value, or returns "".
func flagFor(cmd *cobra.Command, name, value string) string {
	if flag := cmd.Flags().Lookup(strings.ReplaceAll(strings.ToLower(name), "_", "-")); flag != nil && flag.NoOptDefVal != "" {
		return "write --" + flag.Name
	} else if flag != nil {
		return "write " + text.ShellCommand([]string{"--" + flag.Name, value})
	} else if cmd.Flags().Lookup("set") != nil && quantity.IsName(name) {
		return "to give a param a value, write " + text.ShellCommand([]string{"--set", name + "=" + value})
	}
	return ""
}

// warnOfFileName warns if a file's name promises another format than the one that it will hold.
func (o *output) warnOfFileName(d *destination, format string) {
	formats := []string{"html", "json", "csv", "pdf", "xlsx", "xls", "ods", "docx", "doc", "png", "svg", "jpg", "tex", "md", "tsv", "xml", "yaml", "yml",
		"parquet", "mat", "h5", "npy", "pkl", "rds", "sqlite", "db", "gz", "zip"}
	if d == nil {
		return
	}
	promised := strings.ToLower(strings.TrimPrefix(filepath.Ext(d.label), "."))
	if promised == format || !slices.Contains(formats, promised) {
		return
	}
	holds := map[string]string{
		"html":  "a web page (HTML): name it .html, and print it from a browser; atmsim report --plots saves its plots as files",
		"table": "a table in plain text: name it .csv for a spreadsheet, or .json for a program",
		"csv":   "CSV: name it .csv", "json": "JSON: name it .json",
	}
	o.warn(fmt.Sprintf("%s: despite its name, the file will hold %s", d.label, holds[format]))
}
