package main

import (
	"fmt"
	"io"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/atmsim/atmsim/internal/app/study"
	"github.com/atmsim/atmsim/scenarios"
)

// sharedFlags holds the flags that mean the same in every command that has them.
type sharedFlags struct {
	scenario      scenarios.Options
	stdin         func() io.Reader
	workers       int
	format        string
	out, report   string
	dir           string
	quiet, strict bool
}

// addSharedFlags gives cmd the named flags, or groups of them: "output" is --format, --out and
// --quiet; "scenario" is --set, --slots, --replications, --seed, --precision, --rare and --method.
// The others are "workers", "report", "strict" and "dir".
func addSharedFlags(cmd *cobra.Command, names ...string) *sharedFlags {
	f := &sharedFlags{workers: runtime.GOMAXPROCS(0), stdin: cmd.InOrStdin}
	cmd.Flags().SortFlags = false
	f.add(cmd, names...)
	return f
}

func (f *sharedFlags) add(cmd *cobra.Command, names ...string) {
	flags := cmd.Flags()
	for _, name := range names {
		switch name {
		case "scenario":
			f.add(cmd, "set", "slots", "replications", "seed", "precision", "rare", "method")
		case "output":
			f.add(cmd, "format", "out", "quiet")
		case "set":
			flags.Var(assignment(&f.scenario.Set), name, "give a param a `name=value`, a list (K=8,16) or a range (rho=0.1..0.9:0.1)")
		case "slots":
			flags.Var(slots(&f.scenario), name, "measure `N` slots in each replication, or a time such as 1ms, or auto")
		case "replications":
			flags.Var(count(&f.scenario.Replications, 1e6), name, "run `N` independent replications of each point")
		case "seed":
			flags.Var(seed(&f.scenario.Seed), name, "start the random numbers from seed `N`")
		case "precision":
			flags.Var(fraction(&f.scenario.Precision), name, "add replications until the intervals are within this `share` (0.01 or 1%)")
		case "rare":
			flags.BoolVar(&f.scenario.Rare, name, false, "estimate losses too small for plain simulation")
		case "method":
			flags.Var(word(&f.scenario.Method, scenarios.Methods()...), name, "solve by this `method`, or auto, or none")
			completeFlag(cmd, name, scenarios.Methods())
		case "workers":
			flags.Var(count(&f.workers, 1e4), name, "work on `N` CPUs at once (default: all)")
		case "format":
			flags.Var(word(&f.format, formats()...), name, "write this `format`: table, json or csv (default: by the name of --out, else table)")
			completeFlag(cmd, name, formats())
		case "out":
			flags.VarP(path(&f.out), name, "o", "write the results to `FILE`")
		case "report":
			flags.Var(path(&f.report), name, "also write a web page with plots to `FILE`")
		case "strict":
			flags.BoolVar(&f.strict, name, false, "exit 1 if simulation and exact analysis disagree")
		case "dir":
			flags.Var(path(&f.dir), name, "keep the replications in this run `FOLDER`, and use those that it holds")
			_ = cmd.MarkFlagDirname(name) // fails only for a flag that does not exist
		case "quiet":
			flags.BoolVarP(&f.quiet, name, "q", false, "show no progress, notes or warnings")
		default:
			panic("no shared flag is called " + name)
		}
	}
}

func (f *sharedFlags) studyOptions(bar *progress) study.Options {
	return study.Options{Workers: f.workers, Progress: bar.update}
}

func formats() []string { return []string{"table", "json", "csv"} }

// arguments accepts from least to most arguments, and says what they are to be.
func arguments(least, most int, what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		for _, arg := range args {
			if name, value, found := strings.Cut(arg, "="); found && len(args) > most && !isFile(arg) && flagFor(cmd, name, value) != "" {
				return fmt.Errorf("unexpected argument %q: %s", arg, flagFor(cmd, name, value))
			}
		}
		switch {
		case len(args) < least:
			return fmt.Errorf("give %s", what)
		case len(args) > most:
			return fmt.Errorf("unexpected argument %q: give only %s", args[most], what)
		}
		return nil
	}
}
