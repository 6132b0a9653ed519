package study

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/atmsim/atmsim/internal/app/folder"
	"github.com/atmsim/atmsim/internal/app/recipe"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/internal/engine/schedule"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/sim"
)

// Batch is a study that keeps its work in a run folder, and does only what is not there yet.
type Batch struct {
	*folder.Folder
	// Upheld is what the folder had been asked for beyond the recipe, and still is.
	Upheld folder.Demand

	found, simulated, damaged atomic.Int64
	authors                   authors
}

// NewBatch readies the recipe to run in dir, by this build. It asks for no less than the folder
// did, but in the fields that are set in outright. It refuses a folder that holds another run,
// and writes nothing: call Save before the work.
func NewBatch(ctx context.Context, dir string, given *recipe.Recipe, outright folder.Demand, build folder.Build) (*Batch, error) {
	from, upheld, err := folder.Uphold(dir, given, outright)
	if err != nil {
		return nil, err
	}
	models, plans, err := prepare(ctx, from.Models)
	if err != nil {
		return nil, err
	}
	engine, err := identifyEngine(ctx, models, plans, sim.Prepare)
	if err != nil {
		return nil, err
	}
	joined, err := folder.Join(dir, folder.Run{Recipe: from, Build: build, Engine: engine, Plans: plans})
	if err != nil {
		return nil, err
	}
	// More may have been asked for during the probe, and Save would now outrank that request.
	if _, more, _ := folder.Uphold(dir, from, outright); more != (folder.Demand{}) {
		return NewBatch(ctx, dir, given, outright, build)
	}
	return &Batch{Folder: joined, Upheld: upheld}, nil
}

// Run completes the folder, and returns what the package's Run would.
func (b *Batch) Run(ctx context.Context, options Options) (*results.Result, error) {
	series, solvers := make([]*schedule.Series, len(b.Models)), make([]solver, len(b.Models))
	for i := range b.Models {
		series[i], solvers[i] = storedSeries(b.Folder, i, b.plan(i), true), b.solver(i)
	}
	result, err := conduct(ctx, series, solvers, options)
	b.authors.stamp(result, b.Recipe, b.Build)
	return result, err
}

// storedSeries makes a point follow the rounds that the folder holds, which a build with another
// rule or other intervals might not choose. With record, it stores those that it had to choose.
func storedSeries(dir *folder.Folder, point int, plan *tally.Plan, record bool) *schedule.Series {
	series := schedule.NewSeries(dir.Models[point], plan)
	series.FirstRelease = dir.Engine.Revision == 1
	series.Rounds = func(total, next int) int {
		if stored, err := dir.NextRound(point, total); err == nil {
			return stored
		}
		if record {
			_ = dir.SaveNextRound(point, total, next) // without it, the round is chosen anew
		}
		return next
	}
	return series
}

// Account says what the batch has done so far.
func (b *Batch) Account() string {
	account := fmt.Sprintf("%s simulated, %s already stored", text.Counted(b.simulated.Load(), "replication"), text.Count(b.found.Load()))
	if n := b.damaged.Load(); n > 0 {
		account += fmt.Sprintf(", %s replaced", text.Counted(n, "damaged file"))
	}
	return account
}

// plan returns that of a point, made to read a replication if it can, and to store it if not.
func (b *Batch) plan(point int) *tally.Plan {
	plan := *b.Plans[point]
	plan.Replicate = func(ctx context.Context, index int, progress func(float64)) (*tally.Replication, error) {
		r, by, absence := b.Replication(point, index)
		if absence == nil {
			b.found.Add(1)
			b.authors.simulated(by)
			return r, nil
		}
		r, err := b.Plans[point].Replicate(ctx, index, progress)
		if err == nil {
			err = b.SaveReplication(point, index, r)
		}
		if err != nil {
			return nil, err
		}
		b.authors.simulated(b.Build)
		if b.simulated.Add(1); !errors.Is(absence, folder.ErrMissing) {
			b.damaged.Add(1)
		}
		return r, nil
	}
	return &plan
}

// solver does the same for the analysis. That of another build, whose solvers may differ, is renewed.
func (b *Batch) solver(point int) solver {
	return func(ctx context.Context) (results.Point, error) {
		if b.Models[point].Method == "none" {
			return results.Point{}, nil
		}
		b.authors.solved(b.Build)
		if stored, err := b.Analysis(point); err == nil && stored.Build == b.Build {
			return stored.Point, nil
		}
		solved, err := quickSolver(b.Models[point])(ctx)
		if err != nil {
			return solved, err
		}
		return solved, b.SaveAnalysis(point, solved)
	}
}
