package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/atmsim/atmsim/internal/base/fileio"
)

// destination is a file that the user named for output.
type destination struct {
	label string // the flag and the name, as given
	path  string
	// stream is set for another name of stdout or stderr, and inPlace for a device, a pipe or an
	// inherited descriptor: none of these may be replaced by a new file.
	stream  io.Writer
	inPlace bool
}

// newDestination checks that the file can be written, once the command has made its run folder.
// With no name, it returns nil.
func (o *output) newDestination(flag, name, runFolder string, inputs []string) (*destination, error) {
	if name == "" {
		return nil, nil
	}
	d := &destination{label: flag + " " + name, path: name}
	if d.stream = map[string]io.Writer{"-": o.stdout, "/dev/stdout": o.stdout, "/dev/stderr": o.stderr}[name]; d.stream != nil {
		return d, nil
	}
	if err := d.check(runFolder, inputs); err != nil {
		return nil, badInput("%s: %v", d.label, cause(err))
	}
	return d, nil
}

func (d *destination) check(runFolder string, inputs []string) (err error) {
	info, err := os.Stat(d.path)
	switch {
	case os.IsPathSeparator(d.path[len(d.path)-1]), err == nil && info.IsDir(), leadsTo(d.path, runFolder):
		return errors.New("this names a folder: give a file's name")
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		d.inPlace = true
		return nil
	default:
		for _, input := range inputs {
			if other, err := os.Stat(input); err == nil && os.SameFile(info, other) {
				return fmt.Errorf("this would overwrite the input %s: give another name", input)
			}
		}
		file, err := os.OpenFile(d.path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		d.inPlace = strings.HasPrefix(d.path, "/dev/fd/") || strings.HasPrefix(d.path, "/proc/")
		if err := file.Close(); err != nil || d.inPlace {
			return err
		}
	}
	if _, err := os.Stat(filepath.Dir(d.path)); errors.Is(err, fs.ErrNotExist) && leadsTo(filepath.Dir(d.path), runFolder) {
		d.path, err = filepath.Abs(d.path)
		return err
	}
	if d.path, err = followLinks(d.path); err == nil {
		err = fileio.ProbeWrite(d.path)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return errors.New("its folder does not exist: create it first")
	}
	return err
}

// leadsTo reports whether path is the run folder or one above it, all of which the command makes.
func leadsTo(path, runFolder string) bool {
	from, _ := filepath.Abs(path) // these fail only where the working folder is gone, and Rel then too
	to, _ := filepath.Abs(runFolder)
	down, err := filepath.Rel(from, to)
	return runFolder != "" && err == nil && filepath.IsLocal(down)
}

// followLinks returns the absolute path of the file that name leads to, which need not exist.
func followLinks(name string) (string, error) {
	for range 255 {
		folder, base := filepath.Split(name)
		folder, err := filepath.EvalSymlinks(folder + ".")
		if err != nil {
			return "", err
		}
		name = filepath.Join(folder, base)
		target, err := os.Readlink(name)
		if err != nil {
			return filepath.Abs(name)
		}
		if name = target; !filepath.IsAbs(target) {
			name = folder + string(filepath.Separator) + target
		}
	}
	return "", errors.New("too many links")
}

func (d *destination) write(write func(io.Writer) error) (err error) {
	switch {
	case d.stream != nil:
		err = writeBuffered(d.stream, write)
	case d.inPlace:
		var file *os.File
		if file, err = os.OpenFile(d.path, os.O_WRONLY|os.O_APPEND, 0); err == nil {
			err = errors.Join(writeBuffered(file, write), file.Close())
		}
	default:
		err = fileio.WriteAtomic(d.path, write)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", d.label, cause(err))
	}
	return nil
}

func writeBuffered(w io.Writer, write func(io.Writer) error) error {
	buffered := bufio.NewWriterSize(w, 1<<16)
	if err := write(buffered); err != nil {
		return err
	}
	return buffered.Flush()
}

// cause drops the operation and the path from a file error, for a message that names the file itself.
func cause(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}
