package main

import (
	"errors"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/atmsim/atmsim/internal/app/folder"
	"github.com/atmsim/atmsim/internal/app/recipe"
	"github.com/atmsim/atmsim/internal/app/study"
)

const mostShards = 1_000_000

// scenarioOrFolder accepts one scenario, or none beside --dir.
func scenarioOrFolder(cmd *cobra.Command, args []string) error {
	least := 1
	if cmd.Flags().Changed("dir") {
		least = 0
	}
	return arguments(least, 1, "a scenario file or the name of an example")(cmd, args)
}

// loadRun reads the scenario that args names, or else the one that --dir holds.
func (f *sharedFlags) loadRun(args []string) (*input, error) {
	if len(args) > 0 {
		if _, err := folder.Open(args[0]); err == nil && !slices.Contains(builtInNames(), args[0]) {
			return nil, badInput("%s is a run folder: to go on with it, write --dir %[1]s", args[0])
		}
		return f.loadScenario(args[0])
	}
	folder, err := openFolders(f.dir)
	if err != nil {
		return nil, err
	}
	changed, err := folder.With(f.scenario)
	return &input{Recipe: changed}, err
}

// openFolders reads run folders as one.
func openFolders(dirs ...string) (*folder.Folder, error) {
	folder, err := folder.Open(dirs...)
	if err != nil {
		return nil, inputError{err}
	}
	return folder, nil
}

// openBatch readies the scenario to run in --dir, without writing there. Only a flag may ask the
// folder for less than before, and not a shard's: it may have been queued before more was asked.
func (f *sharedFlags) openBatch(cmd *cobra.Command, out *output, in *input, share study.Shard) (*study.Batch, error) {
	build, err := thisBuild()
	if err != nil {
		return nil, err
	}
	outright, mend := folder.Demand{}, "give --replications or --precision without --shard"
	if share.Count == 0 {
		outright, mend = folder.Demand{Replications: f.scenario.Replications, Precision: f.scenario.Precision}, "give --replications or --precision"
	}
	batch, err := study.NewBatch(cmd.Context(), f.dir, in.Recipe, outright, build)
	if err != nil {
		return nil, inputError{nameScenario(err, in.Name)}
	}
	if batch.Upheld != (folder.Demand{}) {
		out.note("%s was asked for %s, which still holds; to ask for less, %s", f.dir, batch.Upheld, mend)
	}
	return batch, nil
}

func runInFolder(cmd *cobra.Command, flags *sharedFlags, in *input, out *output, share study.Shard, scenarioGiven bool) error {
	batch, err := flags.openBatch(cmd, out, in, share)
	if err != nil {
		return err
	}
	// A task that only follows the folder must not write back what it read: a newer request may have come since.
	if share.Count == 0 || scenarioGiven || len(recipe.Flags(recipe.Overrides(flags.scenario))) > 0 {
		if err := saveBatch(batch); err != nil {
			return err
		}
	}
	bar := out.startProgress()
	if share.Count > 0 {
		err := batch.RunShard(cmd.Context(), share, flags.studyOptions(bar))
		bar.stop()
		out.note("%s, shard %d/%d: %s", flags.dir, share.Number, share.Count, batch.Account())
		return nameScenario(err, in.Name)
	}
	result, err := batch.Run(cmd.Context(), flags.studyOptions(bar))
	bar.stop()
	out.note("%s: %s", flags.dir, batch.Account())
	return out.deliver(batch.Recipe, result, err)
}

// saveBatch takes a folder that may not be written for a bad path, and a full disk for a failure.
func saveBatch(batch *study.Batch) error {
	err := batch.Save()
	if errors.Is(err, os.ErrPermission) || errors.Is(err, os.ErrNotExist) {
		return inputError{err}
	}
	return err
}

func shard(into *study.Shard) flagValue {
	return func(text string) error {
		before, after, _ := strings.Cut(text, "/")
		number, _ := strconv.Atoi(before)
		count, _ := strconv.Atoi(after)
		if number < 1 || number > count || count > mostShards {
			return errors.New("write it as i/n, with i from 1 to n, such as 2/8")
		}
		*into = study.Shard{Number: number, Count: count}
		return nil
	}
}

// survey reads all that the folder holds, with a progress bar.
func (f *sharedFlags) survey(cmd *cobra.Command, out *output, folder *folder.Folder) (*study.Status, error) {
	build, err := thisBuild()
	if err != nil {
		return nil, err
	}
	bar := out.startProgress()
	defer bar.stop()
	return study.Survey(cmd.Context(), folder, build, f.studyOptions(bar))
}

func runFolders(cmd *cobra.Command, args []string) error {
	return arguments(1, math.MaxInt, "one or more run folders")(cmd, args)
}
