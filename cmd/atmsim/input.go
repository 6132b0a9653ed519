package main

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/atmsim/atmsim/internal/app/recipe"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/internal/trace"
	"github.com/atmsim/atmsim/scenarios"
)

// input is the scenario that a command was given.
type input struct {
	*recipe.Recipe
	// paths holds the files that were read for it, which no output may replace.
	paths []string
}

// loadScenario reads the scenario file, stdin for "-", or the built-in scenario of that name if there
// is no such file, with the changes that the flags make.
func (f *sharedFlags) loadScenario(name string) (*input, error) {
	in := &input{
		Recipe: &recipe.Recipe{Name: name, Overrides: recipe.Overrides(f.scenario), Files: make(map[string][]byte)},
		paths:  []string{name},
	}
	options := f.scenario
	options.ReadFile = func(file string) ([]byte, error) {
		path := trace.Locate(name, file)
		data, err := trace.ReadFile(path)
		if in.paths = append(in.paths, path); f.dir != "" { // only a run folder needs the bytes again
			in.Files[file] = data
		}
		return data, err
	}
	var err error
	if name == "-" {
		const most = 16 << 20 // more than a scenario may be, so that the reader names its limit
		in.Name, in.paths = "stdin", nil
		var text []byte
		if text, err = io.ReadAll(io.LimitReader(f.stdin(), most)); err == nil {
			in.Scenario, err = scenarios.Parse(in.Name, text, options)
		}
	} else if text, ok := builtInText(name); ok && !isFile(name) {
		in.Scenario, err = scenarios.Parse(name, text, options)
	} else if in.Scenario, err = scenarios.Load(name, options); errors.Is(err, fs.ErrNotExist) && !isFile(name) {
		return nil, badInput("%v%s", err, missingScenarioHint(name))
	}
	if err != nil {
		return nil, inputError{err}
	}
	return in, nil
}

func isFile(name string) bool {
	info, err := os.Stat(name)
	return err == nil && !info.IsDir()
}

func missingScenarioHint(name string) string {
	if isFile(name + ".toml") {
		return "; did you mean " + name + ".toml?"
	}
	if nearest := text.Nearest(strings.TrimSuffix(filepath.Base(name), ".toml"), builtInNames()); nearest != "" {
		return "; the built-in scenario is called " + nearest
	}
	return "; `atmsim examples` lists the built-in scenarios"
}
