// Package atomicfile writes a file so that readers see all of it or none, whenever the writer
// dies. It takes no locks, and so is safe on NFS.
package atomicfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
)

const tempPrefix = ".atmsim-tmp-"

// IsTemp reports whether a file's name is that of an unfinished write.
func IsTemp(name string) bool { return strings.HasPrefix(name, tempPrefix) }

// Write replaces the file at path, and keeps its permissions.
func Write(path string, write func(io.Writer) error) error {
	temp, err := stage(path, write)
	if err != nil {
		return err
	}
	if err := os.Rename(temp, path); err != nil {
		return errors.Join(err, os.Remove(temp))
	}
	return nil
}

// Probe returns the error that Write would meet in making its file.
func Probe(path string) error {
	file, err := createBeside(path)
	if err != nil {
		return err
	}
	return errors.Join(file.Close(), os.Remove(file.Name()))
}

func createBeside(path string) (*os.File, error) {
	name := filepath.Join(filepath.Dir(path), tempPrefix+rand.Text())
	return os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}

// stage puts the whole content on disk under a name of its own, beside path.
func stage(path string, write func(io.Writer) error) (temp string, err error) {
	file, err := createBeside(path)
	if err != nil {
		return "", err
	}
	if old, err := os.Stat(path); err == nil {
		_ = file.Chmod(old.Mode().Perm()) // some file systems have no permissions
	}
	buffered := bufio.NewWriterSize(file, 1<<16)
	if err = write(buffered); err == nil {
		err = buffered.Flush()
	}
	if err == nil {
		err = file.Sync()
	}
	if closeErr := file.Close(); err == nil {
		err = closeErr
	}
	if err != nil {
		_ = os.Remove(file.Name())
		return "", err
	}
	return file.Name(), nil
}
