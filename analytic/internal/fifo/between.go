package fifo

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// solveBetween is solveLevels for rooms that are not whole. To admit a cell to the last place by
// chance would lose even those that come first after a departure, so it solves for the whole
// rooms on both sides and interpolates.
func (q Queue) solveBetween(ctx context.Context, a arrivals) (*finding, error) {
	rounded := func(round func(float64) float64) Queue {
		whole := q
		// The small term keeps the rooms apart, and in their order.
		whole.Room = func(s traffic.Strand) float64 { return round(q.Room(s)) - 1e-6/q.Room(s) }
		return whole
	}
	// Past this room, half a cell changes no loss that matters by much.
	const longRoom = 400
	rooms := q.rooms()
	switch {
	case !slices.ContainsFunc(rooms, func(room float64) bool { return room != math.Floor(room) }):
		return q.solveLevels(ctx, a)
	case rooms[len(rooms)-1] > longRoom:
		return rounded(math.Round).solveLevels(ctx, a)
	}
	less, err := rounded(math.Floor).solveLevels(ctx, a)
	if err != nil {
		return nil, err
	}
	more, err := rounded(math.Ceil).solveLevels(ctx, a)
	if err != nil {
		return nil, err
	}
	_, part := math.Modf(rooms[len(rooms)-1])
	for n := range more.levels {
		if more.levels[n].Mass *= part; n < len(less.levels) {
			more.levels[n].Mass += (1 - part) * less.levels[n].Mass
		}
	}
	for n, f := range more.strands {
		_, own := math.Modf(q.Room(a.parts[n].strand))
		more.strands[n].loss = math.Pow(f.loss, own) * math.Pow(less.strands[n].loss, 1-own)
		floats.Scale(own, f.ahead.Data)
		for i := range f.ahead.Rows {
			markov.AddScaled(f.ahead.Row(i), 1-own, less.strands[n].ahead.Row(i))
		}
	}
	return more, nil
}
