package folder_test

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/internal/app/folder"
	"github.com/atmsim/atmsim/internal/app/study"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/results"
)

// The fixture has a trace, rare losses, departures and a precision. Users hold folders like it:
// never write it anew to make a test pass.
const fixture = "testdata/format-1"

func open(t *testing.T, dir string) *folder.Folder {
	t.Helper()
	folder, err := folder.Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	return folder
}

func readJSON[T any](t *testing.T, path string) (value T) {
	t.Helper()
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	decoder := json.NewDecoder(file)
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&value); err != nil {
		t.Fatalf("%s: %v", path, err)
	}
	return value
}

func survey(t *testing.T, dir string) *study.Status {
	t.Helper()
	status, err := study.Survey(t.Context(), open(t, dir), folder.Build{Version: "a later release", Hash: "1111"}, study.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return status
}

func copyOf(t *testing.T, fixture string) string {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(fixture)); err != nil {
		t.Fatal(err)
	}
	return dir
}

// The expected rows are those of a run in memory by the release that wrote the folder.
func TestFormat1MergesWhole(t *testing.T) {
	status := survey(t, fixture)
	if !status.Complete() || status.Points[0].Unsolved {
		t.Fatalf("status %+v", status.Points)
	}
	result, err := status.Result(t.Context(), study.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range readJSON[[]results.Metric](t, fixture+"-metrics.json") {
		got := result.Points[0].Find(want.Node, want.Flow, want.Metric)
		if got == nil || !(math.Abs(got.Sim.Mean-want.Sim.Mean) <= 1e-9*math.Abs(want.Sim.Mean)) || !reflect.DeepEqual(got.Analytic, want.Analytic) {
			t.Errorf("%s %s %s: %+v, want %g beside %+v", want.Node, want.Flow, want.Metric, got, want.Sim.Mean, want.Analytic)
		}
	}
}

// The first release stored no rounds. Those here are where it stopped, one pass of a shard at a time.
// Today's intervals for the rare loss are wider, and would call for others.
func TestTheFirstReleasesRoundsAreFoundAgain(t *testing.T) {
	for name, rounds := range map[string][]int{"format-1-rounds": {10, 36, 40}, "format-1-rare-rounds": {10, 13}} {
		dir, last := copyOf(t, "testdata/"+name), rounds[len(rounds)-1]
		status := survey(t, dir)
		result, err := status.Result(t.Context(), study.Options{})
		if err != nil || result.Partial || result.Points[0].Replications != last || result.Version != "devel" {
			t.Fatalf("%s: error %v, status %+v", name, err, status.Points)
		}
		if builds := result.Builds; !slices.Equal(builds.Simulation, []string{"devel"}) || !slices.Equal(builds.Analysis, []string{"devel"}) {
			t.Errorf("%s: the builds are %v", name, builds)
		}
		for held := last - 1; held >= 0; held-- {
			paths, _ := filepath.Glob(filepath.Join(dir, "*", "point-1", fmt.Sprint(held+1, ".tally")))
			if err := os.Remove(paths[0]); err != nil {
				t.Fatal(err)
			}
			want := rounds[slices.IndexFunc(rounds, func(end int) bool { return end > held })]
			if status := survey(t, dir); status.Complete() || status.Points[0].Wanted != want {
				t.Fatalf("%s with %d replications: complete is %v, and %d are wanted, not %d", name, held, status.Complete(), status.Points[0].Wanted, want)
			}
		}
	}
}

// gob passes over a field that it does not find, so a renamed one would read as 0.
func TestFormat1KeepsEveryField(t *testing.T) {
	got, _, err := open(t, fixture).Replication(0, 0)
	if want := readJSON[*tally.Replication](t, fixture+"-tally.json"); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("error %v; read %+v, want %+v", err, got, want)
	}
}

// fill sets everything in v, and panics on an unexported field, which could not be stored.
func fill(v reflect.Value, length int) {
	switch v.Kind() {
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem(), length)
	case reflect.Struct:
		for i := range v.NumField() {
			fill(v.Field(i), length)
		}
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), length, length))
		fallthrough
	case reflect.Array:
		for i := range v.Len() {
			fill(v.Index(i), length)
		}
	case reflect.Bool:
		v.SetBool(true)
	case reflect.Float64:
		v.SetFloat(math.Pi * 1e-300)
	default:
		v.Set(reflect.ValueOf(math.MaxInt32).Convert(v.Type()))
	}
}

func TestEveryFieldOfAReplicationIsStored(t *testing.T) {
	folder := open(t, copyOf(t, fixture))
	var want *tally.Replication
	fill(reflect.ValueOf(&want).Elem(), len(folder.Plans[0].Places))
	if err := folder.SaveReplication(0, 99, want); err != nil {
		t.Fatal(err)
	}
	if got, _, err := folder.Replication(0, 99); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("error %v; read %+v, want %+v", err, got, want)
	}
}

func TestARequestThatCannotBeTrustedIsRefused(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{`"format":1`, `"format":2`, "has format 2, and this atmsim reads up to 1"},
		{`"slots":3000`, `"slots":4000`, "edited or damaged"},
	} {
		dir := copyOf(t, fixture)
		run := open(t, dir).Run
		paths, _ := filepath.Glob(filepath.Join(dir, "*", "request-*"))
		data, err := os.ReadFile(paths[0])
		if err == nil {
			err = os.WriteFile(paths[0], []byte(strings.Replace(string(data), c.old, c.new, 1)), 0o666)
		}
		if err != nil {
			t.Fatal(err)
		}
		_, openErr := folder.Open(dir)
		_, joinErr := folder.Join(dir, run)
		for _, err := range []error{openErr, joinErr} {
			if err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("%s: error %v, want %q", c.new, err, c.want)
			}
		}
	}
}
