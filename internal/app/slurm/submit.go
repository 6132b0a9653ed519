package slurm

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/text"
)

// ID names a job. Cluster is empty unless sbatch named one.
type ID struct{ Number, Cluster string }

// String gives the ID as sbatch --parsable does.
func (id ID) String() string { return strings.TrimSuffix(id.Number+";"+id.Cluster, ";") }

// Command returns a Slurm command line that ends with the job's number, and reaches its cluster.
func (id ID) Command(name string, options ...string) string {
	return text.ShellCommand(slices.Concat([]string{name}, id.clusterOption(), options, []string{id.Number}))
}

func (id ID) clusterOption() []string {
	if id.Cluster == "" {
		return nil
	}
	return []string{"--clusters=" + id.Cluster}
}

// Available returns an error unless jobs can be submitted from here.
func Available() error {
	if _, err := exec.LookPath("sbatch"); err != nil {
		return errors.New("sbatch is not on the PATH: submit from a host that has Slurm, or run the shards yourself with run --shard")
	}
	return nil
}

// SetAside renames a result that a submission outdates. It returns the new name, if there was such a file.
func SetAside(result string) (string, error) {
	if err := os.Rename(result, result+earlier); errors.Is(err, fs.ErrNotExist) {
		return "", nil
	} else if err != nil {
		return "", err
	}
	return result + earlier, nil
}

// SubmitArray submits the tasks.
func (j Job) SubmitArray(ctx context.Context) (ID, error) {
	if err := os.MkdirAll(j.Logs(), 0o777); err != nil {
		return ID{}, err
	}
	id, err := sbatch(ctx, j.arrayScript(), j.arrayOptions())
	switch {
	case id.Number != "":
		return id, nil
	case strings.Contains(err.Error(), "job array specification"):
		return id, fmt.Errorf("%w\ngive fewer --tasks than MaxArraySize in `scontrol show config`", err)
	}
	return id, err
}

// SubmitMerge submits the merge that follows the array.
func (j Job) SubmitMerge(ctx context.Context, array ID) (ID, error) {
	id, err := sbatch(ctx, j.mergeScript(""), j.mergeOptions(array))
	if id.Number != "" {
		return id, nil
	}
	return id, err
}

// AwaitMerge submits the merge, and returns when it has run, however that went. If it returns an
// ID with an error, sbatch stopped waiting before then, and the jobs may well go on.
func (j Job) AwaitMerge(ctx context.Context, array ID) (ID, error) {
	// sbatch exits 1 both for a job that did and for a failure of its own, so the job leaves a sign.
	begun := filepath.Join(j.Logs(), ".atmsim-tmp-"+rand.Text())
	id, err := sbatch(ctx, j.mergeScript(begun), append(j.mergeOptions(array), "--wait"))
	if os.Remove(begun) == nil && ctx.Err() == nil {
		return id, nil
	}
	return id, err
}

// misleadingVariables lists what sbatch or its jobs must not inherit. The first two would
// override the script; the last, from a job that submit itself runs in, would pass for a task's own.
func misleadingVariables() []string {
	return []string{"SBATCH_ARRAY_INX", "SBATCH_WAIT", "SLURM_CPUS_PER_TASK"}
}

// jobID finds the answer of --parsable among whatever else a site's sbatch prints.
var jobID = regexp.MustCompile(`(?m)^(\d+)(?:;(\S*))?$`)

// sbatch returns an ID, an error, or both: a job may be queued by an sbatch that then fails.
func sbatch(ctx context.Context, script string, args []string) (id ID, err error) {
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, "sbatch", args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(script), &stdout, &stderr
	cmd.Env = slices.DeleteFunc(os.Environ(), func(setting string) bool {
		name, _, _ := strings.Cut(setting, "=")
		return slices.Contains(misleadingVariables(), name)
	})
	err = cmd.Run()
	if match := jobID.FindStringSubmatch(stdout.String()); match != nil {
		id = ID{match[1], match[2]}
	}
	switch {
	case ctx.Err() != nil:
		return id, ctx.Err()
	case id.Number == "":
		return id, fmt.Errorf("sbatch gave no job ID (%v):\n%s", cmp.Or(err, errors.New("exit status 0")), strings.TrimSpace(stderr.String()+stdout.String()))
	case err != nil:
		return id, fmt.Errorf("sbatch ended with %v\n%s", err, strings.TrimSpace(stderr.String()))
	}
	return id, nil
}
