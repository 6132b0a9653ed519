package main

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/atmsim/atmsim/results"
)

// mustRun carries out a command line in this process, and returns its stdout.
func mustRun(t *testing.T, args ...string) []byte {
	t.Helper()
	var stdout, stderr bytes.Buffer
	if code := run(t.Context(), args, &stdout, &stderr); code != exitDone {
		t.Fatalf("atmsim %q: exit %d: %s", args, code, &stderr)
	}
	return stdout.Bytes()
}

func pointsIn(t *testing.T, resultFile []byte) string {
	t.Helper()
	var file struct{ Points json.RawMessage }
	if err := json.Unmarshal(resultFile, &file); err != nil {
		t.Fatal(err)
	}
	return string(file.Points)
}

// launch starts atmsim as a process of its own, which ends with the test at the latest.
func launch(t *testing.T, args ...string) (*exec.Cmd, *bytes.Buffer) {
	t.Helper()
	cmd, stdout := exec.CommandContext(t.Context(), "atmsim", args...), new(bytes.Buffer)
	cmd.Stdout = stdout
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	return cmd, stdout
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline, pause := time.Now().Add(2*time.Minute), time.Millisecond; !holds(); pause = min(2*pause, 200*time.Millisecond) {
		if time.Sleep(pause); time.Now().After(deadline) {
			t.Fatal("still waiting for " + what)
		}
	}
}

// stored returns the paths of the files that match in the run folder's store.
func stored(dir, pattern string) (paths []string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), "run-") {
			paths, _ = filepath.Glob(filepath.Join(dir, entry.Name(), pattern))
		}
	}
	return paths
}

// stall puts a named pipe in place of a replication, where a process that looks for it then
// waits. The function that it returns waits for such a process, and removes the pipe's name.
func stall(t *testing.T, dir, replication string) (awaitReader func()) {
	t.Helper()
	path := filepath.Join(stored(dir, ".")[0], replication)
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		t.Fatal(err)
	}
	if err := syscall.Mkfifo(path, 0o666); err != nil {
		t.Fatal(err)
	}
	return func() {
		eventually(t, "a reader of "+path, func() bool {
			pipe, err := os.OpenFile(path, os.O_WRONLY|syscall.O_NONBLOCK, 0)
			if err == nil {
				t.Cleanup(func() { pipe.Close() })
			}
			return err == nil
		})
		if err := os.Remove(path); err != nil {
			t.Fatal(err)
		}
	}
}

func TestCtrlCPrintsWhatHasFinished(t *testing.T) {
	dir := t.TempDir()
	cmd, stdout := launch(t, "run", "mux", "--slots", "1e4", "--replications", "1e6", "--format", "json", "--dir", dir)
	eventually(t, "replications", func() bool { return len(stored(dir, "point-1/*.tally")) > 2 })
	_ = cmd.Process.Signal(os.Interrupt)
	_ = cmd.Wait()
	result, err := results.ReadJSON(stdout.Bytes())
	if err != nil {
		t.Fatal(err)
	}
	finished := len(stored(dir, "point-1/*.tally"))
	if code := cmd.ProcessState.ExitCode(); code != exitInterrupted || !result.Partial || result.Points[0].Replications != finished {
		t.Errorf("exit %d, partial %v, %d of %d finished replications", code, result.Partial, result.Points[0].Replications, finished)
	}
}

func TestASecondCtrlCEndsAtOnce(t *testing.T) {
	dir := t.TempDir()
	mustRun(t, "run", "mux", "--slots", "1e3", "--dir", dir, "--shard", "1/20")
	awaitReader := stall(t, dir, "point-1/2.tally")
	cmd, _ := launch(t, "run", "--dir", dir)
	awaitReader()
	ended := make(chan error, 1)
	go func() { ended <- cmd.Wait() }()
	eventually(t, "the end of the process", func() bool {
		_ = cmd.Process.Signal(os.Interrupt)
		return len(ended) > 0
	})
	if code := cmd.ProcessState.ExitCode(); code != exitInterrupted {
		t.Errorf("exit %d", code)
	}
}

func TestKilledRunsResume(t *testing.T) {
	dir, asked := t.TempDir(), []string{"run", "mux", "--slots", "1e3", "--set", "buffer=4,8", "--format", "json", "--replications"}
	const rounds, step = 6, 15
	for round := range rounds {
		cmd, _ := launch(t, append(asked, "1e6", "--dir", dir)...)
		eventually(t, "replications", func() bool { return len(stored(dir, "point-1/*.tally")) >= round*step })
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	}
	asked = append(asked, strconv.Itoa(len(stored(dir, "point-1/*.tally"))+step))
	if pointsIn(t, mustRun(t, append(asked, "--dir", dir)...)) != pointsIn(t, mustRun(t, asked...)) {
		t.Error("the points differ from those of a run in memory")
	}
}
