package study

import (
	"cmp"
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/atmsim/atmsim/internal/engine/schedule"
)

// Shard is share Number, counted from 1, of Count shares.
type Shard struct{ Number, Count int }

// shardOf deals a point's replications round the shards, and returns the Number of one's shard.
// Each point begins at another shard, so that many small points spread evenly too. The deal does
// not depend on how many replications there are, so a shard keeps its own when more are asked for.
func shardOf(point, points, index, shards int) int {
	return (point*shards/points+index)%shards + 1
}

// RunShard stores the shard's share of what is missing; with a precision, of each point's
// present round. The shard with a point's first replication solves that point.
func (b *Batch) RunShard(ctx context.Context, shard Shard, options Options) error {
	wanted, err := b.wanted(ctx, options)
	if err != nil {
		return err
	}
	meter := schedule.NewMeter(options.reporter("simulating"))
	first := make([]int, len(wanted))
	for point := range wanted {
		first[point] = (shard.Number - shardOf(point, len(wanted), 0, shard.Count) + shard.Count) % shard.Count
		meter.Expect(b.Plans[point], (wanted[point]-first[point]+shard.Count-1)/shard.Count)
	}
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(options.workers())
	for point := range wanted {
		if first[point] == 0 {
			group.Go(func() error {
				if _, err := b.solver(point)(running); cutShort(err) {
					return err
				}
				return nil // a solver's fault is met again by the merge, which reports it
			})
		}
		plan := b.plan(point)
		for index := first[point]; index < wanted[point] && running.Err() == nil; index += shard.Count {
			group.Go(func() error {
				_, err := meter.Replicate(running, plan, index)
				return err
			})
		}
		if running.Err() != nil {
			break
		}
	}
	return cmp.Or(group.Wait(), ctx.Err())
}

// wanted returns the number of replications that each point needs, as far as that is known.
func (b *Batch) wanted(ctx context.Context, options Options) ([]int, error) {
	wanted, inRounds := make([]int, len(b.Models)), false
	for i, model := range b.Models {
		wanted[i], inRounds = model.Run.Replications, inRounds || model.Run.Precision > 0
	}
	if !inRounds {
		return wanted, nil
	}
	status, err := survey(ctx, b.Folder, b.Build, true, options)
	if err != nil {
		return nil, err
	}
	for i, p := range status.Points {
		wanted[i] = p.Wanted
	}
	return wanted, nil
}
