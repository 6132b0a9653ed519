// Command atmsim simulates slotted, cell-level networks, and checks the simulation against
// analytic solvers.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/atmsim/atmsim/internal/app/slurm"
	"github.com/atmsim/atmsim/internal/base/text"
)

func main() {
	runtime.GOMAXPROCS(slurm.GrantedCPUs(runtime.GOMAXPROCS(0)))
	os.Exit(run(untilSignal(), os.Args[1:], os.Stdout, os.Stderr))
}

// untilSignal returns a context that Ctrl-C or SIGTERM ends. A second signal ends the process,
// unless it is the first one's echo: timeout, for one, signals both a process and its group.
func untilSignal() context.Context {
	const echo = 100 * time.Millisecond
	ctx, cancel := context.WithCancel(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		<-signals
		first := time.Now()
		cancel()
		for range signals {
			if time.Since(first) > echo {
				os.Exit(exitInterrupted)
			}
		}
	}()
	return ctx
}

// run carries out one command line and returns its exit code.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := newRootCommand()
	root.SetArgs(append([]string{}, args...)) // cobra reads os.Args in place of nil
	root.SetFlagErrorFunc(mendFlagError(args))
	root.SetOut(stdout)
	root.SetErr(stderr)
	addCompletionCommand(root)
	started := false
	for _, cmd := range root.Commands() {
		if work := cmd.RunE; work != nil {
			cmd.RunE = func(cmd *cobra.Command, args []string) error {
				started = true
				return work(cmd, args)
			}
		}
	}
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return exitDone
	case cmd == root && len(args) > 0 && strings.EqualFold(filepath.Ext(args[0]), ".toml"):
		fmt.Fprintf(stderr, "atmsim: a command comes first: try %s\n", text.Safe(text.ShellCommand(append([]string{"atmsim", "run"}, args...))))
		return exitBadInput
	case !started:
		fmt.Fprintf(stderr, "atmsim: %s\nRun '%s --help' for usage.\n", errorText(err), cmd.CommandPath())
		return exitBadInput
	}
	fmt.Fprintf(stderr, "atmsim: %s\n", errorText(err))
	return exitCode(err)
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "atmsim",
		Short: "Simulate slotted, cell-level networks, checked against analytic solvers",
		Long: `atmsim simulates bursty traffic through multiplexers, shared-buffer switches and paths.
It gives loss, delay and occupancy with confidence intervals, each beside a solver's value.`,
		Example: `  atmsim examples                  list the built-in scenarios
  atmsim run mux                   run one of them
  atmsim examples mux > my.toml    start your own from it
  atmsim run my.toml`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate(versionLine())
	root.AddCommand(
		newRunCommand(), newSolveCommand(), newCheckCommand(), newSizeCommand(), newFitCommand(), newReportCommand(),
		newSubmitCommand(), newStatusCommand(), newMergeCommand(), newExamplesCommand(), newSchemaCommand(), newVersionCommand(),
	)
	return root
}
