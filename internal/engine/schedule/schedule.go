// Package schedule runs replications on several workers and pools them in index order, so that
// the estimates do not depend on the number of workers.
package schedule

import (
	"context"
	"maps"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/atmsim/atmsim/internal/base/tally"
)

// heldPerWorker bounds the replications that are begun but not yet pooled, and with them the memory.
const heldPerWorker = 4

// Run works through the series in order; a worker that finds nothing left to begin in one goes on
// to the next. progress, unless nil, is told the share that is done. After an error, such as
// that of the context, each series holds the replications that had finished.
func Run(ctx context.Context, all []*Series, workers int, progress func(share float64)) error {
	s := &scheduler{waiting: all, room: heldPerWorker * workers, meter: NewMeter(progress)}
	s.changed = sync.NewCond(&s.mu)
	for _, series := range all {
		s.meter.Expect(series.plan, series.expected)
	}
	group, ctx := errgroup.WithContext(ctx)
	defer context.AfterFunc(ctx, s.wake)()
	for range workers {
		group.Go(func() error { return s.work(ctx) })
	}
	err := group.Wait()
	for _, q := range s.open {
		for _, index := range slices.Sorted(maps.Keys(q.finished)) {
			q.add(q.finished[index])
		}
		q.finish()
	}
	return err
}

type scheduler struct {
	meter *Meter

	mu      sync.Mutex
	changed *sync.Cond
	waiting []*Series
	open    []*queue
	room    int // how many more replications may begin
}

// queue puts the replications of one series back in order.
type queue struct {
	*Series
	begun, passed int
	finished      map[int]*tally.Replication // those that wait for an earlier one
}

func (s *scheduler) work(ctx context.Context) error {
	for {
		q, index, err := s.take(ctx)
		if q == nil {
			return err
		}
		r, err := s.meter.Replicate(ctx, q.plan, index)
		if err != nil {
			return err
		}
		s.deliver(q, index, r)
	}
}

// take waits for a replication to begin. It returns no queue when all are done.
func (s *scheduler) take(ctx context.Context) (*queue, int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(s.open)+len(s.waiting) > 0 {
		if err := ctx.Err(); err != nil {
			return nil, 0, err
		}
		at := slices.IndexFunc(s.open, func(q *queue) bool { return q.begun < q.wanted })
		switch {
		case s.room > 0 && at >= 0:
			q := s.open[at]
			s.room, q.begun = s.room-1, q.begun+1
			return q, q.begun - 1, nil
		case s.room > 0 && len(s.waiting) > 0:
			s.open = append(s.open, &queue{Series: s.waiting[0], finished: make(map[int]*tally.Replication)})
			s.waiting = s.waiting[1:]
		default:
			s.changed.Wait()
		}
	}
	return nil, 0, nil
}

// deliver pools all that is now in order. The pooling itself needs no lock: only the worker that
// took replication q.passed out of the map can move q.passed on.
func (s *scheduler) deliver(q *queue, index int, r *tally.Replication) {
	s.mu.Lock()
	defer s.mu.Unlock()
	q.finished[index] = r
	for {
		next, ok := q.finished[q.passed]
		if !ok {
			return
		}
		delete(q.finished, q.passed)
		s.mu.Unlock()
		wanted := s.pass(q, next)
		s.mu.Lock()
		if s.room, q.passed, q.wanted = s.room+1, q.passed+1, wanted; q.passed == wanted {
			s.open = slices.DeleteFunc(s.open, func(other *queue) bool { return other == q })
		}
		s.changed.Broadcast()
	}
}

// pass pools the next replication, and returns how many the series wants after that.
func (s *scheduler) pass(q *queue, r *tally.Replication) int {
	if q.add(r); q.passed+1 < q.wanted {
		return q.wanted
	}
	wanted, expected := q.nextRound()
	s.meter.Expect(q.plan, expected-q.expected)
	if q.expected = expected; wanted == q.wanted {
		q.finish()
	}
	return wanted
}

func (s *scheduler) wake() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.changed.Broadcast()
}
