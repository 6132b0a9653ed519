package rare

import (
	"cmp"
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/cell"
	switching "github.com/atmsim/atmsim/switch"
)

// objective is the cells of the target whose loss one estimate seeks. Cells that a rule protects
// lose far less than the others and by other paths, as do those of a flow that seldom sends, so each
// kind has an estimate of its own. Every cell is in exactly one objective.
type objective struct {
	kind
	legs []*leg
	has  []bool // by index of the target's legs
}

// kind is what the cells of an objective have in common.
type kind struct {
	class int // none for all
	mark  mark
	// sparsity is how many factors of sparseRatio its flows' loads lie below that of the busiest.
	sparsity int
}

type mark int

const (
	anyMark mark = iota
	unmarked
	marked
)

const (
	// sparseRatio is about the fewest losses of the node, in all replications, that there are to
	// share out: a flow with a smaller part of the load would get none of them.
	sparseRatio = 300
	// mostSparsity bounds the estimates, each of which needs a pilot run.
	mostSparsity = 3
)

func (o *objective) covers(l *leg, c cell.Cell) bool {
	return o.has[l.Index] && (o.mark == anyMark || (o.mark == marked) == (l.Marked || c.Marked()))
}

// whole returns the objective of all the target's cells.
func (n *network) whole() *objective {
	return &objective{kind{class: none}, n.targetLegs(), slices.Repeat([]bool{true}, len(n.target.legs))}
}

// objectives divides the target's cells.
func (n *network) objectives() (all []*objective) {
	if n.isPolicer() {
		return []*objective{n.whole()}
	}
	legs, flowLoads := n.targetLegs(), make([]float64, len(n.flows))
	for _, l := range legs {
		flowLoads[l.flow.index] += l.load
	}
	busiest := make(map[kind]float64)
	for _, l := range legs {
		for _, k := range n.target.kindsOf(l) {
			busiest[k] = max(busiest[k], flowLoads[l.flow.index])
		}
	}
	for _, l := range legs {
		for _, k := range n.target.kindsOf(l) {
			k.sparsity = int(min(math.Log(busiest[k]/flowLoads[l.flow.index])/math.Log(sparseRatio), mostSparsity))
			i := slices.IndexFunc(all, func(o *objective) bool { return o.kind == k })
			if i < 0 {
				i, all = len(all), append(all, &objective{kind: k, has: make([]bool, len(n.target.legs))})
			}
			all[i].legs, all[i].has[l.Index] = append(all[i].legs, l), true
		}
	}
	return all
}

// kindsOf returns the kinds that the node's rules tell apart among a leg's cells.
func (n *node) kindsOf(l *leg) []kind {
	k, queue := kind{class: none}, n.queue(l.Class)
	if len(n.Queues) > 1 && (n.Alpha > 0 || n.CLPLimit > 0 || n.EPDLimit > 0 || n.PushOut == switching.PushOutLongest ||
		slices.ContainsFunc(n.Queues, func(q switching.Queue) bool { return q.Limit+q.Reserved+q.CLPLimit > 0 || q.Alpha > 0 })) {
		k.class = l.Class
	}
	switch {
	case n.PushOut != switching.PushOutMarked && n.CLPLimit+queue.CLPLimit == 0:
		return []kind{k}
	case l.Marked:
		return []kind{{class: k.class, mark: marked}}
	case l.flow.tags():
		return []kind{{class: k.class, mark: unmarked}, {class: k.class, mark: marked}}
	}
	return []kind{{class: k.class, mark: unmarked}}
}

// queue returns the rules of a class, where one is named and the node lists any.
func (n *node) queue(class int) switching.Queue {
	if class == none || len(n.Queues) == 0 {
		return switching.Queue{}
	}
	return n.Queues[class]
}

// alphaOf returns the dynamic threshold of a kind's queue, or 0.
func (n *node) alphaOf(k kind) float64 { return cmp.Or(n.queue(n.classOf(k)).Alpha, n.Alpha) }

// classOf returns a kind's queue where it has only one, and else none.
func (n *node) classOf(k kind) int {
	if len(n.Queues) == 1 {
		return 0
	}
	return k.class
}

// room returns the fewest cells that each of that many ports must hold before one of them can lose
// a cell of a kind, or +Inf. It guides the search, and says where none is needed.
func (n *node) room(k kind, ports int) float64 {
	queue, cells := n.queue(n.classOf(k)), math.Inf(1)
	if n.Buffer > 0 {
		shared := float64(n.Buffer)
		for _, q := range n.Queues {
			shared -= float64(n.Outputs() * q.Reserved)
		}
		cells = shared / float64(ports)
		if alpha := n.alphaOf(k); alpha > 0 {
			cells = shared * alpha / (1 + float64(ports)*alpha)
		}
		cells = max(cells, float64(queue.Reserved))
	}
	limits := []int{n.PortLimit, queue.Limit, n.EPDLimit}
	if k.mark == marked {
		limits = append(limits, cmp.Or(queue.CLPLimit, n.CLPLimit))
	}
	for _, limit := range limits {
		if limit > 0 {
			cells = min(cells, float64(limit))
		}
	}
	if math.IsInf(cells, 1) && k.mark == unmarked && n.Discard != switching.EachCell {
		return n.room(kind{class: k.class, mark: marked}, ports) // it may go with a marked cell of its packet
	}
	return cells
}

// load returns the cells per slot that may be the objective's, with that weight on each leg.
func (o *objective) load(weight func(*leg) float64) (load float64) {
	for _, l := range o.legs {
		load += l.load * weight(l)
	}
	return load
}
