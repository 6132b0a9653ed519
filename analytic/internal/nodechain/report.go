package nodechain

import (
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/results"
)

// report returns the rows of the node, its ports, their queues and its flows.
func (s *solution) report(p *problem.Problem, m *model, node *problem.Node) *problem.Answer {
	answer := new(problem.Answer)
	place := func(name string, cells measures, occupancy markov.Law) {
		cells.pooled = false
		row := answer.Add(problem.Place{Node: name}, Method, true)
		row.Occupancy = occupancy
		cells.set(row)
	}
	var whole measures
	cells, packets := make([]measures, m.flows), make([]measures, m.flows)
	for output, port := range s.ports {
		var all measures
		queues := make([]measures, len(port.queues))
		for f, flow := range node.Flows {
			all.add(1, port.cells[f])
			queues[node.QueueOf(flow)].add(1, port.cells[f])
			cells[f].add(1, port.cells[f])
			packets[f].add(1, port.packets[f])
		}
		for class := range node.Queues {
			place(node.QueueName(output, class), queues[class], port.queues[class])
		}
		place(node.OutputName(output), all, port.occupancy)
		whole.add(1, all)
	}
	place(node.Name, whole, s.occupancy)
	for f, flow := range node.Flows {
		row := answer.Add(problem.Place{Node: node.Name, Flow: flow.Name}, Method, true)
		if cells[f].set(row); flow.Traits.Packets != nil {
			packets[f].setPackets(row)
		}
		switch {
		case cells[f].pooled:
			answer.Doubt("the delays of flows that share a queue are not told apart, though the queue's are exact", node)
		case packets[f].untimed && flow.Traits.Packets != nil:
			answer.Doubt("the packets of a class that can be overtaken have no analytic packet_delay", node)
		case cells[f].meanOnly && len(p.Model.Quantiles) > 0:
			answer.Doubt("a class that can be overtaken has only its mean delay, since its distribution is past the budget", node)
		}
	}
	return answer
}

// loss has no value where nothing is offered.
func (m measures) loss() results.Analytic {
	return results.Analytic{Value: m.lost / (m.lost + m.delivered), Method: Method, Exact: m.lost >= m.resolved}
}

// distribution returns the law of the delay. One that a solver cut short keeps its shortfall.
func (m measures) distribution() (law markov.Law) {
	law.Add(1/m.delivered, m.delays.Trimmed())
	if markov.Sum(law) > 1-1e-12 {
		return law.Normalised()
	}
	return law
}

func (m measures) set(row *problem.Row) {
	row.Set(results.Load, m.lost+m.delivered)
	row.Set(results.Throughput, m.delivered)
	row.Put(results.Loss, m.loss())
	row.Exact = !m.pooled
	if row.Set(results.Occupancy, m.held); m.delivered == 0 {
		return
	}
	if row.Set(results.Delay, m.delay/m.delivered); !m.meanOnly {
		row.Set(results.DelayStdDev, math.Sqrt(markov.Variance(m.delay/m.delivered, m.square/m.delivered)))
		row.Delay = m.distribution()
	}
}

func (m measures) setPackets(row *problem.Row) {
	row.Put(results.PacketLoss, m.loss())
	row.Put(results.Goodput, results.Analytic{Value: m.goodput, Method: Method, Exact: true})
	if !m.untimed && m.delivered > 0 {
		row.Set(results.PacketDelay, m.delay/m.delivered)
		row.PacketDelay = m.distribution()
	}
}
