package switching

import "github.com/atmsim/atmsim/internal/base/cell"

// roundRobin reorders each boundary's cells, which come grouped by flow, so that the flows take turns.
type roundRobin struct {
	legs    []cell.Leg
	leader  int     // the flow that went first at the last contested boundary
	starts  []int32 // by slot: where the cells that take turns begin
	grouped []cell.Cell
	queues  [][]cell.Cell
}

func (r *roundRobin) interleave(ordered []cell.Cell, ends []int32) {
	for i, start := range r.starts {
		r.contest(ordered[start:ends[i]])
	}
}

// contest reorders one boundary's cells, if several flows brought any.
func (r *roundRobin) contest(cells []cell.Cell) {
	if len(cells) > 1 && r.flow(cells[0]) != r.flow(cells[len(cells)-1]) {
		r.takeTurns(cells)
	}
}

func (r *roundRobin) flow(c cell.Cell) int { return r.legs[c.Leg()].Flow }

func (r *roundRobin) takeTurns(cells []cell.Cell) {
	lead := 0
	for lead < len(cells) && r.flow(cells[lead]) <= r.leader {
		lead++
	}
	r.grouped = append(append(r.grouped[:0], cells[lead:]...), cells[:lead]...)
	r.leader = r.flow(r.grouped[0])
	queues, start := r.queues[:0], 0
	for i, c := range r.grouped {
		if i+1 == len(r.grouped) || r.flow(r.grouped[i+1]) != r.flow(c) {
			queues, start = append(queues, r.grouped[start:i+1]), i+1
		}
	}
	r.queues, cells = queues, cells[:0]
	for len(queues) > 0 {
		left := queues[:0]
		for _, queue := range queues {
			if cells = append(cells, queue[0]); len(queue) > 1 {
				left = append(left, queue[1:])
			}
		}
		queues = left
	}
}
