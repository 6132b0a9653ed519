package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/atmsim/atmsim/internal/app/folder"
	"github.com/atmsim/atmsim/internal/app/study"
	"github.com/atmsim/atmsim/results"
)

func newMergeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "merge FOLDER...",
		Short: "Give the results that run folders hold",
		Long: `Merge pools the replications in one or more folders of the same run, and gives what run would.
It changes nothing in them. If any replication is missing, it says which and exits 1.`,
		Example: `  atmsim merge study --out result.json
  atmsim merge from-host1 from-host2 --partial`,
		Args:              runFolders,
		ValidArgsFunction: completeFolders,
	}
	partial := cmd.Flags().Bool("partial", false, "give the results of what there is, even if replications are missing")
	flags := addSharedFlags(cmd, "workers", "output", "report", "strict")
	cmd.RunE = func(cmd *cobra.Command, dirs []string) error {
		folder, err := openFolders(dirs...)
		if err != nil {
			return err
		}
		out, err := flags.openOutput(cmd)
		if err != nil {
			return err
		}
		result, err := flags.mergeFolder(cmd, out, folder, *partial)
		if result == nil && out.file != nil && !out.file.inPlace && isFile(out.file.path) {
			out.warn(out.file.label + " is left as it was, and is not the result of this merge")
		}
		return out.deliver(folder.Recipe, result, err)
	}
	return cmd
}

// mergeFolder returns the folder's result. If replications are missing, it says which: as an
// error or, where a partial result will do, as a warning.
func (f *sharedFlags) mergeFolder(cmd *cobra.Command, out *output, folder *folder.Folder, partial bool) (*results.Result, error) {
	status, err := f.survey(cmd, out, folder)
	if err != nil {
		return nil, err
	}
	switch wanted, _ := status.Size(); {
	case status.Lacking() == wanted:
		return nil, incomplete(status, "run or submit it first")
	case !status.Complete() && !partial:
		return nil, incomplete(status, "run or submit it again to do them, or merge with --partial")
	case !status.Complete():
		out.warn(strings.Split(status.Shortfall(), "\n  ")...)
	}
	if surplus := status.Surplus(); surplus != "" {
		out.note("%s", surplus)
	}
	bar := out.startProgress()
	defer bar.stop()
	return status.Result(cmd.Context(), f.studyOptions(bar))
}

func incomplete(status *study.Status, advice string) error {
	return fmt.Errorf("%s\n%s", status.Shortfall(), advice)
}
