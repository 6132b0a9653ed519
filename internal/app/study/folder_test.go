package study

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/internal/app/folder"
	"github.com/atmsim/atmsim/internal/app/recipe"
	"github.com/atmsim/atmsim/internal/base/proptest"
	"github.com/atmsim/atmsim/results"
)

// Two builds that their version does not tell apart.
var testBuild, otherBuild = folder.Build{Version: "devel", Hash: "1111"}, folder.Build{Version: "devel", Hash: "2222"}

// joined asks outright for what the recipe does.
func joined(t tester, dir string, from *recipe.Recipe, by folder.Build) (*Batch, error) {
	run := from.Models[0].Run
	return NewBatch(t.Context(), dir, from, folder.Demand{Replications: run.Replications, Precision: run.Precision}, by)
}

func saved(t tester, dir string, from *recipe.Recipe) *Batch {
	t.Helper()
	batch := must(joined(t, dir, from, testBuild))(t)
	return must(batch, batch.Save())(t)
}

func runShard(t tester, dir string, from *recipe.Recipe, shard Shard) *Batch {
	t.Helper()
	batch := saved(t, dir, from)
	return must(batch, batch.RunShard(t.Context(), shard, Options{Workers: 2}))(t)
}

func surveyed(t tester, dirs ...string) *Status {
	t.Helper()
	return must(Survey(t.Context(), must(folder.Open(dirs...))(t), testBuild, Options{}))(t)
}

func merged(t tester, dirs ...string) string {
	t.Helper()
	status := surveyed(t, dirs...)
	if !status.Complete() {
		t.Fatal(status.Shortfall())
	}
	return pointsOf(t, must(status.Result(t.Context(), Options{}))(t))
}

// contents returns every file under dir, by its path there.
func contents(t tester, dir string) map[string]string {
	files := make(map[string]string)
	return must(files, fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files[path] = string(must(os.ReadFile(filepath.Join(dir, path)))(t))
		}
		return err
	}))(t)
}

func put(t tester, path, content string) {
	must(path, os.MkdirAll(filepath.Dir(path), 0o777))(t)
	must(path, os.WriteFile(path, []byte(content), 0o666))(t)
}

// harm deletes, cuts, garbles or replaces any one file.
func harm(t *rapid.T, dir string) {
	files := contents(t, dir)
	paths := slices.Sorted(maps.Keys(files))
	if len(paths) == 0 {
		return
	}
	path := rapid.SampledFrom(paths).Draw(t, "victim")
	data, how := []byte(files[path]), rapid.IntRange(0, 3).Draw(t, "how")
	switch {
	case how == 0 || len(data) < 2:
		must(path, os.Remove(filepath.Join(dir, path)))(t)
		return
	case how == 1:
		data = data[:rapid.IntRange(0, len(data)-2).Draw(t, "length")]
	case strings.HasSuffix(path, ".json"): // a request that is still text may have been edited, and is refused
		data[rapid.IntRange(0, len(data)-1).Draw(t, "byte")] ^= 0x80
	case how == 2:
		data[rapid.IntRange(0, len(data)-1).Draw(t, "byte")] ^= 1 << rapid.IntRange(0, 7).Draw(t, "bit")
	default:
		data = []byte(files[rapid.SampledFrom(paths).Draw(t, "impostor")])
	}
	put(t, filepath.Join(dir, path), string(data))
}

func TestAnyHistoryGivesThePointsOfOneRun(t *testing.T) {
	var recipes []*recipe.Recipe
	want := make(map[*recipe.Recipe]string)
	for _, overrides := range []results.Overrides{{Replications: 2}, {}, {Replications: 3, Method: "none"}} {
		from := parse(t, sweep, overrides)
		recipes, want[from] = append(recipes, from), inMemory(t, from)
	}
	root := t.TempDir()
	proptest.Check(t, func(t *rapid.T) {
		dir := must(os.MkdirTemp(root, ""))(t)
		for range rapid.IntRange(1, 3).Draw(t, "steps") {
			count := rapid.IntRange(1, 4).Draw(t, "shards")
			runShard(t, dir, rapid.SampledFrom(recipes).Draw(t, "recipe"), Shard{rapid.IntRange(1, count).Draw(t, "shard"), count})
			harm(t, dir)
		}
		last := rapid.SampledFrom(recipes).Draw(t, "last")
		batch := saved(t, dir, last)
		lacking := surveyed(t, dir).Lacking()
		if pointsOf(t, must(batch.Run(t.Context(), Options{Workers: 2}))(t)) != want[last] || merged(t, dir) != want[last] {
			t.Fatal("the points differ from those of a run in memory")
		}
		if simulated := int(batch.simulated.Load()); simulated != lacking {
			t.Fatalf("%d replications were lacking, and %d were simulated", lacking, simulated)
		}
	})
}

func TestShardsOnHostsWithNoSharedDisk(t *testing.T) {
	want, together := inMemory(t, parse(t, sweep, results.Overrides{})), t.TempDir()
	var dirs []string
	var simulated, analyses int
	for i, comment := range []string{"", "", "# this host's copy has a comment\n"} {
		dirs = append(dirs, t.TempDir())
		simulated += int(runShard(t, dirs[i], parse(t, comment+sweep, results.Overrides{}), Shard{i + 1, 3}).simulated.Load())
		for path, content := range contents(t, dirs[i]) {
			put(t, filepath.Join(together, path), content)
			analyses += strings.Count(path, ".analysis")
		}
	}
	if simulated != 10 || analyses != 2 {
		t.Errorf("the shards made %d replications and %d analyses, want 10 and 2", simulated, analyses)
	}
	if merged(t, dirs...) != want || merged(t, together) != want || merged(t, dirs[2], together, together) != want {
		t.Error("the points differ from those of a run in memory")
	}
	if left := surveyed(t, dirs[0], dirs[2]).ShardsLeft(3); !slices.Equal(left, []int{2}) {
		t.Errorf("without the second folder, shards %v are left", left)
	}
}

func TestTheSameShardSeveralTimesAtOnce(t *testing.T) {
	from, dir := parse(t, sweep, results.Overrides{}), filepath.Join(t.TempDir(), "new")
	var tasks sync.WaitGroup
	for i := range 8 {
		tasks.Go(func() { runShard(t, dir, from, Shard{i%2 + 1, 2}) })
	}
	if tasks.Wait(); merged(t, dir) != inMemory(t, from) {
		t.Error("the points differ from those of a run in memory")
	}
}

func TestShardsReachAPrecisionInRounds(t *testing.T) {
	dir, stored := t.TempDir(), 0
	for _, precision := range []float64{0.06, 0.02} {
		from := parse(t, sweep, results.Overrides{Precision: precision})
		rounds := 0
		for saved(t, dir, from); !surveyed(t, dir).Complete(); rounds++ {
			before := surveyed(t, dir)
			for _, number := range before.ShardsLeft(3) {
				stored += int(runShard(t, dir, from, Shard{number, 3}).simulated.Load())
			}
			if !surveyed(t, dir).Follows(before) {
				t.Fatal("the shards did not finish their round")
			}
		}
		if wanted, _ := surveyed(t, dir).Size(); rounds == 0 || stored != wanted || merged(t, dir) != inMemory(t, from) {
			t.Errorf("precision %g: %d replications for %d wanted in %d rounds, or other points than in memory", precision, stored, wanted, rounds)
		}
	}
}

func TestAnotherRunIsRefusedAndNothingIsWritten(t *testing.T) {
	dir := t.TempDir()
	own := runShard(t, dir, parse(t, sweep, results.Overrides{}), Shard{1, 1})
	before := contents(t, dir)
	for _, c := range []struct{ old, new, named string }{
		{"slots = 400", "slots = 400\nseed = 7", "the seed is 1 there and 7 here"},
		{"slots = 400", "slots = 500", "slots is 400 there and 500 here"},
		{"warmup = 50", "warmup = 60", "warmup is 50 there and 60 here"},
		{`measure = ["departures"]`, "", `["departures"] is true there and false here`},
		{"[2, 3]", "[2, 4]", "param K is 3 there and 4 here"},
		{"[2, 3]", "[2, 3, 4]", "points in the scenario is 2 there and 3 here"},
		{"p = 0.5", "p = 0.4", `flow "cells"; its first changed line, 15, is "p = 0.5" there and "p = 0.4" here`},
		{"[run]", "forwarding = \"packets\"\n[run]", "differs in forwarding"},
		{`buffer = "K"`, `buffer = "K+1"`, `node "mux"`},
	} {
		other := parse(t, strings.Replace(sweep, c.old, c.new, 1), results.Overrides{})
		if _, err := joined(t, dir, other, testBuild); err == nil || !strings.Contains(err.Error(), c.named) {
			t.Errorf("%s: error %v, want %q", c.new, err, c.named)
		}
		elsewhere := t.TempDir()
		saved(t, elsewhere, other)
		if _, err := folder.Open(dir, elsewhere); err == nil || !strings.Contains(err.Error(), "hold different runs") {
			t.Errorf("%s: merging gave error %v", c.new, err)
		}
	}
	later := own.Folder.Run
	later.Engine.Revision++
	if _, err := folder.Join(dir, later); err == nil || !strings.Contains(err.Error(), "the engine version is "+own.Engine.String()) {
		t.Errorf("another engine: error %v", err)
	}
	if !maps.Equal(contents(t, dir), before) {
		t.Error("the folder was changed")
	}
}

func TestRareRunsDifferInWhetherSlotsWereGiven(t *testing.T) {
	dir, text := t.TempDir(), strings.Replace(sweep, "slots = 400", "rare = true", 1)
	only := map[string]string{"K": "2"}
	byDefault := saved(t, dir, parse(t, text, results.Overrides{Set: only}))
	given := parse(t, text, results.Overrides{Set: only, Slots: byDefault.Plans[0].Slots})
	if _, err := joined(t, dir, given, testBuild); err == nil || !strings.Contains(err.Error(), "giving slots") {
		t.Errorf("got error %v", err)
	}
}

func TestEditsThatChangeNoReplicationAreAccepted(t *testing.T) {
	dir := t.TempDir()
	runShard(t, dir, parse(t, sweep, results.Overrides{}), Shard{1, 1})
	edited := parse(t, strings.NewReplacer("Two buffers", "Renamed", "replications = 5", "replications = 7\nconfidence = 0.99").Replace(sweep), results.Overrides{Seed: new(uint64(1))})
	if simulated := runShard(t, dir, edited, Shard{1, 1}).simulated.Load(); simulated != 4 || merged(t, dir) != inMemory(t, edited) {
		t.Errorf("%d replications were added, want 4; or the points differ from those in memory", simulated)
	}
}
