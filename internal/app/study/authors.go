package study

import (
	"slices"
	"sync"

	"github.com/atmsim/atmsim/internal/app/folder"
	"github.com/atmsim/atmsim/internal/app/recipe"
	"github.com/atmsim/atmsim/results"
)

// authors collects the builds whose work goes into a result.
type authors struct {
	mu                   sync.Mutex
	simulation, analysis []folder.Build
}

func (a *authors) simulated(by folder.Build) { a.add(&a.simulation, by) }
func (a *authors) solved(by folder.Build)    { a.add(&a.analysis, by) }

func (a *authors) add(to *[]folder.Build, by folder.Build) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !slices.Contains(*to, by) {
		*to = append(*to, by)
	}
}

// stamp records in the result, if there is one, how it was made. Its version is that of the
// authors, or this build's where theirs differ.
func (a *authors) stamp(result *results.Result, from *recipe.Recipe, this folder.Build) {
	if result == nil {
		return
	}
	version := a.simulation[0].Version
	names := func(builds []folder.Build) []string {
		names := []string{}
		for _, build := range builds {
			if names = append(names, build.String()); build.Version != version {
				version = this.Version
			}
		}
		slices.Sort(names)
		return names
	}
	result.Builds = &results.Builds{Simulation: names(a.simulation), Analysis: names(a.analysis)}
	from.Stamp(result, version)
}
