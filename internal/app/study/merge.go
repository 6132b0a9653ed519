package study

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/atmsim/atmsim/internal/app/folder"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/internal/engine/schedule"
	"github.com/atmsim/atmsim/results"
)

// Survey reads, checks and pools all that the folder holds. It simulates and writes nothing.
// build is this atmsim.
func Survey(ctx context.Context, dir *folder.Folder, build folder.Build, options Options) (*Status, error) {
	return survey(ctx, dir, build, false, options)
}

func survey(ctx context.Context, dir *folder.Folder, build folder.Build, recordRounds bool, options Options) (*Status, error) {
	s := &Status{folder: dir, build: build, start: time.Now(), Points: make([]PointStatus, len(dir.Models))}
	for i := range dir.Models {
		s.series = append(s.series, storedSeries(dir, i, s.storedPlan(i), recordRounds))
	}
	if err := schedule.Run(ctx, s.series, options.workers(), options.reporter("reading")); err != nil {
		return nil, err
	}
	for i, model := range dir.Models {
		p := &s.Points[i]
		p.Wanted = s.series[i].Wanted()
		if model.Method != "none" {
			_, err := s.analysis(i)
			p.Unsolved = err != nil
			p.noteDamage(err)
		}
		slices.Sort(p.Lacking)
		slices.SortFunc(p.Damaged, func(a, b folder.Damage) int { return strings.Compare(a.Path, b.Path) })
	}
	return s, nil
}

// analysis reads that of a point. It counts as missing if a later build has taken the folder
// over, and has yet to solve it.
func (s *Status) analysis(point int) (folder.Analysis, error) {
	stored, err := s.folder.Analysis(point)
	if err == nil && stored.Build != s.folder.Build && stored.Build != s.build {
		return folder.Analysis{}, folder.ErrMissing
	}
	return stored, err
}

// storedPlan returns a point's plan, made to read its replications and note those that it cannot.
func (s *Status) storedPlan(point int) *tally.Plan {
	var mu sync.Mutex
	plan, p := *s.folder.Plans[point], &s.Points[point]
	plan.Replicate = func(_ context.Context, index int, progress func(float64)) (*tally.Replication, error) {
		r, by, err := s.folder.Replication(point, index)
		if progress(1); err == nil {
			s.authors.simulated(by)
			return r, nil
		}
		mu.Lock()
		defer mu.Unlock()
		p.Lacking = append(p.Lacking, index)
		if p.noteDamage(err); errors.Is(err, folder.ErrMissing) {
			p.missing++
		}
		return nil, nil
	}
	return &plan
}

func (p *PointStatus) noteDamage(err error) {
	if damage, ok := errors.AsType[*folder.Damage](err); ok {
		p.Damaged = append(p.Damaged, *damage)
	}
}

// Result returns what Run gave or would give, with the scenario recorded in it. Unless the
// folder is Complete it is Partial, or nil if there is no replication at all. A point whose
// analysis is not stored is solved now.
func (s *Status) Result(ctx context.Context, options Options) (*results.Result, error) {
	solvers := make([]solver, len(s.series))
	for i := range solvers {
		solvers[i] = func(ctx context.Context) (results.Point, error) {
			if s.folder.Models[i].Method == "none" || s.series[i].Point().Replications == 0 {
				return results.Point{}, nil
			}
			if stored, err := s.analysis(i); err == nil {
				s.authors.solved(stored.Build)
				return stored.Point, nil
			}
			s.authors.solved(s.build)
			return quickSolver(s.folder.Models[i])(ctx)
		}
	}
	solved, err := solveAll(ctx, solvers, options.workers(), options)
	result := finished(combine(s.series, solved, err), s.start, options)
	s.authors.stamp(result, s.folder.Recipe, s.build)
	return result, err
}
