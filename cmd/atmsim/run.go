package main

import (
	"github.com/spf13/cobra"

	"github.com/atmsim/atmsim/internal/app/study"
)

func newRunCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run SCENARIO",
		Short: "Simulate a scenario, with the solver's values beside the estimates",
		Long: `Run simulates every point of a scenario on all CPUs, and solves what is quick to solve.
SCENARIO is a TOML file, - for stdin, or the name of a built-in scenario (see: atmsim examples).
Ctrl-C prints what has finished, marked as partial.

With --dir, each replication is stored as it finishes, and a later run does only what is
missing. SCENARIO may then be left out, for the one that the folder holds.`,
		Example: `  atmsim run mux
  atmsim run my.toml --set buffer=16,32,64 --out sweep.csv
  atmsim run my.toml --precision 1% --report my.html
  atmsim run my.toml --dir study --shard 2/8`,
		Args:              scenarioOrFolder,
		ValidArgsFunction: completeScenario,
	}
	flags := addSharedFlags(cmd, "scenario", "workers", "output", "report", "strict", "dir")
	var share study.Shard
	cmd.Flags().Var(shard(&share), "shard", "only store share `i/n` of the replications in --dir; i counts from 1")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		switch {
		case share.Count > 0 && flags.dir == "":
			return badInput("--shard needs --dir, the folder that its replications go to")
		case share.Count > 0 && (flags.out != "" || flags.report != "" || flags.strict):
			return badInput("a shard has no results of its own: give --out, --report and --strict to atmsim merge")
		}
		in, err := flags.loadRun(args)
		if err != nil {
			return err
		}
		out, err := flags.openOutput(cmd, in.paths...)
		if err != nil {
			return err
		}
		if flags.dir != "" {
			return runInFolder(cmd, flags, in, out, share, len(args) > 0)
		}
		bar := out.startProgress()
		result, err := study.Run(cmd.Context(), in.Models, flags.studyOptions(bar))
		bar.stop()
		return out.deliver(in.Recipe, result, err)
	}
	return cmd
}
