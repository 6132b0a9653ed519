package folder

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/atmsim/atmsim/internal/base/fileio"
	"github.com/atmsim/atmsim/internal/base/text"
)

// Build names one atmsim program. A version alone does not: any number of builds are "devel".
type Build struct {
	Version string `json:"version"`
	// Hash is the start of the SHA-256 of the program's file. The first release stored none.
	Hash string `json:"build,omitempty"`
}

func (b Build) String() string {
	if b.Hash == "" {
		return b.Version
	}
	return b.Version + " sha256:" + b.Hash
}

// ThisBuild identifies the running program, which has that version.
func ThisBuild(version string) (Build, error) {
	sum := sha256.New()
	if err := copyProgram(sum); err != nil {
		return Build{}, fmt.Errorf("cannot read this program, to tell it from other builds: %w", err)
	}
	return Build{version, hex.EncodeToString(sum.Sum(nil)[:hashBytes])}, nil
}

func copyProgram(to io.Writer) error {
	path, err := os.Executable()
	if runtime.GOOS == "linux" && err == nil {
		path = "/proc/self/exe" // which a reinstall does not change
	}
	if err != nil {
		return err
	}
	program, err := os.Open(path)
	if err != nil {
		return err
	}
	defer program.Close()
	_, err = io.Copy(to, program)
	return err
}

func programPath(dir, hash string) string {
	return filepath.Join(dir, "slurm", "bin-"+plainName(hash), "atmsim")
}

// KeepProgram copies the running program, which is this build, into the run folder, and returns
// the copy's path. A sound copy is left alone: it may be another user's.
func (b Build) KeepProgram(dir string) (string, error) {
	path := programPath(dir, b.Hash)
	if info, err := os.Stat(path); err == nil && info.Mode()&0o111 != 0 {
		if kept, err := readFile(path); err == nil && hashOf(kept) == b.Hash {
			return path, nil
		}
	}
	err := os.MkdirAll(filepath.Dir(path), 0o777)
	if err == nil {
		err = fileio.WriteAtomic(path, copyProgram)
	}
	if err == nil {
		err = os.Chmod(path, 0o755)
	}
	if err != nil {
		return "", fmt.Errorf("cannot copy this program to %s: %w", path, reason(err))
	}
	return path, nil
}

// howToFinish says how to go on with a folder that this build began, and that another may not
// add to. Every program that the folder keeps has its engine version.
func (b Build) howToFinish(dir string) string {
	program := programPath(dir, b.Hash)
	entries, _ := os.ReadDir(filepath.Join(dir, "slurm")) // there is none unless it was submitted
	for _, entry := range entries {
		if hash, ok := strings.CutPrefix(entry.Name(), "bin-"); ok && !exists(program) {
			program = programPath(dir, hash)
		}
	}
	if !exists(program) {
		return fmt.Sprintf("finish it with the build that began it, atmsim %s", b)
	}
	return "finish it with the copy that was submitted: " + text.ShellCommand([]string{program, "submit", "--dir", dir})
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
