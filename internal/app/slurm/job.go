// Package slurm hands the shards of a run folder to Slurm, as a job array with a merge after it.
// It never asks Slurm what became of them: the folder is the record of that.
package slurm

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/text"
)

// Job is one submission. Its paths are absolute.
type Job struct {
	// Program is the atmsim that the nodes run.
	Program, Dir string
	// Shards lists those to run, in rising order, out of Count. If Throttle is above 0, no more run at once.
	Shards          []int
	Count, Throttle int
	// RunArgs are further arguments for the tasks.
	RunArgs []string
	// Out is the file that the merge writes, in that Format.
	Out, Format string
	// Options are for the array. The merge has them too, but for those that size a task, and then its own.
	Options, MergeOptions Options
}

// No path stands in an #SBATCH line, where Slurm would read its quotes. A log is appended to, so
// that a requeued task keeps it.
const scriptHead = `#!/bin/sh
#SBATCH --job-name=%s
#SBATCH --open-mode=append
#SBATCH --nodes=1
#SBATCH --ntasks=1
`

// earlier is added to the name of a result that a new submission has outdated.
const earlier = ".earlier"

func (j Job) arrayScript() string {
	array := strings.Join(text.Ranges(j.Shards), ",")
	if j.Throttle > 0 {
		array += fmt.Sprint("%", j.Throttle)
	}
	run := text.ShellCommand(slices.Concat([]string{j.Program, "run", "--dir", j.Dir}, j.RunArgs))
	return fmt.Sprintf(scriptHead, "atmsim") + "#SBATCH --array=" + array + "\n" +
		fmt.Sprintf("exec %s --shard \"$SLURM_ARRAY_TASK_ID/%d\"\n", run, j.Count)
}

// mergeScript first makes the file begun, if one is named.
func (j Job) mergeScript(begun string) string {
	script := fmt.Sprintf(scriptHead, "atmsim-merge")
	if begun != "" {
		script += text.ShellCommand([]string{"touch", begun}) + "\n"
	}
	return script + j.mergeCommand() + "\n"
}

// mergeCommand sets aside what an earlier merge wrote, which must not pass for this one's if this one fails.
func (j Job) mergeCommand() string {
	return text.ShellCommand([]string{"mv", "-f", j.Out, j.Out + earlier}) + " 2>/dev/null; exec " +
		text.ShellCommand([]string{j.Program, "merge", j.Dir, "--out", j.Out, "--format", j.Format})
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

// ownOptions leaves the logs to Slurm while their folder does not exist, as after a dry run: a
// job that cannot open its log fails.
func (j Job) ownOptions(logPattern string) []string {
	if _, err := os.Stat(j.Logs()); err != nil {
		return []string{"--parsable"}
	}
	return []string{"--parsable", j.logOption(logPattern)}
}

func (j Job) arrayOptions() []string {
	return append(j.ownOptions("%A_%a"), j.Options.words()...)
}

// mergeOptions makes the merge run however the tasks end: under afterok, one failed task would
// leave it pending for ever.
func (j Job) mergeOptions(array ID) []string {
	shared := slices.DeleteFunc(slices.Clone(j.Options), option.sizesATask)
	return slices.Concat(j.ownOptions("%j-merge"), shared.words(), j.MergeOptions.words(), array.clusterOption(),
		[]string{"--dependency=afterany:" + array.Number})
}

// Script returns the array's script, with a closing comment on how to submit it.
func (j Job) Script() string {
	var sbatch []string
	for _, name := range misleadingVariables() {
		if _, set := os.LookupEnv(name); set {
			sbatch = append(sbatch, "-u", name)
		}
	}
	if sbatch != nil {
		sbatch = slices.Insert(sbatch, 0, "env")
	}
	comment := func(options ...string) string {
		return "#   " + text.Safe(text.ShellCommand(slices.Concat(sbatch, []string{"sbatch"}, options))) + "\n"
	}
	return j.arrayScript() + "\n# This script goes to\n" + comment(j.arrayOptions()...) +
		"# and the merge, with the job ID that this prints in place of ARRAY, is\n" +
		comment(append(j.mergeOptions(ID{Number: "ARRAY"}), "--job-name=atmsim-merge", "--wrap="+j.mergeCommand())...)
}
