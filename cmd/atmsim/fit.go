package main

import (
	"errors"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/atmsim/atmsim/internal/app/fit"
	"github.com/atmsim/atmsim/internal/trace"
)

func newFitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "fit FILE",
		Short: "Fit a source to a trace, and compare the two",
		Long: "Fit an IBP, an MMBP, a two-phase MMPP or a video source to a trace. It prints a [[flow]] block\n" +
			"to paste into a scenario, under a comparison of the trace with the model.\n\n" +
			"The flags that describe the file are the keys of a trace in a scenario.",
		Example: "  atmsim fit link.pcap --kind capture --where dst=10.0.0.2\n" +
			"  atmsim fit gaps.txt --kind gaps --unit s\n" +
			"  atmsim fit gaps.txt --kind gaps --unit s --slot 2ms --model ibp\n" +
			"  atmsim fit counts.csv --kind counts --column bytes --unit bytes --interval 10ms\n" +
			"  atmsim fit film.txt --kind frames --column 4 --unit bits --frame-rate 30",
		Args: arguments(1, 1, "a trace file"),
	}
	model := "auto"
	keys, where := addTraceFlags(cmd)
	cmd.Flags().Var(word(&model, fit.Models()...), "model", "fit this `source`: ibp, mmbp, mmpp or video (default: by the kind of trace)")
	completeFlag(cmd, "model", fit.Models())
	flags := addSharedFlags(cmd, "output")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		out, err := flags.openOutput(cmd, args[0])
		if err != nil {
			return err
		}
		request, err := fit.Load(args[0], keys, where)
		if err != nil {
			return err
		}
		request.Model = model
		result, err := fit.Run(cmd.Context(), request)
		if errors.As(err, new(fit.Unfit)) {
			return badInput("%s: %w", args[0], err)
		} else if err != nil {
			return err
		}
		// The table on stdout holds the warnings itself.
		if out.file != nil || out.format == "json" || out.format == "csv" {
			out.warn(result.Warnings...)
		}
		return out.write(result)
	}
	return cmd
}

// addTraceFlags returns the maps that the flags will fill: values by scenario key, and those of --where by column.
func addTraceFlags(cmd *cobra.Command) (keys map[string]string, where map[string][]string) {
	keys, where = make(map[string]string), make(map[string][]string)
	for _, flag := range []struct{ name, usage string }{
		{"kind", "what the file holds: a capture, or `rows` of gaps, times, counts or frames"},
		{"column", "read the column of this `name` or number"},
		{"unit", "the column's `unit`: s, ms, us, ns or slots; or cells, bytes or bits"},
		{"size-column", "the column of packet sizes, by `name` or number"},
		{"size", "one `size` for every packet"},
		{"size-unit", "the sizes' `unit`: cells, bytes or bits"},
		{"interval", "the `time` that a row of counts or frames covers: 10ms, or 1 for a slot"},
		{"frame-rate", "`N` frames a second"},
		{"time-column", "the column of the times of counts or frames, by `name` or number"},
		{"time-unit", "those times' `unit`"},
		{"pace", "spread a packet's cells: even, or at a `rate` such as 10Mbps"},
		{"decimal", "the decimal `mark`, where the file leaves it in doubt"},
		{"date-order", "the `order` of a date, where the file leaves it in doubt: day-first or month-first"},
		{"slot", "the `time` of a slot, such as 2ms"},
		{"link-rate", "the link's `rate`, such as 155.52Mbps, in place of --slot"},
		{"cell-bytes", "`N` bytes in a cell (default 53)"},
		{"payload-bytes", "`N` bytes in a cell's payload (default 48)"},
		{"overhead-bytes", "`N` bytes added to each packet (default 0)"},
	} {
		cmd.Flags().Var(flagValue(func(text string) error {
			keys[strings.ReplaceAll(flag.name, "-", "_")] = text
			return nil
		}), flag.name, flag.usage)
	}
	cmd.Flags().Var(flagValue(func(text string) error {
		column, value, found := strings.Cut(text, "=")
		if column = strings.TrimSpace(column); !found || column == "" {
			return errors.New("write it as column=value")
		}
		where[column] = append(where[column], value)
		return nil
	}), "where", "keep only the rows with this `column=value`; may be repeated")
	cmd.Flags().BoolFunc("cumulative", "the counts are a running total", func(text string) error {
		isTotal, err := strconv.ParseBool(text)
		keys["cumulative"] = strconv.FormatBool(isTotal)
		return err
	})
	completeFlag(cmd, "kind", trace.KindNames())
	completeFlag(cmd, "date-order", trace.DateOrderNames())
	return keys, where
}
