package study

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/internal/app/folder"
	"github.com/atmsim/atmsim/results"
)

func surveyedBy(t tester, dir string, by folder.Build) *Status {
	t.Helper()
	return must(Survey(t.Context(), must(folder.Open(dir))(t), by, Options{}))(t)
}

func takenOver(t tester, dir string, by folder.Build) *Batch {
	t.Helper()
	batch := must(joined(t, dir, must(folder.Open(dir))(t).Recipe, by))(t)
	return must(batch, batch.Save())(t)
}

func TestAnyBuildJudgesAPrecisionAlike(t *testing.T) {
	from, dir := parse(t, sweep, results.Overrides{Precision: 0.02}), t.TempDir()
	for rounds, complete := 1, false; !complete; rounds++ {
		runShard(t, dir, from, Shard{1, 1})
		own, other := surveyed(t, dir), surveyedBy(t, dir, folder.Build{Version: "v9", Hash: "9999"})
		if complete = own.Complete(); other.summary() != own.summary() || complete && rounds == 1 {
			t.Fatalf("round %d: its own build says %q, and another %q", rounds, own.summary(), other.summary())
		}
	}
}

func TestTheStoredRoundsOutrankThisBuildsRule(t *testing.T) {
	from, dir := parse(t, sweep, results.Overrides{Precision: 0.001, Set: map[string]string{"K": "2"}}), t.TempDir()
	batch := saved(t, dir, from)
	must(dir, batch.SaveNextRound(0, 10, 13))(t)
	must(dir, batch.SaveNextRound(0, 13, 13))(t)
	point := must(batch.Run(t.Context(), Options{}))(t).Points[0]
	if point.Replications != 13 || point.Precision.Met || !strings.Contains(strings.Join(point.Warnings, "\n"), "content with 13 replications") {
		t.Errorf("%d replications, precision %+v, warnings %q", point.Replications, point.Precision, point.Warnings)
	}
	looser := saved(t, dir, parse(t, sweep, results.Overrides{Precision: 0.05, Set: map[string]string{"K": "2"}}))
	total := must(looser.Run(t.Context(), Options{}))(t).Points[0].Replications
	if next, err := looser.NextRound(0, total); total == 13 || err != nil || next != total {
		t.Errorf("another precision ended at %d replications, and stored %d, %v", total, next, err)
	}
}

func TestAnAnalysisIsCreditedToItsBuildAndRenewedByAnother(t *testing.T) {
	dir := t.TempDir()
	first := runShard(t, dir, parse(t, sweep, results.Overrides{}), Shard{1, 1})
	must(dir, first.SaveAnalysis(0, results.Point{Warnings: []string{"as stored"}}))(t)
	expect := func(step string, result *results.Result, solver folder.Build, version string) {
		t.Helper()
		builds := result.Builds
		if reused := strings.Contains(pointsOf(t, result), "as stored"); reused != (solver == testBuild) || result.Version != version ||
			!slices.Equal(builds.Simulation, []string{testBuild.String()}) || !slices.Equal(builds.Analysis, []string{solver.String()}) {
			t.Errorf("%s: reused is %v, the version %s, the builds %v", step, reused, result.Version, builds)
		}
	}
	merge := func(by folder.Build) *results.Result {
		return must(surveyedBy(t, dir, by).Result(t.Context(), Options{}))(t)
	}
	release := folder.Build{Version: "v2", Hash: "3333"}
	expect("a run by the same build", must(takenOver(t, dir, testBuild).Run(t.Context(), Options{}))(t), testBuild, "devel")
	expect("a merge by a new release", merge(release), testBuild, "devel")
	takenOver(t, dir, release)
	if left := surveyedBy(t, dir, release).ShardsLeft(1); len(left) == 0 {
		t.Error("a submission by the new release would solve nothing")
	}
	expect("a merge once that has asked", merge(release), release, "v2")
	expect("a run by another build of the same version", must(takenOver(t, dir, otherBuild).Run(t.Context(), Options{}))(t), otherBuild, "devel")
}

func TestTheRefusalOfAnotherEngineSaysHowToFinish(t *testing.T) {
	dir := t.TempDir()
	own := saved(t, dir, parse(t, strings.Replace(sweep, "warmup = 50", "", 1), results.Overrides{})).Folder.Run
	revised, replanned := own, own
	revised.Engine.Revision++
	longer := *own.Plans[0]
	longer.Warmup++
	replanned.Plans = append(append(own.Plans[:0:0], &longer), own.Plans[1:]...)
	kept := filepath.Join(dir, "slurm", "bin-abcd", "atmsim")
	for _, advice := range []string{"the build that began it, atmsim devel sha256:1111", "the copy that was submitted"} {
		for _, later := range []folder.Run{revised, replanned} {
			if _, err := folder.Join(dir, later); err == nil || !strings.Contains(err.Error(), advice) {
				t.Errorf("error %v, want %q", err, advice)
			}
		}
		put(t, kept, "")
	}
}

func TestTheKeptProgramIsMendedButOtherwiseLeftAlone(t *testing.T) {
	dir, build := t.TempDir(), must(folder.ThisBuild("devel"))(t)
	path := must(build.KeepProgram(dir))(t)
	must(path, os.Chmod(path, 0o750))(t) // which no second user could undo
	before := must(os.Stat(path))(t)
	if after := must(os.Stat(must(build.KeepProgram(dir))(t)))(t); after.Mode() != before.Mode() {
		t.Errorf("the mode went from %v to %v", before.Mode(), after.Mode())
	}
	must(path, os.Truncate(path, 100))(t)
	if after := must(os.Stat(must(build.KeepProgram(dir))(t)))(t); after.Size() != before.Size() {
		t.Errorf("the copy has %d bytes of %d", after.Size(), before.Size())
	}
}
