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

// openBatch readies the scenario to run in --dir, without writing there.
func (f *sharedFlags) openBatch(cmd *cobra.Command, in *input) (*study.Batch, error) {
	batch, err := study.NewBatch(cmd.Context(), f.dir, in.Recipe, version())
	if err != nil {
		return nil, inputError{nameScenario(err, in.Name)}
	}
	return batch, nil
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
	bar := out.startProgress()
	defer bar.stop()
	return study.Survey(cmd.Context(), folder, version(), f.studyOptions(bar))
}

func runFolders(cmd *cobra.Command, args []string) error {
	return arguments(1, math.MaxInt, "one or more run folders")(cmd, args)
}
