package switchchain

import (
	"cmp"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/results"
	switching "github.com/atmsim/atmsim/switch"
)

// brute is the chain of a tiny switch with slotted sources, written straight from the slot rule:
// every unit has its own phase, every port its own queue, and every order of the cells is tried.
type brute struct {
	node    *problem.Node
	units   []int // the flow of each
	states  []bruteState
	numbers map[bruteState]int
	moves   []map[int]float64
	events  []map[bruteEvent]float64
}

type bruteState struct{ phases, queues [4]int }

// bruteEvent is a cell that is admitted behind ahead others, or lost if that is -1.
type bruteEvent struct{ flow, port, ahead int }

func (b *brute) number(s bruteState) int {
	if _, known := b.numbers[s]; !known {
		b.numbers[s], b.states = len(b.states), append(b.states, s)
		b.moves, b.events = append(b.moves, map[int]float64{}), append(b.events, map[bruteEvent]float64{})
	}
	return b.numbers[s]
}

func (b *brute) start(s bruteState, unit int, p float64, law map[int]float64) {
	if unit == len(b.units) {
		law[b.number(s)] += p
		return
	}
	for phase, q := range b.node.Flows[b.units[unit]].Traits.Chain.Stationary {
		s.phases[unit] = phase
		b.start(s, unit+1, p*q, law)
	}
}

func (b *brute) depart(from int, s bruteState, gone [4]int, port int, p float64) {
	switch service := cmp.Or(b.node.Service, 1); {
	case p == 0:
	case port == b.node.Ports:
		b.emit(from, s, gone, 0, nil, p)
	case s.queues[port] == 0:
		b.depart(from, s, gone, port+1, p)
	default:
		b.depart(from, s, gone, port+1, p*(1-service))
		if s.queues[port]--; b.node.Order == switching.ArrivalsFirst {
			gone[port] = 1
		}
		b.depart(from, s, gone, port+1, p*service)
	}
}

func (b *brute) emit(from int, s bruteState, gone [4]int, unit int, cells []int, p float64) {
	if unit == len(b.units) {
		b.admit(from, s, gone, cells, p)
		return
	}
	flow, phase := b.units[unit], s.phases[unit]
	for _, term := range b.node.Flows[flow].Traits.Chain.Terms {
		for next, move := range term.Moves[phase] {
			for size := range term.Cells.Reach(1e-9) + 1 {
				if s.phases[unit] = next; move*term.Cells.Prob(size) > 0 {
					b.emit(from, s, gone, unit+1, slices.Concat(cells, slices.Repeat([]int{flow}, size)), p*move*term.Cells.Prob(size))
				}
			}
		}
	}
}

func (b *brute) admit(from int, s bruteState, gone [4]int, cells []int, p float64) {
	if len(cells) == 0 {
		to := b.number(s)
		b.moves[from][to] += p
		return
	}
	first := slices.Clone(cells)
	if b.node.Admission == switching.Priority {
		first = slices.DeleteFunc(first, func(f int) bool {
			return slices.ContainsFunc(cells, func(g int) bool { return b.node.Flows[g].Priority < b.node.Flows[f].Priority })
		})
	}
	for _, flow := range slices.Compact(slices.Clone(first)) {
		at := slices.Index(cells, flow)
		rest := slices.Delete(slices.Clone(cells), at, at+1)
		turn := float64(len(cells)-len(slices.DeleteFunc(slices.Clone(cells), func(f int) bool { return f == flow }))) / float64(len(first))
		for _, leg := range b.node.Flows[flow].First {
			if leg.Node != b.node {
				b.admit(from, s, gone, rest, p*turn*leg.Share)
				continue
			}
			for port, weight := range leg.Ports {
				if next, q := s, p*turn*leg.Share*weight; q > 0 {
					event := bruteEvent{flow, port, -1}
					if b.fits(s, gone, port) {
						event.ahead = s.queues[port]
						next.queues[port]++
					}
					b.events[from][event] += q
					b.admit(from, next, gone, rest, q)
				}
			}
		}
	}
}

func (b *brute) fits(s bruteState, gone [4]int, port int) bool {
	free, held := b.node.Buffer, s.queues[port]+gone[port]
	for i := range gone {
		free -= s.queues[i] + gone[i]
	}
	return free > 0 && (b.node.PortLimit == 0 || held < b.node.PortLimit) && (b.node.Alpha == 0 || float64(held) < b.node.Alpha*float64(free))
}

// bruteRow is what the brute-force chain finds at one place.
type bruteRow struct {
	lost             float64
	ahead, occupancy markov.Law
}

func solveBrute(node *problem.Node) map[problem.Place]*bruteRow {
	b := &brute{node: node, numbers: map[bruteState]int{}}
	for f, flow := range node.Flows {
		b.units = append(b.units, slices.Repeat([]int{f}, flow.Count)...)
	}
	first := map[int]float64{}
	b.start(bruteState{}, 0, 1, first)
	for from := 0; from < len(b.states); from++ {
		b.depart(from, b.states[from], [4]int{}, 0, 1)
	}
	moves, start := markov.New(len(b.states), len(b.states)), make([]float64, len(b.states))
	for from, row := range b.moves {
		start[from] = first[from]
		for to, p := range row {
			moves.Set(from, to, p)
		}
	}
	rows := map[problem.Place]*bruteRow{}
	row := func(node, flow string) *bruteRow {
		at := problem.Place{Node: node, Flow: flow}
		rows[at] = cmp.Or(rows[at], new(bruteRow))
		return rows[at]
	}
	for i, p := range markov.Limit(moves, start) {
		total := 0
		for port, cells := range b.states[i].queues[:node.Ports] {
			row(node.PortName(port), "").occupancy.Add(p, markov.Certain(cells))
			total += cells
		}
		row(node.Name, "").occupancy.Add(p, markov.Certain(total))
		for e, cells := range b.events[i] {
			for _, r := range []*bruteRow{row(node.Name, ""), row(node.PortName(e.port), ""), row(node.Name, node.Flows[e.flow].Name)} {
				if e.ahead < 0 {
					r.lost += p * cells
				} else {
					r.ahead.Add(p*cells, markov.Certain(e.ahead))
				}
			}
		}
	}
	return rows
}

// delays returns the law of the delay, as a mixture of negative binomial laws.
func (r *bruteRow) delays(service float64) markov.Law {
	geometric := markov.Law{0}
	for p := service; p > 1e-22; p *= 1 - service {
		geometric = append(geometric, p)
	}
	var law markov.Law
	for q, cells := range r.ahead {
		law.Add(cells/markov.Sum(r.ahead), geometric.Power(q+1, 200))
	}
	return law
}

func (r *bruteRow) metrics(service float64) map[string]float64 {
	delivered, delay := markov.Sum(r.ahead), r.delays(service).Moments()
	metrics := map[string]float64{results.Load: r.lost + delivered, results.Throughput: delivered}
	if r.lost+delivered > 0 {
		metrics[results.Loss] = r.lost / (r.lost + delivered)
	}
	if metrics[results.Occupancy] = delivered * delay[1]; r.occupancy != nil {
		metrics[results.Occupancy] = r.occupancy.Moments()[1]
	}
	if delivered > 0 {
		metrics[results.Delay] = delay[1]
	}
	if variance := delay[2] - delay[1]*delay[1]; variance > 1e-4 {
		metrics[results.DelayStdDev] = math.Sqrt(variance)
	}
	return metrics
}
