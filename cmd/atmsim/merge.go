package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/atmsim/atmsim/internal/runfolder"
	"github.com/atmsim/atmsim/internal/study"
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
		status, err := flags.survey(cmd, out, folder)
		if err != nil {
			return err
		}
		if wanted, _ := status.Size(); !status.Complete() {
			if !*partial || status.Lacking() == wanted {
				return incomplete(status, "run or submit it again to do them, or merge with --partial")
			}
			out.warn(strings.ReplaceAll(status.Shortfall(), "\n  ", "; "))
		}
		return flags.deliverFolder(cmd, out, folder, status)
	}
	return cmd
}

func incomplete(status *study.Status, advice string) error {
	return fmt.Errorf("%s\n%s", status.Shortfall(), advice)
}

func (f *sharedFlags) deliverFolder(cmd *cobra.Command, out *output, folder *runfolder.Folder, status *study.Status) error {
	bar := out.startProgress()
	result, err := status.Result(cmd.Context(), f.studyOptions(bar))
	bar.stop()
	return out.deliver(folder.Recipe, result, err)
}
