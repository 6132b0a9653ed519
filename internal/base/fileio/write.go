package fileio

import (
	"bufio"
	"crypto/rand"
	"errors"
	"io"
	"os"
	"path/filepath"
)

const tempPrefix = ".atmsim-tmp-"

// WriteAtomic replaces the file at path, and keeps its permissions.
func WriteAtomic(path string, write func(io.Writer) error) error { return replace(path, write, true) }

// WriteUnsynced is WriteAtomic without the wait for the disk: a power cut can leave the file damaged.
func WriteUnsynced(path string, write func(io.Writer) error) error {
	return replace(path, write, false)
}

func replace(path string, write func(io.Writer) error, sync bool) error {
	temp, err := stage(path, write, sync)
	if err != nil {
		return err
	}
	if err := os.Rename(temp, path); err != nil {
		_ = os.Remove(temp)
		return err
	}
	return nil
}

// ProbeWrite returns the error that Write would meet in making its file.
func ProbeWrite(path string) error {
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

// stage puts the whole content under a name of its own, beside path.
func stage(path string, write func(io.Writer) error, sync bool) (temp string, err error) {
	file, err := createBeside(path)
	if err != nil {
		return "", err
	}
	if old, err := os.Stat(path); err == nil {
		_ = file.Chmod(old.Mode().Perm()) // some file systems have no permissions
	}
	buffered := bufio.NewWriter(file)
	if err = write(buffered); err == nil {
		err = buffered.Flush()
	}
	if err == nil && sync {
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
