package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"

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
	wait, dryRun bool

	out   *output
	batch *study.Batch
	job   slurm.Job
	// merged says what the merge job writes. With --wait, --out is written from here instead.
	merged sharedFlags
}

func newSubmitCommand() *cobra.Command {
	s := new(submission)
	s.cmd = &cobra.Command{
		Use:   "submit SCENARIO --dir FOLDER [flags] [-- SBATCH-OPTIONS]",
		Short: "Run a scenario as a Slurm job array",
		Long: `Submit sends Slurm a job array for what the folder lacks, and a merge to follow it, and returns.
The merge writes FOLDER/result.json, or --out. The nodes must see the folder and this program.
With a precision, each submission is one round; --wait submits round after round.`,
		Example: `  atmsim submit my.toml --dir study --replications 5000 -- --partition=short --time=30
  atmsim submit --dir study --wait`,
		Args: func(cmd *cobra.Command, args []string) error {
			scenario, options := splitAtDash(cmd, args)
			return cmp.Or(scenarioOrFolder(cmd, scenario), slurm.CheckOptions(options))
		},
		ValidArgsFunction: completeScenario,
		RunE:              s.run,
	}
	s.flags = addSharedFlags(s.cmd, "dir")
	_ = s.cmd.MarkFlagRequired("dir") // fails only for a flag that does not exist
	own := s.cmd.Flags()
	own.Var(count(&s.tasks, mostShards), "tasks", "share the work among `N` array tasks (default: by its size, up to 200)")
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

func (s *submission) run(cmd *cobra.Command, args []string) error {
	scenario, options := splitAtDash(cmd, args)
	in, err := s.flags.loadRun(scenario)
	if err != nil {
		return err
	}
	if s.out, err = s.flags.openOutput(cmd, in.paths...); err != nil {
		return err
	}
	if s.batch, err = s.flags.openBatch(cmd, in); err != nil {
		return err
	}
	if err := s.describeJob(options); err != nil {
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

func (s *submission) describeJob(options []string) (err error) {
	if s.cmd.Flags().Changed("workers") {
		s.job.Options = []string{"--cpus-per-task=" + strconv.Itoa(s.flags.workers)}
	}
	s.job.Options = append(s.job.Options, options...)
	if s.job.Program, err = os.Executable(); err != nil {
		return err
	}
	if s.job.Dir, err = filepath.Abs(s.flags.dir); err != nil {
		return err
	}
	s.merged = sharedFlags{out: filepath.Join(s.job.Dir, "result.json"), format: "json", quiet: true}
	if file := s.out.file; file != nil && !s.wait {
		if file.stream != nil || file.inPlace {
			return badInput("%s: a job cannot write there: name a file, or give --wait", file.label)
		}
		s.merged.out, s.merged.format = file.path, s.out.format
	}
	s.job.MergeArgs = []string{"--out", s.merged.out, "--format", s.merged.format}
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
		if len(scenario) > 0 && isFile(scenario[0]) {
			scenario[0], _ = filepath.Abs(scenario[0]) // it did not fail for the folder
		}
		s.job.RunArgs = append(scenario, recipe.Flags(s.batch.Overrides)...)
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
		s.out.note("%s is complete: there is nothing to submit, and the results go to %s", s.flags.dir, s.merged.out)
		return s.deliverAtOnce(status)
	}
	for !status.Complete() {
		if err := s.submit(status); err != nil || !s.wait {
			return err
		}
		earlier := status
		var err error
		if status, err = s.flags.survey(s.cmd, s.out, s.batch.Folder); err != nil {
			return err
		}
		if !status.Follows(earlier) {
			return incomplete(status, "see the logs in "+s.job.Logs()+", and submit again to do the rest")
		}
	}
	return s.deliver(s.out, status)
}

// deliverAtOnce does for a complete folder what the merge job would, and then what --wait would.
func (s *submission) deliverAtOnce(status *study.Status) error {
	out, err := s.merged.openOutput(s.cmd)
	if err == nil {
		err = s.deliver(out, status)
	}
	if err != nil || !s.wait {
		return err
	}
	return s.deliver(s.out, status)
}

func (s *submission) deliver(out *output, status *study.Status) error {
	result, err := s.flags.resultOf(s.cmd, out, status)
	return out.deliver(s.batch.Recipe, result, err)
}

func (s *submission) submit(status *study.Status) error {
	if err := s.job.KeepProgram(); err != nil {
		return err
	}
	s.share(status)
	array, err := s.job.SubmitArray(s.cmd.Context())
	if err != nil {
		return err
	}
	s.out.note("submitted job array %s: %s for %s", array, text.Counted(len(s.job.Shards), "task"), text.Counted(status.Lacking(), "replication"))
	merge, err := s.job.SubmitMerge(s.cmd.Context(), array, s.wait)
	switch {
	case s.cmd.Context().Err() != nil:
		s.out.note("the jobs go on: `scancel %s` ends them, and `atmsim status` follows them", array)
		return err
	case err != nil:
		return fmt.Errorf("job array %s runs, but no merge follows it: use atmsim merge when it has ended; %w", array, err)
	case s.wait:
		return nil
	}
	s.out.note("submitted merge job %s, which writes %s", merge, s.merged.out)
	if s.batch.Models[0].Run.Precision > 0 {
		s.out.note("this is one round towards the precision: when it has ended, submit again until nothing is left, or use --wait")
	}
	_, err = fmt.Fprintln(s.out.stdout, array, merge)
	return err
}
