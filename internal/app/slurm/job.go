// Package slurm hands the shards of a run folder to Slurm, as a job array with a merge after it.
// It never asks Slurm what became of them: the folder is the record of that.
package slurm

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/text"
)

// Job is one submission. Its paths are absolute.
type Job struct {
	// Program is the atmsim that the nodes run.
	Program, Dir string
	// Shards lists those to run, in rising order, out of Count.
	Shards []int
	Count  int
	// RunArgs and MergeArgs are further arguments for those commands.
	RunArgs, MergeArgs []string
	// Options are the user's own for sbatch, for the array and the merge alike.
	Options []string
}

// CheckOptions refuses the sbatch options that would undo a Job's own.
func CheckOptions(options []string) error {
	if len(options) > 0 && !strings.HasPrefix(options[0], "-") {
		return fmt.Errorf("%q is not an option: only options for sbatch may follow --", options[0])
	}
	for _, option := range options {
		switch name, _, _ := strings.Cut(option, "="); {
		case name == "--array", strings.HasPrefix(name, "-a"):
			return fmt.Errorf("sbatch's %s is set by atmsim: give --tasks before the --", name)
		case name == "--wait", name == "-W":
			return fmt.Errorf("sbatch's %s is set by atmsim: give --wait before the --", name)
		case name == "--wrap":
			return fmt.Errorf("sbatch's %s is set by atmsim: leave it out", name)
		}
	}
	return nil
}

// No path stands in an #SBATCH line, where Slurm would read its quotes. A log is appended to, so
// that a requeued task keeps it.
const scriptHead = `#!/bin/sh
#SBATCH --job-name=%s
#SBATCH --open-mode=append
#SBATCH --nodes=1
#SBATCH --ntasks=1
`

func (j Job) arrayScript() string {
	run := text.ShellCommand(slices.Concat([]string{j.Program, "run", "--dir", j.Dir}, j.RunArgs))
	return fmt.Sprintf(scriptHead, "atmsim") +
		fmt.Sprintf("#SBATCH --array=%s\n", strings.Join(text.Ranges(j.Shards), ",")) +
		fmt.Sprintf("exec %s --shard \"$SLURM_ARRAY_TASK_ID/%d\"\n", run, j.Count)
}

func (j Job) mergeScript() string {
	return fmt.Sprintf(scriptHead, "atmsim-merge") + "exec " + j.mergeCommand() + "\n"
}

func (j Job) mergeCommand() string {
	return text.ShellCommand(slices.Concat([]string{j.Program, "merge", j.Dir}, j.MergeArgs))
}

// Logs returns the folder that takes what the jobs print.
func (j Job) Logs() string { return filepath.Join(j.Dir, "slurm") }

// logOption names a log by a pattern. Slurm reads a % anywhere in the path, unless the path has
// a backslash: then it reads none, and the jobs must share one log.
func (j Job) logOption(pattern string) string {
	if strings.Contains(j.Dir, `\`) {
		return "--output=" + strings.ReplaceAll(j.Logs(), `\`, `\\`) + "/all.log"
	}
	return "--output=" + strings.ReplaceAll(j.Logs(), "%", "%%") + "/" + pattern + ".log"
}

func (j Job) arrayOptions() []string {
	return slices.Concat([]string{"--parsable", j.logOption("%A_%a")}, j.Options)
}

// mergeOptions makes the merge run however the tasks end: under afterok, one failed task would
// leave it pending for ever.
func (j Job) mergeOptions(array string) []string {
	return slices.Concat([]string{"--parsable", j.logOption("%j-merge")}, j.Options, []string{"--dependency=afterany:" + array})
}

// Script returns the array's script, with a closing comment on how it is submitted.
func (j Job) Script() string {
	comment := func(line string) string { return "#   " + text.Safe(line) + "\n" }
	return j.arrayScript() + "\n# This script goes to\n" + comment("sbatch "+text.ShellCommand(j.arrayOptions())) +
		"# and a second job,\n" + comment("sbatch "+text.ShellCommand(j.mergeOptions("ARRAY"))) + "# runs\n" + comment(j.mergeCommand())
}
