package main

import (
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/atmsim/atmsim/internal/app/recipe"
	"github.com/atmsim/atmsim/internal/app/report"
	"github.com/atmsim/atmsim/internal/app/sizing"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/scenarios"
)

type sizeFlags struct {
	*sharedFlags
	vary, targets []string
	noSimulation  bool
}

func newSizeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "size SCENARIO --vary PARAM=FROM..TO --target LIMIT",
		Short: "Find the smallest buffer, rate or contract, or the most calls, that meets a target",
		Long: `Size finds the value of a param at which the scenario just meets its targets. It uses an exact
solver where there is one. Otherwise it simulates, starting from an approximation, and says how
sure the answer is. Where the targets hold between two values, it gives both. With another param
swept, it gives an admission region.

A target holds at every node, unless it names a place:
  loss<=1e-9                  every node and policer
  link.delay<=20              a node, or a port such as sw:3
  link:voice.delay_p99.9<=9   a queue, also as sw:3:voice
  :police.loss<=1e-4          the policers; :shape for the shapers
  link/voice.loss<=1e-6       a flow at a node
  voice.delay_p99<=2ms        a flow, end to end`,
		Example: `  atmsim size my.toml --vary K=1..1000 --target "loss<=1e-9"
  atmsim size my.toml --vary calls=1..500 --target "loss<=1e-6" --target "voice.delay_p99<=2ms"
  atmsim size my.toml --vary calls=1..500 --target "loss<=1e-6" --set videos=1..4`,
		Args:              arguments(1, 1, "a scenario"),
		ValidArgsFunction: completeScenario,
	}
	var f sizeFlags
	cmd.Flags().StringArrayVar(&f.vary, "vary", nil, "search this `param=from..to`, in any steps or, with from..to:step, in those")
	cmd.Flags().StringArrayVar(&f.targets, "target", nil, "meet this `limit`; give it again for more")
	cmd.Flags().BoolVar(&f.noSimulation, "no-simulation", false, "where no solver is exact, stop at the approximation")
	f.sharedFlags = addSharedFlags(cmd, "scenario", "workers", "output", "report")
	cmd.Flags().BoolVar(&f.strict, "strict", false, "exit 1 if the targets cannot be met")
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) }
	return cmd
}

func (f *sizeFlags) request(name string) (r sizing.Request, err error) {
	r = sizing.Request{File: name, Options: f.scenario, NoSimulation: f.noSimulation, Workers: f.workers}
	if len(f.vary) != 1 || len(f.targets) == 0 {
		return r, badInput(`size needs one --vary and a --target, as in: --vary K=1..1000 --target "loss<=1e-9"; sweep other params with --set`)
	}
	if r.Range, err = sizing.ParseRange(f.vary[0]); err != nil {
		return r, badInput("--vary %s: %v", f.vary[0], err)
	}
	for _, text := range f.targets {
		targets, err := sizing.ParseTargets(text)
		if err != nil {
			return r, badInput("--target %s: %v", text, err)
		}
		r.Targets = append(r.Targets, targets...)
	}
	return r, nil
}

func (f *sizeFlags) run(cmd *cobra.Command, name string) error {
	request, err := f.request(name)
	if err != nil {
		return err
	}
	var in *input
	request.Read = func(options scenarios.Options) (*scenarios.Scenario, error) {
		if in != nil { // the file is read once, so that an edit cannot change it in mid-search
			return scenarios.Parse(name, []byte(in.Text), options)
		}
		flags := *f.sharedFlags
		flags.scenario = options
		loaded, err := flags.loadScenario(name)
		if err != nil {
			return nil, err
		}
		in = loaded
		return in.Scenario, nil
	}
	var bar *progress
	request.Progress = func(doing string) { bar.update(doing, 0) }
	search, err := sizing.New(request)
	if err != nil {
		return inputError{err}
	}
	out, err := f.openOutput(cmd, in.paths...)
	if err != nil {
		return err
	}
	bar = out.startProgress()
	result, failure := search.Run(cmd.Context())
	if bar.stop(); len(result.Points) == 0 {
		return nameScenario(failure, name)
	}
	result.Version, result.Overrides = version(), recipe.Overrides(f.scenario)
	reportErr := out.writeReport(func(w io.Writer) error { return report.Write(w, result.Page(f.command(result))) })
	writeErr := out.write(result)
	out.warn(result.Warnings()...)
	if failure == nil && f.strict && !result.AllMet() {
		failure = errors.New("the targets cannot be met in the range")
	}
	return errors.Join(reportErr, writeErr, failure)
}

// command reproduces the result from the scenario in its report.
func (f *sizeFlags) command(result *sizing.Result) string {
	words := []string{"atmsim", "size", "scenario.toml", "--vary", result.Vary.String()}
	for _, target := range result.Targets {
		words = append(words, "--target", target)
	}
	if f.noSimulation {
		words = append(words, "--no-simulation")
	}
	return text.ShellCommand(append(words, recipe.Flags(result.Overrides)...))
}
