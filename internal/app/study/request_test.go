package study

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/atmsim/atmsim/internal/app/folder"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
)

func demand(f *folder.Folder) folder.Demand {
	return folder.Demand{Replications: f.Models[0].Run.Replications, Precision: f.Models[0].Run.Precision}
}

func TestARequestShrinksOnlyOutright(t *testing.T) {
	type asked = folder.Demand
	dir := t.TempDir()
	for i, step := range []struct {
		inFile      string
		flags, want asked
	}{
		{"replications = 5", asked{Replications: 400}, asked{Replications: 400}},
		{"replications = 5", asked{}, asked{Replications: 400}},
		{"replications = 500", asked{}, asked{Replications: 500}},
		{"replications = 6", asked{}, asked{Replications: 500}},
		{"replications = 5", asked{Precision: 0.02}, asked{Replications: 500, Precision: 0.02}},
		{"precision = 0.1", asked{Replications: 20}, asked{Replications: 20, Precision: 0.02}},
		{"replications = 5", asked{Precision: 0.5}, asked{Replications: 20, Precision: 0.5}},
	} {
		from := parse(t, strings.Replace(sweep, "replications = 5", step.inFile, 1), results.Overrides{Replications: step.flags.Replications, Precision: step.flags.Precision})
		must(dir, must(NewBatch(t.Context(), dir, from, step.flags, testBuild))(t).Save())(t)
		if got := demand(must(folder.Open(dir))(t)); got != step.want {
			t.Fatalf("step %d: the folder asks for %s, want %s", i+1, got, step.want)
		}
	}
	for path := range contents(t, dir) {
		if strings.HasSuffix(path, ".toml") {
			must(path, os.Remove(filepath.Join(dir, path)))(t)
		}
	}
	if got := must(NewBatch(t.Context(), dir, parse(t, sweep, results.Overrides{}), asked{}, testBuild))(t).Upheld; got != (asked{Replications: 20, Precision: 0.5}) {
		t.Errorf("with its scenario lost, the folder upholds %q", got)
	}
}

// meanwhile is a context that does something when it is first consulted.
type meanwhile struct {
	context.Context
	once func()
}

func (m meanwhile) Err() error {
	m.once()
	return m.Context.Err()
}

func TestARequestThatComesWhileAShardStartsStands(t *testing.T) {
	dir, from := t.TempDir(), parse(t, sweep, results.Overrides{})
	saved(t, dir, from)
	ctx := meanwhile{t.Context(), sync.OnceFunc(func() { saved(t, dir, parse(t, sweep, results.Overrides{Replications: 400})) })}
	must(dir, must(NewBatch(ctx, dir, from, folder.Demand{}, testBuild))(t).Save())(t)
	if got := demand(must(folder.Open(dir))(t)); got.Replications != 400 {
		t.Errorf("the folder asks for %s", got)
	}
}

func TestSeveralFoldersAskForTheMostOfEach(t *testing.T) {
	many, fine := t.TempDir(), t.TempDir()
	saved(t, many, parse(t, sweep, results.Overrides{Replications: 400}))
	saved(t, fine, parse(t, sweep, results.Overrides{Precision: 0.1}))
	for _, dirs := range [][]string{{many, fine}, {fine, many}} {
		if got := demand(must(folder.Open(dirs...))(t)); got != (folder.Demand{Replications: 400, Precision: 0.1}) {
			t.Errorf("they ask for %s", got)
		}
	}
}

func TestACopyNestedInAStaleOneCounts(t *testing.T) {
	dir, more := t.TempDir(), parse(t, sweep, results.Overrides{Replications: 7})
	runShard(t, dir, parse(t, sweep, results.Overrides{}), Shard{1, 1})
	runShard(t, filepath.Join(dir, "study"), more, Shard{1, 1})
	if merged(t, dir) != inMemory(t, more) {
		t.Error("the stale copy was merged")
	}
}

func TestAnEditThatAsksForOtherRowsSolvesAnew(t *testing.T) {
	dir, tails := t.TempDir(), parse(t, strings.Replace(sweep, "[run]", "[run]\nquantiles = [0.9]", 1), results.Overrides{})
	runShard(t, dir, parse(t, sweep, results.Overrides{}), Shard{1, 1})
	if saved(t, dir, tails); merged(t, dir) != inMemory(t, tails) {
		t.Error("the points differ from those of a run in memory")
	}
}

// The examples have queues, packets, contracts and every source. Each second shard reads a copy
// with a comment, so that the folder must compare the models to accept it.
func TestEveryExampleShardsToThePointsOfOneRun(t *testing.T) {
	for _, name := range must(fs.Glob(scenarios.Examples(), "*.toml"))(t) {
		t.Run(name, func(t *testing.T) {
			text := string(must(fs.ReadFile(scenarios.Examples(), name))(t))
			overrides := results.Overrides{Slots: 300, Replications: 2, Method: "none"}
			from := parse(t, text, overrides)
			if from.Models[0].Run.Rare {
				t.Skip("its tuning is slow, and a small rare loss is sharded in the command's tests")
			}
			overrides.Set = make(map[string]string)
			for _, param := range from.Swept {
				overrides.Set[param] = fmt.Sprint(from.Models[0].Params[param])
			}
			text = regexp.MustCompile(`(?m)^warmup =.*`).ReplaceAllString(text, "")
			text = strings.Replace(text, "[run]\n", "[run]\nwarmup = 300\n", 1)
			if !strings.Contains(text, "[run]") {
				text += "\n[run]\nwarmup = 300\n"
			}
			dir, from := t.TempDir(), parse(t, text, overrides)
			runShard(t, dir, from, Shard{1, 2})
			runShard(t, dir, parse(t, "# a comment\n"+text, overrides), Shard{2, 2})
			if merged(t, dir) != inMemory(t, from) {
				t.Error("the points differ from those of a run in memory")
			}
		})
	}
}
