package folder

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/atmsim/atmsim/internal/app/recipe"
	"github.com/atmsim/atmsim/internal/base/fileio"
)

var (
	storeName   = regexp.MustCompile(`^run-([0-9a-f]{16})$`)
	requestName = regexp.MustCompile(`^request-([0-9]{1,9})-([0-9a-f]{16})\.json$`)
)

// store is one run-ID folder, as it was when it was read.
type store struct {
	path, id string
	// latest holds the sound requests with the highest number: several, if hosts asked differently.
	latest []*request
	number int      // the highest of any request
	broken []string // the paths of the garbled requests after those
	used   bool     // whether it has any point's folder
}

func newStore(dir, id string) *store { return &store{path: filepath.Join(dir, "run-"+id), id: id} }

func findStores(dir string) (stores []*store, err error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, fmt.Errorf("%s is not a run folder: %w", dir, reason(err))
	}
	for _, entry := range entries {
		name := storeName.FindStringSubmatch(entry.Name())
		if name == nil {
			continue
		}
		s := newStore(dir, name[1])
		if err := s.read(); err != nil {
			return nil, err
		}
		if s.used || s.number > 0 { // else its maker has only just begun, or died there
			stores = append(stores, s)
		}
	}
	return stores, nil
}

// copiesIn finds the same stores in the folders inside dir. A second `scp -r` puts them there,
// and they are newer than those at the top.
func copiesIn(dir string, stores []*store) (copies []*store) {
	entries, _ := os.ReadDir(dir) // it has just been read
	for _, entry := range entries {
		for _, s := range stores {
			if inner := newStore(filepath.Join(dir, entry.Name()), s.id); entry.IsDir() && inner.read() == nil && inner.damage() == nil {
				copies = append(copies, inner)
			}
		}
	}
	return copies
}

func (s *store) read() error {
	entries, err := os.ReadDir(s.path)
	if err != nil {
		return err
	}
	type listed struct {
		number     int
		path, hash string
	}
	var requests []listed
	for _, entry := range entries {
		s.used = s.used || strings.HasPrefix(entry.Name(), "point-")
		if name := requestName.FindStringSubmatch(entry.Name()); name != nil {
			number, _ := strconv.Atoi(name[1])
			requests = append(requests, listed{number, filepath.Join(s.path, name[0]), name[2]})
			s.number = max(s.number, number)
		}
	}
	slices.SortStableFunc(requests, func(a, b listed) int { return b.number - a.number })
	for i, file := range requests {
		if len(s.latest) > 0 && file.number < requests[i-1].number {
			break
		}
		if err := s.readRequest(file.path, file.hash); err != nil {
			return fmt.Errorf("%s: %w", file.path, reason(err))
		}
	}
	return nil
}

func (s *store) readRequest(path, hash string) error {
	data, err := readFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil // another process has just mended it
	} else if err != nil {
		return err
	}
	r, err := decodeRequest(data, hash)
	if errors.Is(err, errCutShort) {
		s.broken = append(s.broken, path)
		return nil
	} else if err == nil {
		s.latest = append(s.latest, r)
	}
	return err
}

// damage returns an error if it cannot be known what the store was last asked for.
func (s *store) damage() error {
	switch {
	case len(s.broken) > 0:
		return needsScenario(s.broken[0], errCutShort)
	case len(s.latest) == 0:
		return needsScenario(s.path, errors.New("its request file is missing"))
	}
	return nil
}

func needsScenario(path string, err error) error {
	return fmt.Errorf("%s is damaged: %v. To mend it, run the same scenario with the same flags and this --dir; "+
		"the replications are kept", path, reason(err))
}

// load reads the scenario and the traces of a request.
func (s *store) load(r *request) (Run, error) {
	text, err := s.readInput(r.Scenario)
	if err != nil {
		return Run{}, err
	}
	files := make(map[string][]byte)
	for name, hash := range r.Traces {
		if files[name], err = s.readInput(storedFile{name, hash}); err != nil {
			return Run{}, err
		}
	}
	made, err := recipe.Parse(s.inputPath(r.Scenario), string(text), r.Overrides, files)
	if err != nil {
		return Run{}, err
	}
	if len(made.Models) != len(r.Plans) {
		return Run{}, fmt.Errorf("%s has %d points, and this atmsim finds %d in its scenario: use atmsim %s", s.path, len(r.Plans), len(made.Models), r.Build)
	}
	made.Name = r.Scenario.Name
	return Run{Recipe: made, Build: r.Build, Engine: r.Engine, Plans: r.plans()}, nil
}

func (s *store) inputPath(file storedFile) string {
	return filepath.Join(s.path, "inputs", plainName(file.Hash)+"-"+plainName(file.Name))
}

func (s *store) readInput(file storedFile) ([]byte, error) {
	data, err := readFile(s.inputPath(file))
	if err == nil && hashOf(data) != file.Hash {
		err = errChecksum
	}
	if err != nil {
		return nil, needsScenario(s.inputPath(file), err)
	}
	return data, nil
}

func (s *store) holds(r *request) bool {
	return len(s.broken) == 0 && len(s.latest) == 1 && s.latest[0].hash == r.hash
}

// save writes the inputs before the request, so that no request is seen without them.
func (s *store) save(r *request, from *recipe.Recipe) error {
	inputs := map[storedFile][]byte{r.Scenario: []byte(from.Text)}
	for name, hash := range r.Traces {
		inputs[storedFile{name, hash}] = from.Files[name]
	}
	for file, data := range inputs {
		if _, err := s.readInput(file); err != nil {
			if err := writeFile(s.inputPath(file), data, fileio.WriteAtomic); err != nil {
				return err
			}
		}
	}
	if s.holds(r) {
		return nil
	}
	name := fmt.Sprintf("request-%d-%s.json", s.number+1, r.hash)
	if err := writeFile(filepath.Join(s.path, name), r.data, fileio.WriteAtomic); err != nil {
		return err
	}
	for _, path := range s.broken {
		_ = os.Remove(path) // it no longer counts
	}
	s.latest, s.number, s.broken = []*request{r}, s.number+1, nil
	return nil
}

// readFile tries twice: on NFS, a file that another host renames over goes stale for its readers.
func readFile(path string) ([]byte, error) {
	data, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return os.ReadFile(path)
	}
	return data, err
}

func writeFile(path string, data []byte, write func(string, func(io.Writer) error) error) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	return write(path, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}
