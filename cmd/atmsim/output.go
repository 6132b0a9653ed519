package main

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/atmsim/atmsim/internal/base/text"
)

// document is a command's result, in each of the formats.
type document interface {
	WriteTable(io.Writer) error
	WriteJSON(io.Writer) error
	WriteCSV(io.Writer) error
}

// output sends results where the flags ask, and all else to stderr.
type output struct {
	stdout, stderr io.Writer
	format         string
	quiet, strict  bool
	file, report   *destination // nil where the flag is not given
}

// openOutput refuses, before any work is done, an --out or --report that cannot be written or
// that is one of the command's input files.
func (f *sharedFlags) openOutput(cmd *cobra.Command, inputs ...string) (*output, error) {
	o := &output{stdout: cmd.OutOrStdout(), stderr: cmd.ErrOrStderr(), format: f.format, quiet: f.quiet, strict: f.strict}
	if byName := strings.ToLower(filepath.Ext(f.out)); o.format == "" && (byName == ".json" || byName == ".csv") {
		o.format = byName[1:]
	} else if o.format == "" && byName == ".html" && cmd.Flags().Lookup("report") != nil {
		return nil, badInput("--out %s: that would hold a table of text: for a web page, use --report %[1]s", f.out)
	} else if o.format == "" {
		o.format = "table"
	}
	var err error
	if o.file, err = o.newDestination("--out", f.out, f.dir, inputs); err != nil {
		return nil, err
	}
	if o.report, err = o.newDestination("--report", f.report, f.dir, inputs); err != nil {
		return nil, err
	}
	if o.file != nil && o.report != nil && o.file.path == o.report.path {
		return nil, badInput("--out and --report both name %s: give each its own file", f.out)
	}
	if cmd.Flags().Lookup("format") == nil { // report's --out is its page
		o.warnOfFileName(o.file, "html")
	} else {
		o.warnOfFileName(o.file, o.format)
	}
	o.warnOfFileName(o.report, "html")
	return o, nil
}

// write writes doc in the chosen format.
func (o *output) write(doc document) error {
	switch o.format {
	case "json":
		return o.writeWith(doc.WriteJSON)
	case "csv":
		return o.writeWith(doc.WriteCSV)
	}
	return o.writeWith(doc.WriteTable)
}

// writeWith writes to --out, or to stdout. If the file fails, the results of a long run are not
// lost with it: they go to stdout.
func (o *output) writeWith(write func(io.Writer) error) error {
	if o.file == nil {
		return writeBuffered(o.stdout, write)
	}
	err := o.file.write(write)
	if err != nil && o.file.stream == nil && writeBuffered(o.stdout, write) == nil {
		return errors.Join(err, errors.New("the results went to stdout instead"))
	}
	return err
}

// writeReport writes the page of --report, if one was asked for. Call it before write: a closed
// pipe on stdout ends the process.
func (o *output) writeReport(write func(io.Writer) error) error {
	if o.report == nil {
		return nil
	}
	return o.report.write(write)
}

// note writes a line to stderr, unless --quiet.
func (o *output) note(format string, args ...any) {
	switch line := fmt.Sprintf(format, args...); {
	case o.quiet:
	case terminalWidth(o.stderr) >= text.Columns:
		fmt.Fprintln(o.stderr, text.Wrap(line, "  "))
	default: // in a log, one line is one message, and a narrow terminal wraps it itself
		fmt.Fprintln(o.stderr, text.Safe(line))
	}
}

func (o *output) warn(warnings ...string) {
	for _, warning := range warnings {
		o.note("warning: %s", warning)
	}
}
