package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/atmsim/atmsim/internal/app/study"
	"github.com/atmsim/atmsim/results"
)

func newSolveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "solve SCENARIO",
		Short: "Solve a scenario analytically, without simulating it",
		Long: `Solve gives the analytic values alone, and takes on larger models than run does.
It exits 1, with the reason, if nothing can be solved.`,
		Example: `  atmsim solve mux --set buffer=10..200:10
  atmsim solve my.toml --method lumped`,
		Args:              arguments(1, 1, "a scenario file or the name of an example"),
		ValidArgsFunction: completeScenario,
	}
	flags := addSharedFlags(cmd, "set", "method", "workers", "output", "report")
	for _, name := range []string{"slots", "replications", "seed", "precision", "rare", "strict"} {
		flags.add(cmd, name) // so that solve can take the place of run on any command line
		cmd.Flags().Lookup(name).Hidden = true
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		in, err := flags.loadScenario(args[0])
		if err != nil {
			return err
		}
		out, err := flags.openOutput(cmd, in.paths...)
		if err != nil {
			return err
		}
		if in.Models[0].Method == "none" {
			return fmt.Errorf(`%s: nothing was solved: the method is "none"; give --method auto`, in.Name)
		}
		bar := out.startProgress()
		result, err := study.Solve(cmd.Context(), in.Models, flags.studyOptions(bar))
		bar.stop()
		if err == nil && !slices.ContainsFunc(result.Points, func(p results.Point) bool { return len(p.Metrics) > 0 }) {
			return fmt.Errorf("%s: nothing could be solved:\n  %s", in.Name, strings.Join(result.Warnings(), "\n  "))
		}
		return out.deliver(in.Recipe, result, err)
	}
	return cmd
}
