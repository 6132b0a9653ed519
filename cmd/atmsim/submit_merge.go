package main

import (
	"fmt"

	"github.com/atmsim/atmsim/internal/app/slurm"
	"github.com/atmsim/atmsim/internal/app/study"
)

func (s *submission) submitMerge(array slurm.ID) error {
	merge, err := s.job.SubmitMerge(s.cmd.Context(), array)
	if err != nil {
		return s.noMerge(array, err)
	}
	s.out.note("submitted merge job %s, which writes %s", merge, s.job.Out)
	if s.batch.Models[0].Run.Precision > 0 {
		s.out.note("this is one round towards the precision: when it has ended, submit again until nothing is left, or use --wait")
	}
	_, err = fmt.Fprintln(s.out.stdout, array, merge)
	return err
}

// awaitRound returns the folder's status once the array has done all that it lacked before.
func (s *submission) awaitRound(array slurm.ID, before *study.Status) (*study.Status, error) {
	merge, waitErr := s.job.AwaitMerge(s.cmd.Context(), array)
	if waitErr != nil && (merge.Number == "" || s.cmd.Context().Err() != nil) {
		return nil, s.noMerge(array, waitErr)
	}
	status, err := s.flags.survey(s.cmd, s.out, s.batch.Folder)
	switch {
	case err != nil || status.Follows(before):
		return status, err
	case waitErr != nil:
		return nil, fmt.Errorf("the wait ended before merge job %s had run, and the jobs may be going on: `%s` shows them, and `atmsim status` their work. "+
			"The merge writes %s\n%w", merge, array.Command("squeue", "--jobs"), s.job.Out, waitErr)
	}
	return nil, incomplete(status, "see the logs in "+s.job.Logs()+", and submit again to do the rest")
}

// noMerge says what becomes of an array whose merge was refused, or was not waited for.
func (s *submission) noMerge(array slurm.ID, err error) error {
	if s.cmd.Context().Err() != nil {
		s.out.note("the jobs go on: `%s` ends them, and `atmsim status` follows them", array.Command("scancel"))
		return err
	}
	return fmt.Errorf("job array %s runs, but no merge is known to follow it: use atmsim merge when it has ended. "+
		"A site's demands on the merge job, such as a time limit, are met with --merge-option; %w", array, err)
}
