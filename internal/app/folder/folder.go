// Package folder keeps a run on disk, where any number of processes on any number of hosts
// can add to it. A folder holds one store, or several after folders were copied together:
//
//	run-ID/                       ID is a hash of all that decides the replications
//	    request-N-HASH.json       what was asked for; the highest N counts
//	    inputs/HASH-NAME          the scenario and its traces
//	    point-P/R.tally           the counts of replication R of point P, both from 1
//	    point-P/METHOD.analysis   the solver's values
//	    point-P/HASH.round        what followed a round towards a precision
//	slurm/bin-HASH/atmsim         the program that was submitted
//
// A file's name says what is in it, and it appears whole, by a rename. Two writers of one name
// thus write the same thing, and there is nothing to lock. Every file has a checksum.
package folder

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/atmsim/atmsim/internal/app/recipe"
	"github.com/atmsim/atmsim/internal/base/tally"
)

// Run is what a folder was asked for.
type Run struct {
	*recipe.Recipe
	// Build is the atmsim that asked.
	Build  Build
	Engine Engine
	// Plans has one plan for each model. Those read from a folder have no Replicate.
	Plans []*tally.Plan
}

// Engine tells whether two builds of atmsim give the same replications.
type Engine struct {
	Revision int    `json:"revision"`
	Arch     string `json:"arch"`
	// Probe is a hash of a short simulation of the run's own models.
	Probe string `json:"probe"`
}

func (e Engine) String() string { return fmt.Sprintf("%d-%s-%s", e.Revision, e.Arch, e.Probe) }

// Folder is a run with its stored replications. It reads from every store, and writes to the first.
// Its methods may be called from several goroutines at once.
type Folder struct {
	Run
	stores []*store
}

// Open reads run folders as one, and writes nothing. It refuses those of different runs. Where
// they ask for different amounts, the most replications and the finest precision count.
func Open(dirs ...string) (*Folder, error) {
	f := new(Folder)
	for _, dir := range dirs {
		stores, err := findStores(dir)
		if err != nil {
			return nil, err
		}
		if len(stores) == 0 {
			return nil, notARunFolder(dir)
		}
		f.stores = slices.Concat(f.stores, stores, copiesIn(dir, stores))
	}
	seen := make(map[string]bool)
	for _, s := range f.stores {
		if err := s.damage(); err != nil {
			return nil, err
		}
		for _, r := range s.latest {
			if seen[r.hash] {
				continue
			}
			seen[r.hash] = true
			if err := f.include(s, r); err != nil {
				return nil, err
			}
		}
	}
	return f, nil
}

// notARunFolder knows the usual slips: to name the folder above the run folders, or the store inside one.
func notARunFolder(dir string) error {
	advice := "make one with atmsim run SCENARIO --dir FOLDER"
	if storeName.MatchString(filepath.Base(dir)) {
		advice = "name the folder that holds it"
	}
	entries, _ := os.ReadDir(dir) // it has just been read
	for _, entry := range entries {
		inner := filepath.Join(dir, entry.Name())
		if stores, _ := findStores(inner); len(stores) > 0 {
			return fmt.Errorf("%s is not a run folder, but %s is: name each of those in it", dir, inner)
		}
	}
	return fmt.Errorf("%s is not a run folder: %s", dir, advice)
}

func (f *Folder) include(s *store, r *request) error {
	run, err := s.load(r)
	if err != nil {
		return err
	}
	if f.Recipe == nil {
		f.Run = run
		return nil
	}
	if d := compare(f.Run, run); d != nil {
		return fmt.Errorf("%s and %s hold different runs: %s", f.stores[0].path, s.path, d.between("in the first", "in the second"))
	}
	if excess(run.Models, f.Models) != (Demand{}) {
		f.Run, run = run, f.Run
	}
	f.Recipe, err = excess(run.Models, f.Models).applyTo(f.Recipe)
	return err
}

// Join returns the folder in which to carry out the run, and refuses one that holds another.
// The folder need not exist. Nothing is written before Save.
func Join(dir string, run Run) (*Folder, error) {
	stores, err := findStores(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	id := newRequest(run).id()
	for _, s := range stores {
		if s.id == id || len(s.latest) > 0 && s.latest[0].id() == id {
			continue
		}
		if len(s.latest) == 0 {
			return nil, s.damage()
		}
		held, err := s.load(s.latest[0])
		if err != nil {
			return nil, err
		}
		if d := compare(held, run); d != nil && d.byBuild {
			return nil, fmt.Errorf("%s was begun by a build that simulates differently: %s. It is left as it is, and merge still reads it.\n"+
				"To start afresh, give another --dir; or %s", dir, d.between("there", "here"), held.Build.howToFinish(dir))
		} else if d != nil {
			return nil, fmt.Errorf("%s holds another run: %s. It is left as it is: give another --dir", dir, d.between("there", "here"))
		}
	}
	if len(stores) == 0 {
		stores = []*store{newStore(dir, id)}
	}
	return &Folder{Run: run, stores: stores}, nil
}

// Saved reports whether the run is the one that the folder was last asked for.
func (f *Folder) Saved() bool {
	r := newRequest(f.Run)
	return !slices.ContainsFunc(f.stores, func(s *store) bool { return !s.holds(r) })
}

// Save records the run with its inputs, in place of any that are damaged.
func (f *Folder) Save() error {
	r := newRequest(f.Run)
	for _, s := range f.stores {
		if err := s.save(r, f.Recipe); err != nil {
			return fmt.Errorf("cannot write to %s: %w", filepath.Dir(s.path), reason(err))
		}
	}
	return nil
}

// reason drops the operation and the paths from a file error.
func reason(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	if linkErr, ok := errors.AsType[*os.LinkError](err); ok {
		return linkErr.Err
	}
	return err
}
