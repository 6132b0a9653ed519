package slurm

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func TestPathsStayTextInTheScripts(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the scripts need a POSIX shell")
	}
	const odd = "a b 'c' \"d\" $HOME `pwd` %j \\ *;\n#SBATCH --mem=1\nexit 3"
	program := filepath.Join(t.TempDir(), odd)
	if err := os.WriteFile(program, []byte("#!/bin/sh\nprintf '[%s]' \"$@\"\n"), 0o777); err != nil {
		t.Fatal(err)
	}
	job := Job{Program: program, Dir: odd, Shards: []int{1, 2, 3, 7}, Count: 9, MergeArgs: []string{"--out", odd}, Options: []string{"--comment=" + odd}}
	for script, want := range map[string]string{
		// Without exec, the shell reads the closing comments too.
		strings.Replace(job.Script(), "exec ", "", 1): "[run][--dir][" + odd + "][--shard][7/9]",
		job.mergeScript(): "[merge][" + odd + "][--out][" + odd + "]",
	} {
		sh := exec.Command("sh", "-c", script)
		sh.Env = append(os.Environ(), "SLURM_ARRAY_TASK_ID=7")
		if got, err := sh.CombinedOutput(); err != nil || string(got) != want {
			t.Errorf("%s\ngave %q, %v", script, got, err)
		}
	}
	if !strings.Contains(job.Script(), "\n#SBATCH --array=1-3,7\n") {
		t.Errorf("the array is not that of the shards:\n%s", job.Script())
	}
}

func TestLogPathsAreEscapedForSlurm(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Slurm's paths are POSIX")
	}
	for dir, want := range map[string]string{"/5%j": "--output=/5%%j/slurm/%A.log", `/5%\j`: `--output=/5%\\j/slurm/all.log`} {
		if got := (Job{Dir: dir}).logOption("%A"); got != want {
			t.Errorf("%s: %s, want %s", dir, got, want)
		}
	}
}

func TestGrantedCPUs(t *testing.T) {
	for _, c := range []struct {
		perTask, onNode string
		want            int
	}{{"", "", 16}, {"4", "8", 4}, {"", "2", 2}, {"64", "64", 16}, {"junk", "0", 16}} {
		t.Setenv("SLURM_CPUS_PER_TASK", c.perTask)
		t.Setenv("SLURM_CPUS_ON_NODE", c.onNode)
		if got := GrantedCPUs(16); got != c.want {
			t.Errorf("%+v: %d", c, got)
		}
	}
}
