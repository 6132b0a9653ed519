package rare

// state is all that a path needs to go on from a boundary, in a form that is quick to copy.
type state struct {
	numbers []int32 // the memory behind the four lists that follow
	counts  []int32 // by phase of each flow: its units there
	held    []int32 // by port
	totals  []int32 // by node: the cells that it holds
	leaders []int32 // by node: the flow that last went first under round-robin
	beats   []beat  // by flow
	queues  []fifo  // by port, the legs of its cells; then by node, those on its links
	pending int     // the cells in upstream queues that are bound for the target

	// drives is, by score, what the sources' phases add to it; copies is the level reached.
	drives []float64
	copies float64
}

// endOfSlot parts the cells of one slot on a link from those of the next.
const endOfSlot = none

func newState(n *network, scores int) *state {
	phases, nodes := n.phases(), len(n.nodes)
	x := &state{numbers: make([]int32, phases+n.ports+2*nodes), drives: make([]float64, scores)}
	rest := x.numbers
	for _, part := range []struct {
		list *[]int32
		size int
	}{{&x.counts, phases}, {&x.held, n.ports}, {&x.totals, nodes}, {&x.leaders, nodes}} {
		*part.list, rest = rest[:part.size], rest[part.size:]
	}
	if n.periodicCopies() > 0 {
		x.beats = make([]beat, len(n.flows))
	}
	if nodes > 1 || n.target().forwards {
		x.queues = make([]fifo, n.ports+nodes)
	}
	for i, node := range n.nodes {
		for range node.LinkDelay {
			x.queues[n.ports+i].push(endOfSlot)
		}
	}
	return x
}

func (x *state) copyFrom(from *state) {
	copy(x.numbers, from.numbers)
	copy(x.beats, from.beats)
	copy(x.drives, from.drives)
	for i := range from.queues {
		q, source := &x.queues[i], &from.queues[i]
		q.legs, q.head = append(q.legs[:0], source.legs[source.head:]...), 0
	}
	x.pending, x.copies = from.pending, from.copies
}

// periodicCopies counts the copies of CBR sources.
func (n *network) periodicCopies() (copies int) {
	for _, f := range n.flows {
		if f.class.interval > 0 {
			copies += f.Count
		}
	}
	return copies
}

type fifo struct {
	legs []int32
	head int
}

func (q *fifo) push(leg int32) { q.legs = append(q.legs, leg) }

func (q *fifo) pop() int32 {
	leg := q.legs[q.head]
	if q.head++; q.head > 64 && 2*q.head > len(q.legs) {
		q.legs, q.head = q.legs[:copy(q.legs, q.legs[q.head:])], 0
	}
	return leg
}
