package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/atmsim/atmsim/internal/app/recipe"
	"github.com/atmsim/atmsim/internal/app/slurm"
	"github.com/atmsim/atmsim/internal/app/study"
	"github.com/atmsim/atmsim/internal/base/text"
)

// submission is one `atmsim submit`.
type submission struct {
	cmd          *cobra.Command
	flags        *sharedFlags
	tasks        int
	mergeOptions []string
	wait, dryRun bool

	out   *output
	batch *study.Batch
	job   slurm.Job
}

func newSubmitCommand() *cobra.Command {
	s := new(submission)
	s.cmd = &cobra.Command{
		Use:   "submit SCENARIO --dir FOLDER [flags] [-- SBATCH-OPTIONS]",
		Short: "Run a scenario as a Slurm job array",
		Long: `Submit sends Slurm a job array for what the folder lacks, and a merge to follow it, and returns.
The merge writes FOLDER/result.json, or --out. The nodes must see the folder, and run the copy
of this program that it keeps. The merge shares the SBATCH-OPTIONS, but for those that size a task.
With a precision, each submission is one round; --wait submits round after round.`,
		Example: `  atmsim submit my.toml --dir study --replications 5000 -- --partition=short --time=30
  atmsim submit --dir study --throttle 20 --merge-option=--time=5 --wait`,
		Args:              s.readArguments,
		ValidArgsFunction: completeScenario,
		RunE:              s.run,
	}
	s.flags = addSharedFlags(s.cmd, "dir")
	_ = s.cmd.MarkFlagRequired("dir") // fails only for a flag that does not exist
	own := s.cmd.Flags()
	own.Var(count(&s.tasks, mostShards), "tasks", "share the work among `N` array tasks (default: by its size, up to 200)")
	own.Var(count(&s.job.Throttle, mostShards), "throttle", "let at most `N` tasks run at once")
	own.StringArrayVar(&s.mergeOptions, "merge-option", nil, "give sbatch this `OPTION` for the merge job alone; may be repeated")
	own.BoolVar(&s.wait, "wait", false, "wait for the jobs, and give the results as run does")
	own.BoolVar(&s.dryRun, "dry-run", false, "print the job script, and neither write nor submit anything")
	s.flags.add(s.cmd, "scenario", "workers", "output")
	own.Lookup("workers").Usage = "ask for `N` CPUs for each task"
	return s.cmd
}

func splitAtDash(cmd *cobra.Command, args []string) (before, after []string) {
	if at := cmd.ArgsLenAtDash(); at >= 0 {
		return args[:at], args[at:]
	}
	return args, nil
}

func (s *submission) readArguments(cmd *cobra.Command, args []string) error {
	scenario, options := splitAtDash(cmd, args)
	if cmd.Flags().Changed("workers") {
		options = slices.Concat([]string{"--cpus-per-task=" + strconv.Itoa(s.flags.workers)}, options)
	}
	var arrayErr, mergeErr error
	s.job.Options, arrayErr = slurm.ParseOptions(options)
	s.job.MergeOptions, mergeErr = slurm.ParseMergeOptions(s.mergeOptions)
	return cmp.Or(scenarioOrFolder(cmd, scenario), arrayErr, mergeErr)
}

func (s *submission) run(cmd *cobra.Command, args []string) error {
	scenario, _ := splitAtDash(cmd, args)
	in, err := s.flags.loadRun(scenario)
	if err != nil {
		return err
	}
	if s.out, err = s.flags.openOutput(cmd, in.paths...); err != nil {
		return err
	}
	if s.batch, err = s.flags.openBatch(cmd, s.out, in, study.Shard{}); err != nil {
		return err
	}
	if err := s.choosePaths(); err != nil {
		return err
	}
	status, err := s.flags.survey(cmd, s.out, s.batch.Folder)
	if err != nil {
		return err
	}
	if s.dryRun {
		return s.printScript(status, scenario)
	}
	return s.submitRounds(status)
}

func (s *submission) usualResult() string { return filepath.Join(s.job.Dir, "result.json") }

// choosePaths leaves --out to the merge job, unless --wait will write it from here.
func (s *submission) choosePaths() (err error) {
	if s.job.Program, err = os.Executable(); err != nil {
		return err
	}
	if s.job.Dir, err = filepath.Abs(s.flags.dir); err != nil {
		return err
	}
	s.job.Out, s.job.Format = s.usualResult(), "json"
	if file := s.out.file; file != nil && !s.wait {
		if file.stream != nil || file.inPlace {
			return badInput("%s: a job cannot write there: name a file, or give --wait", file.label)
		}
		s.job.Out, s.job.Format = file.path, s.out.format
	}
	return nil
}

// share deals the present round among the tasks, and keeps those with work left.
func (s *submission) share(status *study.Status) {
	s.job.Count = status.ShardCount(s.tasks)
	s.job.Shards = status.ShardsLeft(s.job.Count)
}

func (s *submission) printScript(status *study.Status, scenario []string) error {
	if status.Complete() {
		s.out.note("%s is complete: there is nothing to submit", s.flags.dir)
		return nil
	}
	if s.share(status); !s.batch.Saved() {
		// The folder has not been told of this run, so the script must tell it to be of any use.
		if slices.Contains(scenario, "-") {
			return badInput("a job script cannot read its scenario from stdin: name a file")
		}
		if len(scenario) > 0 && isFile(scenario[0]) {
			scenario[0], _ = filepath.Abs(scenario[0]) // it did not fail for the folder
		}
		s.job.RunArgs = append(scenario, recipe.Flags(s.batch.Overrides)...)
	}
	if strings.Contains(s.job.Program, "go-build") {
		s.out.warn("the script names this program, which `go run` is about to delete: install it first")
	}
	_, err := io.WriteString(s.out.stdout, s.job.Script())
	return err
}

func (s *submission) submitRounds(status *study.Status) error {
	if !status.Complete() {
		if err := slurm.Available(); err != nil {
			return err
		}
	}
	if err := saveBatch(s.batch); err != nil {
		return err
	}
	if status.Complete() {
		s.out.note("%s is complete: there is nothing to submit, and the results go to %s", s.flags.dir, s.job.Out)
		return s.deliver(true)
	}
	if err := s.prepareFolder(); err != nil {
		return err
	}
	for !status.Complete() {
		s.share(status)
		array, err := s.job.SubmitArray(s.cmd.Context())
		if err != nil {
			return err
		}
		s.out.note("submitted job array %s: %s for %s", array, text.Counted(len(s.job.Shards), "task"), text.Counted(status.Lacking(), "replication"))
		if !s.wait {
			return s.submitMerge(array)
		}
		if status, err = s.awaitRound(array, status); err != nil {
			return err
		}
	}
	return s.deliver(false)
}

// prepareFolder gives the tasks a program that no reinstall can change, and leaves no result
// that could pass for theirs.
func (s *submission) prepareFolder() error {
	kept, err := s.batch.Build.KeepProgram(s.job.Dir)
	if err != nil {
		return err
	}
	if _, err := exec.LookPath(kept); err == nil {
		s.job.Program = kept
	} else {
		s.out.warn(fmt.Sprintf("no program can be run from %s, so the tasks run %s: leave that as it is until they have ended", s.flags.dir, s.job.Program))
	}
	for _, result := range []string{s.job.Out, s.usualResult()} {
		if renamed, err := slurm.SetAside(result); err != nil {
			return err
		} else if renamed != "" {
			s.out.note("the earlier result is now %s", renamed)
		}
	}
	return nil
}

// deliver gives the results of a complete folder: where the merge job would have put them, if
// none has run, and where --wait does.
func (s *submission) deliver(forTheJob bool) error {
	bar := s.out.startProgress()
	result, failure := s.batch.Run(s.cmd.Context(), s.flags.studyOptions(bar))
	if bar.stop(); forTheJob {
		out, err := (&sharedFlags{out: s.job.Out, format: s.job.Format, quiet: true}).openOutput(s.cmd)
		if err == nil {
			err = out.deliver(s.batch.Recipe, result, failure)
		}
		if err != nil || !s.wait {
			return err
		}
	}
	return s.out.deliver(s.batch.Recipe, result, failure)
}
