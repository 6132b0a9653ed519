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
)

// Batch is a study that keeps its work in a run folder, and does only what is not there yet.
type Batch struct {
	*folder.Folder
	found, simulated, damaged atomic.Int64
}

// NewBatch readies the recipe to run in dir, by this version of atmsim. It refuses a folder that
// holds another run, and writes nothing: call Save before the work.
func NewBatch(ctx context.Context, dir string, from *recipe.Recipe, version string) (*Batch, error) {
	models, plans, err := prepare(ctx, from.Models)
	if err != nil {
		return nil, err
	}
	engine, err := identifyEngine(ctx, models, plans)
	if err != nil {
		return nil, err
	}
	folder, err := folder.Join(dir, folder.Run{Recipe: from, Version: version, Engine: engine, Plans: plans})
	if err != nil {
		return nil, err
	}
	return &Batch{Folder: folder}, nil
}

// Run completes the folder, and returns what the package's Run would.
func (b *Batch) Run(ctx context.Context, options Options) (*results.Result, error) {
	series, solvers := make([]*schedule.Series, len(b.Models)), make([]solver, len(b.Models))
	for i, model := range b.Models {
		series[i], solvers[i] = schedule.NewSeries(model, b.plan(i)), b.solver(i)
	}
	return conduct(ctx, series, solvers, options)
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
		r, absence := b.Replication(point, index)
		if absence == nil {
			b.found.Add(1)
			return r, nil
		}
		r, err := b.Plans[point].Replicate(ctx, index, progress)
		if err == nil {
			err = b.SaveReplication(point, index, r)
		}
		if err != nil {
			return nil, err
		}
		if b.simulated.Add(1); !errors.Is(absence, folder.ErrMissing) {
			b.damaged.Add(1)
		}
		return r, nil
	}
	return &plan
}

// solver does the same for the analysis. That of another version, whose solvers may differ, is renewed.
func (b *Batch) solver(point int) solver {
	return func(ctx context.Context) (results.Point, error) {
		if stored, err := b.Analysis(point); err == nil && stored.Version == b.Version {
			return stored.Point, nil
		}
		solved, err := quickSolver(b.Models[point])(ctx)
		if err != nil || b.Models[point].Method == "none" {
			return solved, err
		}
		return solved, b.SaveAnalysis(point, solved)
	}
}
