// Package check compares what atmsim gives for a scenario with the figures expected of it:
// those of the published experiments, or a user's own.
package check

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/fileio"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/scenarios"
)

const (
	scenarioSuffix = ".toml"
	figuresSuffix  = ".figures.csv"
	largestFigures = 16 << 20
)

// Experiment is a scenario with the figures expected of it.
type Experiment struct {
	Name     string
	Kind     Kind
	Scenario *scenarios.Scenario
	// Files holds the paths that it was read from; a published experiment has none.
	Files    []string
	figures  []figure
	warnings []string
}

// Kind says where an experiment's figures come from. Each kind is counted apart.
type Kind string

// The kinds.
const (
	Paper   Kind = "paper"   // printed in one of the five papers
	Classic Kind = "classic" // worked out from a textbook model, for the rules that those do not use
	Own     Kind = "own"
)

// PublishedKind returns the kind of the published experiment of that name.
func PublishedKind(name string) Kind {
	if strings.HasPrefix(name, string(Classic)+"-") {
		return Classic
	}
	return Paper
}

// Published returns the names of the published experiments: those of the papers, then the classic ones.
func Published() []string {
	names, _ := fs.Glob(scenarios.Published(), "*"+figuresSuffix) // the pattern is sound
	for i, name := range names {
		names[i] = strings.TrimSuffix(name, figuresSuffix)
	}
	slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(PublishedKind(b), PublishedKind(a)) })
	return names
}

// Finder loads experiments. Its errors are of type *scenarios.Error, or those of Open.
type Finder struct {
	// Options changes the published scenarios as they are read.
	Options scenarios.Options
	// Open reads a user's scenario, and returns the paths of all the files that took.
	Open func(path string) (*scenarios.Scenario, []string, error)
}

// Find returns the experiments that the arguments name, each once, or with no argument all the
// published ones. An argument is a scenario, its figures, a folder of them, a published name, or
// the start of some, such as "tandem".
func (f Finder) Find(arguments ...string) ([]*Experiment, error) {
	if len(arguments) == 0 {
		return loadEach(Published(), f.loadPublished, map[string]bool{})
	}
	var experiments []*Experiment
	seen := make(map[string]bool)
	for _, argument := range arguments {
		names, load, err := f.resolve(argument)
		if err != nil {
			return nil, err
		}
		more, err := loadEach(names, load, seen)
		if err != nil {
			return nil, err
		}
		experiments = append(experiments, more...)
	}
	return experiments, nil
}

type loader func(name string) (*Experiment, error)

func loadEach(names []string, load loader, seen map[string]bool) (experiments []*Experiment, err error) {
	for _, name := range names {
		if seen[name] {
			continue
		}
		experiment, err := load(name)
		if err != nil {
			return nil, err
		}
		experiments, seen[name] = append(experiments, experiment), true
	}
	return experiments, nil
}

func (f Finder) resolve(argument string) ([]string, loader, error) {
	published := publishedLike(argument)
	info, err := os.Stat(argument)
	switch {
	case err != nil:
	case info.IsDir():
		// A folder with no figures, such as that of a run, does not hide a published name.
		if paths, err := scenariosIn(argument); err == nil || len(published) == 0 {
			return paths, f.loadBeside, err
		}
	case strings.HasSuffix(argument, figuresSuffix):
		return []string{filepath.Clean(strings.TrimSuffix(argument, figuresSuffix) + scenarioSuffix)}, f.loadBeside, nil
	case strings.EqualFold(filepath.Ext(argument), ".csv"):
		return nil, nil, &scenarios.Error{File: argument, Problem: "name the scenario, and give this file with --figures"}
	default:
		return []string{filepath.Clean(argument)}, f.loadBeside, nil
	}
	if len(published) > 0 {
		return published, f.loadPublished, nil
	}
	hint := "the published ones are " + strings.Join(Published(), ", ")
	if nearest := text.Nearest(strings.TrimSuffix(argument, scenarioSuffix), Published()); nearest != "" {
		hint = fmt.Sprintf("did you mean %s?", nearest)
	}
	return nil, nil, &scenarios.Error{Problem: fmt.Sprintf("there is no file or published experiment %q: %s", argument, hint)}
}

func publishedLike(argument string) []string {
	return slices.DeleteFunc(Published(), func(name string) bool {
		return !strings.HasPrefix(name+"-", strings.ToLower(argument)+"-")
	})
}

func scenariosIn(folder string) (paths []string, err error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, &scenarios.Error{Problem: err.Error()}
	}
	for _, entry := range entries {
		if name, ok := strings.CutSuffix(entry.Name(), figuresSuffix); ok && !strings.HasPrefix(name, ".") {
			paths = append(paths, filepath.Join(folder, name+scenarioSuffix))
		}
	}
	if len(paths) == 0 {
		return nil, &scenarios.Error{File: folder, Problem: "this folder has nothing to check: put NAME" + figuresSuffix + " beside each NAME" + scenarioSuffix}
	}
	return paths, nil
}

func (f Finder) loadPublished(name string) (*Experiment, error) {
	text, textErr := fs.ReadFile(scenarios.Published(), name+scenarioSuffix)
	figures, figuresErr := fs.ReadFile(scenarios.Published(), name+figuresSuffix)
	if err := errors.Join(textErr, figuresErr); err != nil {
		return nil, err
	}
	e := &Experiment{Name: name, Kind: PublishedKind(name)}
	var err error
	if e.Scenario, err = scenarios.Parse(name+scenarioSuffix, text, f.Options); err != nil {
		return nil, err
	}
	return e, e.readFigures(name+figuresSuffix, figures)
}

func (f Finder) loadBeside(scenarioPath string) (*Experiment, error) {
	return f.Load(scenarioPath, strings.TrimSuffix(scenarioPath, filepath.Ext(scenarioPath))+figuresSuffix)
}

// Load reads a scenario, and its figures from the given file.
func (f Finder) Load(scenarioPath, figuresPath string) (*Experiment, error) {
	scenario, files, err := f.Open(scenarioPath)
	if err != nil {
		return nil, err
	}
	data, err := fileio.ReadText(figuresPath, largestFigures)
	if errors.Is(err, fs.ErrNotExist) {
		err = errors.New("there is no such file: write the expected figures there, as `atmsim check --help` shows")
	}
	if err != nil {
		return nil, &scenarios.Error{File: figuresPath, Problem: err.Error()}
	}
	e := &Experiment{
		Name: strings.TrimSuffix(scenarioPath, filepath.Ext(scenarioPath)),
		Kind: Own, Scenario: scenario, Files: append(files, figuresPath),
	}
	return e, e.readFigures(figuresPath, data)
}

// about returns the paragraphs of the comment that the scenario opens with.
func (e *Experiment) about() (paragraphs []string) {
	var comment strings.Builder
	for line := range strings.Lines(e.Scenario.Text) {
		if !strings.HasPrefix(line, "#") {
			break
		}
		comment.WriteString(strings.TrimSpace(line[1:]) + "\n")
	}
	for paragraph := range strings.SplitSeq(comment.String(), "\n\n") {
		if words := strings.Fields(paragraph); len(words) > 0 {
			paragraphs = append(paragraphs, strings.Join(words, " "))
		}
	}
	return paragraphs
}
