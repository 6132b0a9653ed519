package slurm

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/atmsim/atmsim/internal/base/fileio"
)

// Available returns an error unless jobs can be submitted from here.
func Available() error {
	if _, err := exec.LookPath("sbatch"); err != nil {
		return errors.New("sbatch is not on the PATH: submit from a host that has Slurm, or run the shards yourself with run --shard")
	}
	return nil
}

// SubmitArray submits the tasks, and returns the array's job ID.
func (j Job) SubmitArray(ctx context.Context) (string, error) {
	if err := os.MkdirAll(j.Logs(), 0o777); err != nil {
		return "", err
	}
	id, err := sbatch(ctx, j.arrayScript(), j.arrayOptions())
	if err != nil && strings.Contains(err.Error(), "job array specification") {
		return "", fmt.Errorf("%w\ngive fewer --tasks than MaxArraySize in `scontrol show config`", err)
	}
	return id, err
}

// SubmitMerge submits the merge that follows the array, and returns its job ID: with wait, only
// when it has ended, however that was.
func (j Job) SubmitMerge(ctx context.Context, array string, wait bool) (string, error) {
	args := j.mergeOptions(array)
	if wait {
		args = append(args, "--wait")
	}
	return sbatch(ctx, j.mergeScript(), args)
}

// jobID finds the answer of --parsable among whatever else a site's sbatch prints.
var jobID = regexp.MustCompile(`(?m)^(\d+)(;\S*)?$`)

func sbatch(ctx context.Context, script string, args []string) (string, error) {
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, "sbatch", args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(script), &stdout, &stderr
	err := cmd.Run()
	if ctx.Err() != nil {
		return "", ctx.Err()
	}
	if id := jobID.FindStringSubmatch(stdout.String()); id != nil {
		return id[1], nil
	}
	return "", fmt.Errorf("sbatch took no job (%v):\n%s", cmp.Or(err, errors.New("it gave no job ID")),
		strings.TrimSpace(stderr.String()+stdout.String()))
}

// KeepProgram copies the Program into the run folder if it is in a temporary place, as under
// `go run`: the nodes would not see it there, or no longer.
func (j *Job) KeepProgram() error {
	if !strings.HasPrefix(j.Program, filepath.Clean(os.TempDir())+string(filepath.Separator)) && !strings.Contains(j.Program, "go-build") {
		return nil
	}
	program, err := os.ReadFile(j.Program)
	if err != nil {
		return err
	}
	sum := sha256.Sum256(program)
	j.Program = filepath.Join(j.Logs(), fmt.Sprintf("bin-%x", sum[:4]), "atmsim")
	if kept, _ := os.ReadFile(j.Program); !bytes.Equal(kept, program) {
		if err := os.MkdirAll(filepath.Dir(j.Program), 0o777); err != nil {
			return err
		}
		if err := fileio.WriteAtomic(j.Program, func(w io.Writer) error {
			_, err := w.Write(program)
			return err
		}); err != nil {
			return err
		}
	}
	return os.Chmod(j.Program, 0o755)
}
