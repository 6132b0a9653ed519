package main

import (
	"github.com/spf13/cobra"

	"github.com/atmsim/atmsim/internal/study"
)

func newRunCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run SCENARIO",
		Short: "Simulate a scenario, with the solver's values beside the estimates",
		Long: `Run simulates every point of a scenario on all CPUs, and solves what is quick to solve.
SCENARIO is a TOML file, or the name of a built-in scenario (see: atmsim examples).
Ctrl-C prints what has finished, marked as partial.`,
		Example: `  atmsim run mux
  atmsim run my.toml --set buffer=16,32,64 --out sweep.csv
  atmsim run my.toml --precision 1% --report my.html`,
		Args:              arguments(1, 1, "a scenario file or the name of an example"),
		ValidArgsFunction: completeScenario,
	}
	flags := addSharedFlags(cmd, "scenario", "workers", "output", "report", "strict")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		in, err := flags.loadScenario(args[0])
		if err != nil {
			return err
		}
		out, err := flags.openOutput(cmd, in.paths...)
		if err != nil {
			return err
		}
		bar := out.startProgress()
		result, err := study.Run(cmd.Context(), in.Models, study.Options{Workers: flags.workers, Progress: bar.update})
		bar.stop()
		return out.deliver(in.Recipe, result, err)
	}
	return cmd
}
