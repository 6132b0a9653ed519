// Floors holds the imports to the layout of docs/architecture.md. From the root:
//
//	go run ./scripts/floors
package main

import (
	"fmt"
	"go/parser"
	"go/token"
	"io/fs"
	"log"
	"os"
	"path"
	"slices"
	"strings"
)

const module = "github.com/atmsim/atmsim/"

// floors lists the folders from the ground up. A package imports from its own floor and those below.
func floors() [][]string {
	return [][]string{
		{"internal/base"},
		{"scenarios", "internal/trace", "results", "switch", "sources"},
		{"internal/engine"},
		{"sim", "analytic"},
		{"internal/app"},
		{"cmd", "scripts"},
	}
}

func main() {
	log.SetFlags(0)
	faults, err := badImports(os.DirFS("."))
	if err != nil {
		log.Fatal(err)
	}
	if len(faults) > 0 {
		log.Fatal(strings.Join(faults, "\n"))
	}
}

// badImports reads the files themselves, so that no build tag hides one. Tests may import
// anything: they hold the simulator to the solvers.
func badImports(tree fs.FS) (faults []string, err error) {
	err = fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && name != "." && (entry.Name() == "testdata" || entry.Name()[0] == '.'):
			return fs.SkipDir
		case !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go"):
			return nil
		case floorOf(path.Dir(name)) < 0:
			faults = append(faults, name+" is on no floor: move it to one")
			return nil
		}
		source, err := fs.ReadFile(tree, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, source, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range file.Imports {
			imported, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, "\"`"), module)
			if reason := objection(path.Dir(name), imported); ours && reason != "" {
				faults = append(faults, fmt.Sprintf("%s imports %s: %s", name, imported, reason))
			}
		}
		return nil
	})
	return faults, err
}

// objection says why one package may not import another, if it may not.
func objection(from, to string) string {
	const gate = "internal/engine/gate"
	switch {
	case floorOf(to) > floorOf(from):
		return "that is a higher floor"
	case within(from, "sim") && within(to, "analytic"),
		within(from, "analytic", gate) && within(to, "sim", "internal/engine") && !within(to, gate):
		return "simulation and analysis share only the model and the feature gate"
	case forTests(to) && !forTests(from):
		return "that is for tests only"
	}
	return ""
}

func forTests(folder string) bool {
	return within(folder, "internal/base/expect", "internal/base/proptest", "analytic/internal/nodetest")
}

func floorOf(folder string) int {
	return slices.IndexFunc(floors(), func(roots []string) bool { return within(folder, roots...) })
}

func within(folder string, roots ...string) bool {
	return slices.ContainsFunc(roots, func(root string) bool { return strings.HasPrefix(folder+"/", root+"/") })
}
