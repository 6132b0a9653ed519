package problem

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/atmsim/atmsim/results"
	switching "github.com/atmsim/atmsim/switch"
)

// The share by which a value may break a law before it counts as impossible. An approximation
// may take two metrics from two chains; an exact method has only its iteration's residual.
const (
	exactSlack       = 1e-4
	approximateSlack = 0.05
)

// Check returns nil if the node's rows keep the laws that hold for any traffic, and else a clause
// that names one that they break: the range of each metric, the room and capacity of each place,
// Little's law, and the conservation of cells.
func (a *Answer) Check(node *Node) error {
	var offered, capacity float64
	var flows, ports []*Row
	for _, flow := range node.Flows {
		row, load := a.Row(Place{node.Name, flow.Name}), flow.Load()*node.Share(flow)
		if err := row.check(node, load, math.Inf(1)); err != nil {
			return fmt.Errorf("for flow %q %w", flow.Name, err)
		}
		offered, flows = offered+load, append(flows, row)
	}
	room := 0.0
	for output := range node.Outputs() {
		port, portRoom := a.Row(Place{Node: node.OutputName(output)}), 0.0
		var queues []*Row
		for q := range max(1, len(node.Queues)) {
			portRoom += node.QueueRoom(q)
			if len(node.Queues) > 0 {
				queues = append(queues, a.Row(Place{Node: node.QueueName(output, q)}))
				if err := queues[q].check(node, node.Capacity(output), node.QueueRoom(q)); err != nil {
					return fmt.Errorf("at %q %w", node.QueueName(output, q), err)
				}
			}
		}
		portRoom = min(portRoom, OrUnlimited(node.PortLimit), OrUnlimited(node.Buffer))
		if err := cmp.Or(port.check(node, node.Capacity(output), portRoom), port.checkSum(queues, "queues")); err != nil {
			return fmt.Errorf("at %q %w", node.OutputName(output), err)
		}
		room, capacity, ports = room+portRoom, capacity+node.Capacity(output), append(ports, port)
	}
	whole := a.Row(Place{Node: node.Name})
	return cmp.Or(whole.check(node, min(capacity, offered), min(room, OrUnlimited(node.Buffer))), whole.checkSum(ports, "ports"), whole.checkSum(flows, "flows"))
}

// QueueRoom returns the most cells that one of Queues can hold, or the one queue of a node that
// lists none. It is +Inf where nothing limits it.
func (n *Node) QueueRoom(queue int) float64 {
	var own switching.Queue
	var reserved int
	for _, q := range n.Queues {
		reserved += n.Outputs() * q.Reserved
	}
	if len(n.Queues) > 0 {
		own = n.Queues[queue]
	}
	shared := OrUnlimited(n.Buffer) - float64(reserved)
	if alpha := cmp.Or(own.Alpha, n.Alpha); alpha > 0 {
		shared = math.Ceil(shared / (1 + 1/alpha))
	}
	return min(float64(own.Reserved)+shared, OrUnlimited(own.Limit), OrUnlimited(n.PortLimit))
}

// OrUnlimited returns a limit of the model as a number, where 0 stands for none.
func OrUnlimited(limit int) float64 {
	if limit == 0 {
		return math.Inf(1)
	}
	return float64(limit)
}

// exceeds reports whether x is above bound by more than the slack of the row's values.
func (r *Row) exceeds(x, bound float64) bool {
	slack := exactSlack
	for _, v := range r.values {
		if !v.Exact {
			slack = approximateSlack
		}
	}
	return x > bound*(1+slack)+1e-12
}

func (r *Row) check(node *Node, mostThroughput, room float64) error {
	if r == nil {
		return nil
	}
	load, sent, loss := r.Value(results.Load), r.Value(results.Throughput), r.Value(results.Loss)
	held, delay := r.Value(results.Occupancy), r.Value(results.Delay)
	// A continuous-time cell waits up to a slot before it is counted, and an evicted one has no delay.
	least, most := sent*delay, sent*delay
	if slices.ContainsFunc(node.Flows, func(f *Flow) bool { return f.Traits.Continuous }) {
		least -= sent
	}
	if node.PushOut != switching.NoPushOut {
		most = math.Inf(1)
	}
	switch {
	case loss < 0 || loss > 1+1e-9:
		return fmt.Errorf("its loss of %.4g is no probability", loss)
	case r.exceeds(1, delay):
		return fmt.Errorf("its delay of %.4g is below one slot", delay)
	case held > room*(1+1e-9):
		return fmt.Errorf("it puts %.6g cells where %.6g fit", held, room)
	case r.exceeds(sent, mostThroughput):
		return fmt.Errorf("it sends %.4g cells a slot where %.4g is the most", sent, mostThroughput)
	case r.exceeds(sent+load*loss, load) || r.exceeds(load, sent+load*loss):
		return fmt.Errorf("its throughput of %.4g and loss of %.4g do not make up its load of %.4g", sent, loss, load)
	case r.exceeds(held, most) || r.exceeds(least, held):
		return fmt.Errorf("its occupancy of %.4g, throughput of %.4g and delay of %.4g break Little's law", held, sent, delay)
	}
	return nil
}

// checkSum holds a row to the sum of its parts, where all of them have the metric.
func (r *Row) checkSum(parts []*Row, kind string) error {
	if r == nil || len(parts) == 0 {
		return nil
	}
	loosest := r
	if i := slices.IndexFunc(parts, func(part *Row) bool { return part != nil && !part.Exact }); i >= 0 {
		loosest = parts[i]
	}
	for _, metric := range []string{results.Load, results.Throughput, results.Occupancy} {
		var sum float64
		for _, part := range parts {
			sum += part.Value(metric)
		}
		if whole := r.Value(metric); loosest.exceeds(sum, whole) || loosest.exceeds(whole, sum) {
			return fmt.Errorf("its %s of %.4g is not that of its %s, %.4g", metric, whole, kind, sum)
		}
	}
	return nil
}
