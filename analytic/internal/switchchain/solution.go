package switchchain

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/results"
)

// findings is what the cells of one flow find at one port, in cells per slot.
type findings struct {
	lost float64
	// ahead[0][q] are admitted behind q others. ahead[p] weights each by the p-th power of its wait
	// for the boundary, and is nil for slotted cells.
	ahead [3]markov.Law
}

// tally sums up what becomes of some cells, per slot.
type tally struct {
	lost, delivered, occupancy float64
	delay, delaySquared        float64    // summed over the delivered cells
	delays                     markov.Law // nil where it is too long to list
}

// solution is a solved switch.
type solution struct {
	total   markov.Law   // the law of the cells in the switch; nil where it is not known
	ports   []markov.Law // by class: that of the cells at one port
	tallies [][]tally    // by class and flow, at one port
	// roughLoss is the loss below which a value may be too low, as the longest batches were cut.
	roughLoss float64
	notes     []string // for the user
}

func newFindings(classes, flows int) [][]findings {
	seen := make([][]findings, classes)
	for c := range seen {
		seen[c] = make([]findings, flows)
	}
	return seen
}

// tallies turns findings into tallies. A cell behind q others leaves after q + 1 service times.
func (m *model) tallies(seen [][]findings) [][]tally {
	tallies := make([][]tally, len(seen))
	for c := range seen {
		for _, s := range seen[c] {
			f := tally{lost: s.lost, delay: markov.Sum(s.ahead[1]), delaySquared: markov.Sum(s.ahead[2])}
			for q, cells := range s.ahead[0] {
				stay := float64(q+1) / m.service
				f.delivered += cells
				f.occupancy += cells * stay
				f.delaySquared += cells*stay*(stay+(1-m.service)/m.service) + 2*stay*s.ahead[1].At(q)
			}
			f.delay += f.occupancy
			if f.delays = serviceEnds(s.ahead[0], m.service); f.delays != nil && s.ahead[1] != nil {
				f.delays = append(markov.Law{0}, f.delays...)
			}
			tallies[c] = append(tallies[c], f)
		}
	}
	return tallies
}

// serviceEnds returns how many of the cells ahead[q], behind q others, leave after each number of
// slots; or nil if that list takes too long to make.
func serviceEnds(ahead markov.Law, service float64) markov.Law {
	const mostWork, negligible = 2e7, 1e-20
	if service < 1 {
		ahead = ahead.Truncated(negligible * markov.Sum(ahead))
	}
	return queue.ServiceEnds(ahead, service, mostWork)
}

// sum adds up tallies, and remembers whether any lacked its list of delays.
type sum struct {
	tally
	unlisted bool
}

func (s *sum) add(times int, f tally) {
	n := float64(times)
	s.lost += n * f.lost
	s.delivered += n * f.delivered
	s.occupancy += n * f.occupancy
	s.delay += n * f.delay
	s.delaySquared += n * f.delaySquared
	s.delays.Add(n, f.delays)
	s.unlisted = s.unlisted || f.delays == nil && f.delivered > 0
}

func (s sum) report(row *problem.Row, o *solution) {
	load := s.lost + s.delivered
	row.Set(results.Load, load)
	row.Set(results.Throughput, s.delivered)
	row.Set(results.Occupancy, s.occupancy)
	row.Put(results.Loss, results.Analytic{Value: s.lost / load, Method: row.Method, Exact: row.Exact && s.lost >= o.roughLoss*load})
	if s.delivered == 0 {
		return
	}
	delay := s.delay / s.delivered
	row.Set(results.Delay, delay)
	row.Set(results.DelayStdDev, math.Sqrt(markov.Variance(delay, s.delaySquared/s.delivered)))
	if s.unlisted {
		return
	}
	delays := s.delays.Trimmed()
	row.Delay = floats.ScaleTo(make([]float64, len(delays)), 1/s.delivered, delays)
}

// answer returns the rows of the switch, its ports and its flows. exact says whether the method is.
func (m *model) answer(o *solution, method string, exact bool) *problem.Answer {
	answer, name := new(problem.Answer), m.node.Name
	flowsOff, portsOff := m.turnsMatter()
	if flowsOff {
		answer.Shuffled(method, m.node)
	}
	var whole sum
	flows := make([]sum, len(m.node.Flows))
	for port := range m.node.Ports {
		row := answer.Add(problem.Place{Node: m.node.PortName(port)}, method, true)
		row.Occupancy = []float64{1}
		sum{}.report(row, o)
	}
	for c, class := range m.classes {
		var one sum
		for f, tally := range o.tallies[c] {
			one.add(1, tally)
			flows[f].add(len(class), tally)
			whole.add(len(class), tally)
		}
		for _, port := range class {
			row := answer.Add(problem.Place{Node: m.node.PortName(port)}, method, exact && !portsOff)
			row.Occupancy = o.ports[c].Trimmed()
			one.report(row, o)
		}
	}
	row := answer.Add(problem.Place{Node: name}, method, exact && !portsOff)
	row.Occupancy = o.total.Trimmed()
	whole.report(row, o)
	for f, flow := range m.node.Flows {
		flows[f].report(answer.Add(problem.Place{Node: name, Flow: flow.Name}, method, exact && !flowsOff), o)
	}
	for _, note := range o.notes {
		answer.Warn("node %q: %s", name, note)
	}
	if whole.unlisted {
		answer.Warn("node %q: the delays are too long to list, so %s gives no distribution and no delay_p99", name, method)
	}
	return answer
}
