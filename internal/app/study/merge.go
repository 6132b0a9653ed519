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
// version is that of this atmsim.
func Survey(ctx context.Context, dir *folder.Folder, version string, options Options) (*Status, error) {
	s := &Status{folder: dir, start: time.Now(), Points: make([]PointStatus, len(dir.Models))}
	for i, model := range dir.Models {
		series := schedule.NewSeries(model, s.storedPlan(i))
		if model.Run.Precision > 0 && dir.Version != version {
			// Another version may have chosen other rounds, and this one may be unable to add any.
			series.Fix(dir.Reach(i))
		}
		s.series = append(s.series, series)
	}
	if err := schedule.Run(ctx, s.series, options.workers(), options.reporter("reading")); err != nil {
		return nil, err
	}
	for i, model := range dir.Models {
		p := &s.Points[i]
		p.Wanted = s.series[i].Wanted()
		if model.Method != "none" {
			_, err := dir.Analysis(i)
			p.Unsolved = err != nil
			p.noteDamage(err)
		}
		slices.Sort(p.Lacking)
		slices.SortFunc(p.Damaged, func(a, b folder.Damage) int { return strings.Compare(a.Path, b.Path) })
	}
	return s, nil
}

// storedPlan returns a point's plan, made to read its replications and note those that it cannot.
func (s *Status) storedPlan(point int) *tally.Plan {
	var mu sync.Mutex
	plan, p := *s.folder.Plans[point], &s.Points[point]
	plan.Replicate = func(_ context.Context, index int, progress func(float64)) (*tally.Replication, error) {
		r, err := s.folder.Replication(point, index)
		if progress(1); err != nil {
			mu.Lock()
			defer mu.Unlock()
			p.Lacking = append(p.Lacking, index)
			if p.noteDamage(err); errors.Is(err, folder.ErrMissing) {
				p.missing++
			}
		}
		return r, nil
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
			if stored, err := s.folder.Analysis(i); err == nil || s.series[i].Point().Replications == 0 {
				return stored.Point, nil
			}
			return quickSolver(s.folder.Models[i])(ctx)
		}
	}
	solved, err := solveAll(ctx, solvers, options.workers(), options)
	result := finished(combine(s.series, solved, err), s.start, options)
	if result != nil {
		s.folder.Stamp(result, s.folder.Version)
	}
	return result, err
}
