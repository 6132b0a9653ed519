package main

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/atmsim/atmsim/internal/app/check"
	"github.com/atmsim/atmsim/internal/app/report"
	"github.com/atmsim/atmsim/internal/app/study"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/scenarios"
)

func newCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check [NAME | SCENARIO | FOLDER]...",
		Short: "Compare this build with the published tables, or with figures of your own",
		Long: `Check runs the experiments of five papers and some classic results, and shows each figure beside
ours with a verdict.
It exits 1 if a figure fails, or if the run is too short to judge it.

To check a scenario my.toml of your own, write what you expect in my.figures.csv:

  node,flow,metric,expected,tolerance
  mux,,loss,0.032,5%
  ,voice,delay,21.3,

A swept param needs a column of its name. With no tolerance, the last digit is taken as rounded.`,
		Example: `  atmsim check
  atmsim check classic
  atmsim check tandem-1 --full
  atmsim check my.toml`,
		ValidArgsFunction: cobra.FixedCompletions(check.Published(), cobra.ShellCompDirectiveDefault),
	}
	var options check.Options
	var figures string
	cmd.Flags().BoolVar(&options.Full, "full", false, "run until our intervals are no wider than the printed ones")
	cmd.Flags().Var(path(&figures), "figures", "read the expected figures from `FILE` (default: NAME.figures.csv beside the scenario)")
	flags := addSharedFlags(cmd, "slots", "replications", "seed", "workers", "output", "report")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		experiments, err := flags.findExperiments(args, figures)
		if err != nil {
			return err
		}
		var inputs []string
		for _, e := range experiments {
			inputs = append(inputs, e.Files...)
		}
		out, err := flags.openOutput(cmd, inputs...)
		if err != nil {
			return err
		}
		bar := out.startProgress()
		options.Options = study.Options{Workers: flags.workers, Progress: bar.update}
		outcome, err := check.Run(cmd.Context(), experiments, options)
		if bar.stop(); err != nil {
			return err
		}
		return out.deliverCheck(outcome)
	}
	return cmd
}

func (f *sharedFlags) findExperiments(args []string, figures string) ([]*check.Experiment, error) {
	finder := check.Finder{Options: f.scenario, Open: func(name string) (*scenarios.Scenario, []string, error) {
		in, err := f.loadScenario(name)
		if err != nil {
			return nil, nil, err
		}
		return in.Scenario, in.paths, nil
	}}
	if figures == "" {
		return finder.Find(args...)
	}
	if len(args) != 1 {
		return nil, badInput("--figures goes with one scenario: atmsim check my.toml --figures %s", figures)
	}
	experiment, err := finder.Load(args[0], figures)
	return []*check.Experiment{experiment}, err
}

func (o *output) deliverCheck(outcome *check.Outcome) error {
	outcome.Version = version()
	o.warn(outcome.Warnings...)
	err := errors.Join(o.writeReport(func(w io.Writer) error {
		page := outcome.Page()
		page.Command = text.ShellCommand(append([]string{"atmsim"}, os.Args[1:]...))
		return report.Write(w, page)
	}), o.write(outcome))
	if failures := outcome.Failures(); failures > 0 {
		return errors.Join(err, fmt.Errorf("the check failed on %s", text.Counted(failures, "figure")))
	}
	return err
}
