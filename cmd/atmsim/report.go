package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/atmsim/atmsim/internal/app/report"
	"github.com/atmsim/atmsim/internal/base/fileio"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/results"
)

const largestResultFile = 2 << 30

type reportCommand struct {
	*sharedFlags
	plots       string
	plotFormats []string
}

func newReportCommand() *cobra.Command {
	c := &reportCommand{plotFormats: report.Formats()}
	cmd := &cobra.Command{
		Use:   "report RESULT",
		Short: "Turn a result into a web page with plots",
		Long: "Report turns a result into one web page that works offline: the verdict, the network, the tables,\n" +
			"the plots and the scenario. RESULT is a JSON file from run, solve or merge, a run folder, or - for\n" +
			"stdin. Without --out the page goes to stdout or, from a terminal, to a new file named after RESULT.",
		Example: "  atmsim report result.json --out report.html\n  atmsim report result.json --plots figures --plot-format pdf",
		Args:    arguments(1, 1, "a result file or a run folder"),
		RunE:    c.run,
	}
	c.sharedFlags = addSharedFlags(cmd, "out", "quiet")
	cmd.Flags().Lookup("out").Usage = "write the page to `FILE`"
	cmd.Flags().Var(path(&c.plots), "plots", "save each plot as a file in the folder `DIR`")
	cmd.Flags().Var(flagValue(c.setPlotFormats), "plot-format", "save the plots in these `formats`: svg, pdf, png (default: all)")
	completeFlag(cmd, "plot-format", report.Formats())
	return cmd
}

func (c *reportCommand) setPlotFormats(list string) error {
	c.plotFormats = strings.Split(strings.ReplaceAll(strings.ToLower(list), " ", ""), ",")
	for _, format := range c.plotFormats {
		if !slices.Contains(report.Formats(), format) {
			return fmt.Errorf("give one or more of %s", strings.Join(report.Formats(), ","))
		}
	}
	return nil
}

func (c *reportCommand) run(cmd *cobra.Command, args []string) error {
	if err := c.chooseOutput(cmd, args[0]); err != nil {
		return err
	}
	out, err := c.openOutput(cmd, args[0])
	if err != nil {
		return err
	}
	result, err := c.readResult(cmd, out, args[0])
	if err != nil {
		return err
	}
	page := report.ForResult(result)
	if c.plots != "" {
		if err := c.savePlots(cmd.Context(), page.Figures(), out); err != nil || c.out == "" {
			return err
		}
	}
	if err := out.writeWith(func(w io.Writer) error { return report.Write(w, page) }); err != nil {
		return err
	}
	if c.out != "" && c.out != "-" {
		out.note("wrote %s", c.out)
	}
	return nil
}

// chooseOutput keeps HTML off a terminal, and out of a file whose name promises a picture.
func (c *reportCommand) chooseOutput(cmd *cobra.Command, input string) error {
	if extension := strings.ToLower(strings.TrimPrefix(filepath.Ext(c.out), ".")); slices.Contains(report.Formats(), extension) {
		return badInput("--out %s: the report is a web page; for its plots, use --plots DIR --plot-format %s", c.out, extension)
	}
	if c.plots == "" && cmd.Flags().Changed("plot-format") {
		return badInput("--plot-format needs --plots DIR, the folder to save the plots in")
	}
	if c.out != "" || c.plots != "" || !isTerminal(cmd.OutOrStdout()) {
		return nil
	}
	base := filepath.Base(input)
	if c.out = strings.TrimSuffix(base, filepath.Ext(base)) + ".html"; strings.Trim(base, ".-") == "" {
		c.out = "report.html"
	}
	if _, err := os.Lstat(c.out); err == nil {
		return badInput("%s exists: give --out %[1]s to replace it, or another name", c.out)
	}
	return nil
}

func (c *reportCommand) savePlots(ctx context.Context, figures []report.Figure, out *output) error {
	if err := os.MkdirAll(c.plots, 0o777); err != nil {
		return badInput("--plots %s: %v", c.plots, cause(err))
	}
	for _, figure := range figures {
		for _, format := range c.plotFormats {
			if err := ctx.Err(); err != nil {
				return err
			}
			name := filepath.Join(c.plots, figure.Name+"."+format)
			if err := fileio.WriteAtomic(name, func(w io.Writer) error { return figure.Write(w, format) }); err != nil {
				return fmt.Errorf("%s: %w", name, cause(err))
			}
		}
	}
	out.note("saved %s in %s", text.Counted(len(figures), "plot"), c.plots)
	return nil
}

// checkResultStart spares reading the rest of a large file that is no JSON object, in any encoding.
func checkResultStart(start []byte) error {
	if !bytes.HasPrefix(bytes.TrimLeft(start, " \t\r\n\x00\ufeff\ufffd"), []byte("{")) {
		return errors.New("not a result file: it is not a JSON object; write one with atmsim run --format json")
	}
	return nil
}

// readResult reads a result file, or merges what a run folder holds, which may be part of the run.
func (c *reportCommand) readResult(cmd *cobra.Command, out *output, name string) (result *results.Result, err error) {
	if info, err := os.Stat(name); err == nil && info.IsDir() {
		folder, err := openFolders(name)
		if err != nil {
			return nil, err
		}
		return c.mergeFolder(cmd, out, folder, true)
	}
	var data []byte
	if name == "-" {
		name = "stdin"
		data, err = fileio.ReadAll(cmd.InOrStdin(), 0, largestResultFile)
	} else {
		data, err = fileio.ReadChecked(name, largestResultFile, 1<<20, checkResultStart)
	}
	if err == nil {
		result, err = results.ReadJSON(data)
	}
	if err != nil {
		return nil, badInput("%s: %v", name, err)
	}
	return result, nil
}
