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
	job := Job{Program: program, Dir: odd, Shards: []int{1, 2, 3, 7}, Count: 9, Out: odd, Format: "csv", Options: parsed(t, "--comment="+odd)}
	for script, want := range map[string]string{
		// Without exec, the shell reads the closing comments too.
		strings.Replace(job.Script(), "exec ", "", 1): "[run][--dir][" + odd + "][--shard][7/9]",
		job.mergeScript(odd):                          "[merge][" + odd + "][--out][" + odd + "][--format][csv]",
	} {
		sh := exec.Command("sh", "-c", script)
		sh.Dir, sh.Env = t.TempDir(), append(os.Environ(), "SLURM_ARRAY_TASK_ID=7")
		if got, err := sh.CombinedOutput(); err != nil || string(got) != want {
			t.Errorf("%s\ngave %q, %v", script, got, err)
		}
	}
	if !strings.Contains(job.Script(), "\n#SBATCH --array=1-3,7\n") {
		t.Errorf("the array is not that of the shards:\n%s", job.Script())
	}
}

func parsed(t *testing.T, words ...string) Options {
	t.Helper()
	options, err := ParseOptions(words)
	if err != nil {
		t.Fatal(err)
	}
	return options
}

func TestOptionsThatWouldUndoAJobAreRefusedInEverySpelling(t *testing.T) {
	for _, line := range []string{
		"--array=1-5", "--arr=1-5", "--ar 1-5", "-a1-5", "-a 1-5", "-Ha1", "-t5 -vHa 1", "--wait", "--wai", "-W", "-HW", "-k -W", "--wr=ls",
		"--test-only", "--test", "-V", "--help", "job.sh", "--hold job.sh", "-H job.sh", "--time=5 : --time=6", "-- job.sh",
	} {
		if _, err := ParseOptions(strings.Fields(line)); err == nil {
			t.Errorf("%s was accepted", line)
		}
	}
	if _, err := ParseMergeOptions([]string{"-d afterok:1"}); err == nil {
		t.Error("the merge's dependency was accepted")
	}
}

func TestTheMergeSharesAllButTheSizeOfATask(t *testing.T) {
	own, err := ParseMergeOptions([]string{"--time 2", "--comment=a b"})
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct{ given, array, merge string }{
		{"--exclusive --mem=64G --time 30 -p short", "--exclusive --mem=64G --time 30 -p short", "-p short"},
		{"--exclus=user --mem-per-c 1G -Ht30 -c 4 --exclude n1", "--exclus=user --mem-per-c 1G -H -t30 -c 4 --exclude n1", "-H --exclude n1"},
		{"--quiet -Aacct --qui -QvQ -qlow", "-Aacct -v -qlow", "-Aacct -v -qlow"},
		{"-J -a -d afterok:3 --wait-all-nodes=1 --of-a-plugin x", "-J -a -d afterok:3 --wait-all-nodes=1 --of-a-plugin x", "-J -a --wait-all-nodes=1 --of-a-plugin x"},
	} {
		job := Job{Dir: t.TempDir(), Options: parsed(t, strings.Fields(c.given)...), MergeOptions: own}
		array, merge := strings.Join(job.arrayOptions(), " "), strings.Join(job.mergeOptions(ID{"812", "beta"}), " ")
		if array != "--parsable "+c.array || merge != "--parsable "+c.merge+" --time 2 --comment=a b --clusters=beta --dependency=afterany:812" {
			t.Errorf("%s\ngave the array %s\nand the merge %s", c.given, array, merge)
		}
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
