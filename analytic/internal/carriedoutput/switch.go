package carriedoutput

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/muxchain"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/sources"
)

// switchLinkPhases is the most phases of a link as a switch's solver sees it.
const switchLinkPhases = 6

// approximateSwitch solves a downstream switch as a source-fed one, with a stand-in source for
// the cells of each link that draw their ports alike.
func (s *solver) approximateSwitch(ctx context.Context, node *problem.Node, streams []stream) error {
	fed := &problem.Node{Node: node.Node}
	standIn := make(map[*problem.Leg]*problem.Flow)
	for _, legs := range entries(node) {
		flow := *legs[0].Flow
		flow.Name, flow.First = flow.Name+" (from its source)", slices.Clone(flow.First)
		for r, leg := range flow.First {
			if leg.Node == node {
				flow.First[r] = &problem.Leg{Flow: &flow, Node: fed, Share: leg.Share, Ports: leg.Ports}
				fed.Legs, standIn[leg] = append(fed.Legs, flow.First[r]), &flow
			}
		}
		fed.Flows = append(fed.Flows, &flow)
	}
	for _, link := range streams {
		for left := slices.Clone(link.legs); link.legs[0].Prev != nil && len(left) > 0; {
			first := left[0]
			alike := func(leg *problem.Leg) bool { return slices.Equal(leg.Ports, first.Ports) }
			legs := slices.DeleteFunc(slices.Clone(left), func(leg *problem.Leg) bool { return !alike(leg) })
			flow, err := link.thinned(among(legs)).shrunk(switchLinkPhases).source()
			if err != nil {
				return err
			}
			flow.Name, flow.Priority = fmt.Sprintf("%s (link %d)", first.Flow.Name, len(fed.Flows)+1), first.Flow.Priority
			flow.First = []*problem.Leg{{Flow: flow, Node: fed, Share: 1, Ports: first.Ports}}
			fed.Flows, fed.Legs, left = append(fed.Flows, flow), append(fed.Legs, flow.First[0]), slices.DeleteFunc(left, alike)
			for _, leg := range legs {
				standIn[leg] = flow
			}
		}
	}
	answer, err := s.solveFed(ctx, s.Problem, fed, s.Budget.Part(s.exactShare))
	if err != nil {
		return err
	}
	s.reportSwitch(node, answer, standIn, legRates(streams))
	s.doubt(switched, node, true)
	return nil
}

// source returns the stream as a flow.
func (s stream) source() (*problem.Flow, error) {
	var dbmap sources.DBMAP
	for _, d := range (markov.Process{Moves: []markov.Matrix{s.Moves}, Extra: s.cells, Start: s.Steady}).Matrices(s.longest()) {
		dbmap.D = append(dbmap.D, slices.Collect(slices.Chunk(d.Data, d.Cols)))
	}
	traits, err := dbmap.Describe()
	if err != nil {
		return nil, fmt.Errorf("the traffic from upstream could not be described: %w", err)
	}
	flow := &problem.Flow{Traits: traits}
	flow.Source, flow.Count = dbmap, 1
	return flow, nil
}

// reportSwitch gives each leg the delay and loss of its stand-in.
func (s *solver) reportSwitch(node *problem.Node, solved *problem.Answer, standIn map[*problem.Leg]*problem.Flow, offered map[*problem.Leg]float64) {
	whole := solved.Row(place(node, nil))
	solution := &queue.Solution{Occupancy: whole.Occupancy, Total: measures(whole)}
	for _, flow := range node.Flows {
		var parts []queue.Measures
		for _, leg := range node.Legs {
			if leg.Flow != flow || standIn[leg] == nil {
				continue
			}
			m := measures(solved.Row(place(node, standIn[leg])))
			share := ratio(offered[leg], m.Load)
			m.Load, m.Throughput, m.Occupancy = offered[leg], share*m.Throughput, share*m.Occupancy
			parts, s.rates[leg] = append(parts, m), m.Throughput
		}
		solution.Flows = append(solution.Flows, pool(parts))
	}
	s.answer.Merge(solved)
	muxchain.Report(s.answer, node, solution, Method, false)
	for port := range node.Ports {
		solved.Row(problem.Place{Node: node.PortName(port)}).Approximate(Method)
	}
}

// measures reads a row. A deviation that it lacks is NaN, which leaves it out again.
func measures(row *problem.Row) queue.Measures {
	value := func(metric string, absent float64) float64 {
		if v, ok := row.Get(metric); ok {
			return v.Value
		}
		return absent
	}
	m := queue.Measures{
		Load: value(results.Load, 0), Throughput: value(results.Throughput, 0), Loss: value(results.Loss, 0),
		Occupancy: value(results.Occupancy, math.NaN()), Delay: value(results.Delay, math.NaN()),
		DelayStdDev: value(results.DelayStdDev, math.NaN()), DelayP99: int(value(results.DelayP99, 0)),
	}
	if row != nil {
		m.Delays = row.Delay
	}
	return m
}

// onePort returns the port that all of a leg's cells take, or -1 if they draw among several.
func onePort(leg *problem.Leg) int {
	return slices.IndexFunc(leg.Ports, func(share float64) bool { return share > 1-1e-12 })
}

// switchOutputs returns the streams in which some legs leave a switch for one next node. A port
// is a queue with the most room that it can get. Cells that draw among ports leave side by side,
// and are taken to leave as they came.
func (s *solver) switchOutputs(ctx context.Context, node *problem.Node, streams []stream, legs []*problem.Leg, sizes sizes) (links []stream, err error) {
	offered := legRates(streams)
	links = thinAll(streams, func(leg *problem.Leg) float64 {
		if onePort(leg) >= 0 || !slices.Contains(legs, leg) {
			return 0
		}
		return min(1, ratio(s.rates[leg], offered[leg]))
	})
	for port := range node.Ports {
		taking := slices.DeleteFunc(slices.Clone(legs), func(leg *problem.Leg) bool { return onePort(leg) != port })
		if len(taking) == 0 {
			continue
		}
		queue := server{node.Node, thinAll(streams, func(leg *problem.Leg) float64 { return leg.Ports[port] })}
		if node.Alpha > 0 {
			queue.Buffer = int(math.Ceil(float64(node.Buffer) / (1 + 1/node.Alpha)))
		}
		if node.PortLimit > 0 && (queue.Buffer == 0 || node.PortLimit < queue.Buffer) {
			queue.Buffer = node.PortLimit
		}
		link, err := queue.output(ctx, taking, s.rates, sizes)
		if err != nil {
			return nil, err
		}
		links = append(links, link)
	}
	return links, nil
}

func thinAll(streams []stream, keep func(*problem.Leg) float64) (left []stream) {
	for _, in := range streams {
		if thin := in.thinned(keep); len(thin.legs) > 0 {
			left = append(left, thin)
		}
	}
	return left
}
