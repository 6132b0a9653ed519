package switchchain

import (
	"context"
	"fmt"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	switching "github.com/atmsim/atmsim/switch"
)

// partitioned reports whether no port ever loses a cell for the room that the others take.
func (m *model) partitioned() bool {
	longest := m.room.longest()
	return m.room.buffer == unlimited || float64(m.room.slack(longest-1)) >= float64(m.ports()-1)*float64(longest)
}

// solvePartitioned solves each class of ports as a multiplexer of its own, which is exact where the ports
// are partitioned. The ports' queues depend on one another, so it gives no law of their sum.
func (m *model) solvePartitioned(ctx context.Context, budget problem.Budget, reduction Reduction) (*solution, error) {
	out, part := new(solution), budget.Part(1/float64(len(m.classes)))
	for _, class := range m.classes {
		s, err := solveQueue(ctx, m.node, m.portNode(), m.keeps(class[0]), part, reduction)
		if err != nil {
			return nil, fmt.Errorf("at port %d, %w", class[0]+1, err)
		}
		if s.LossApproximate {
			out.roughLoss = 1e-30
		}
		var tallies []tally
		for _, f := range s.Flows {
			tallies = append(tallies, tallyOf(f))
		}
		out.ports, out.tallies, out.notes = append(out.ports, s.Occupancy), append(out.tallies, tallies), append(out.notes, s.Notes...)
	}
	if m.ports() == 1 {
		out.total = out.ports[0]
	}
	return out, nil
}

// portNode returns a port as a multiplexer. Round-robin passes the lead by the cells of all ports,
// which a port alone cannot follow.
func (m *model) portNode() switching.Node {
	node := switching.Node{Service: m.service, Order: m.node.Order}
	if m.room.longest() < unlimited {
		node.Buffer = m.room.longest()
	}
	if m.node.Admission == switching.Priority {
		node.Admission = switching.Priority
	}
	return node
}

// keeps returns, for each flow, the probability that one of its cells comes to the port.
func (m *model) keeps(port int) (keeps []float64) {
	for _, flow := range m.node.Flows {
		keeps = append(keeps, m.node.Share(flow)*m.node.PortShares(flow)[port])
	}
	return keeps
}

func tallyOf(m queue.Measures) (f tally) {
	if m.Load > 0 {
		f.lost = m.Load * m.Loss
	}
	if m.Throughput > 0 {
		f.delivered, f.occupancy = m.Throughput, m.Occupancy
		f.delay, f.delaySquared = m.Throughput*m.Delay, m.Throughput*(m.Delay*m.Delay+m.DelayStdDev*m.DelayStdDev)
		f.delays = markov.Law{}
		f.delays.Add(m.Throughput, m.Delays)
	}
	return f
}
