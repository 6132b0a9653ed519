// Package switchchain solves a source-fed shared-buffer switch by the Markov chain of all its queues
// and phases. Equal ports are lumped, and so are equal sources. The chain is embedded after the
// departures, is never stored as a matrix, and is solved by GMRES or by GTH elimination.
package switchchain

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/superpose"
	switching "github.com/atmsim/atmsim/switch"
)

// Method is the name of the method.
const Method = "switch-chain"

// unlimited stands for a missing limit. Sums of a few of them still fit in an int.
const unlimited = math.MaxInt32 / 4

// model is a source-fed switch with its equal ports and its equal inputs put together.
type model struct {
	node    *problem.Node
	room    room
	service float64
	// classes lists the ports that all flows treat alike. Ports without traffic are in none.
	classes [][]int
	kinds   []kind // in the order of their ranks
}

// kind is the traffic whose cells the switch cannot tell apart.
type kind struct {
	rank    int       // a lower one is admitted first
	weights []float64 // by class: the probability that a cell goes to one given port of it
	groups  []superpose.Group
}

// continuousRank puts the cells of continuous time before all others.
const continuousRank = math.MinInt

// room is the rule for whether a cell fits.
type room struct {
	buffer, portLimit int
	alpha             float64
	// arrivalsFirst is set where a departing cell holds its room during the same boundary's admissions.
	arrivalsFirst bool
}

func (r room) admits(atPort, inAll int) bool {
	return inAll < r.buffer && atPort < r.portLimit && (r.alpha == 0 || float64(atPort) < r.alpha*float64(r.buffer-inAll))
}

// slack returns the most cells that the other ports may hold if one that holds atPort is to admit
// another. It is negative if that port never does.
func (r room) slack(atPort int) int {
	if !r.admits(atPort, atPort) {
		return -1
	}
	free := 1
	if r.alpha > 0 {
		free = int(float64(atPort)/r.alpha) + 1
	}
	return r.buffer - atPort - free
}

// longest returns the most cells that one port can hold.
func (r room) longest() int {
	most := min(r.buffer, r.portLimit)
	if r.alpha > 0 {
		most = min(most, int(math.Ceil(r.alpha/(1+r.alpha)*float64(r.buffer))))
	}
	return most
}

func newRoom(node switching.Node) room {
	limit := func(cells int) int { return min(cmp.Or(cells, unlimited), unlimited) }
	// Alpha is shaded as the simulator shades it, so that rounding does not put 1.1 × 10 above 11.
	return room{limit(node.Buffer), limit(node.PortLimit), node.Alpha * (1 - 1e-12), node.Order == switching.ArrivalsFirst}
}

func newModel(node *problem.Node) (*model, error) {
	if !node.IsSwitch() {
		return nil, errors.New("it solves switches, not multiplexers")
	}
	m := &model{node: node, room: newRoom(node.Node), service: node.Capacity(0)}
	var shares [][]float64 // by port law and port
	for f, flow := range node.Flows {
		if flow.Load() == 0 {
			continue
		}
		group, err := superpose.NewGroup(node.Flows, f, node.Share(flow))
		if err != nil {
			return nil, err
		}
		rank, ports := m.rank(flow), node.PortShares(flow)
		k := 0
		for k < len(m.kinds) && (m.kinds[k].rank != rank || !floats.EqualFunc(shares[k], ports, markov.Nearly)) {
			k++
		}
		if k == len(m.kinds) {
			m.kinds, shares = append(m.kinds, kind{rank: rank}), append(shares, ports)
		}
		m.kinds[k].groups = superpose.Gather(m.kinds[k].groups, group)
	}
	if len(m.kinds) == 0 {
		return nil, errors.New("no cell reaches it")
	}
	m.classify(shares)
	slices.SortStableFunc(m.kinds, func(a, b kind) int { return cmp.Compare(a.rank, b.rank) })
	return m, nil
}

func (m *model) rank(flow *problem.Flow) int {
	switch {
	case flow.Traits.Continuous:
		return continuousRank
	case m.node.Admission == switching.Priority:
		return flow.Priority
	}
	return 0
}

// classify sorts the ports into classes, given each kind's law of the port.
func (m *model) classify(shares [][]float64) {
	for port := range m.node.Ports {
		if !slices.ContainsFunc(shares, func(law []float64) bool { return law[port] > 0 }) {
			continue
		}
		c := slices.IndexFunc(m.classes, func(class []int) bool {
			return !slices.ContainsFunc(shares, func(law []float64) bool { return !markov.Nearly(law[port], law[class[0]]) })
		})
		if c < 0 {
			c, m.classes = len(m.classes), append(m.classes, nil)
			for k := range m.kinds {
				m.kinds[k].weights = append(m.kinds[k].weights, shares[k][port])
			}
		}
		m.classes[c] = append(m.classes[c], port)
	}
}

// ports returns the number of ports with traffic.
func (m *model) ports() (count int) {
	for _, class := range m.classes {
		count += len(class)
	}
	return count
}

// fullest returns the most cells that the switch can hold.
func (m *model) fullest() int {
	return int(min(float64(m.room.buffer), float64(m.ports())*float64(m.room.longest())))
}

// groups returns those of all kinds.
func (m *model) groups() (all []superpose.Group) {
	for _, k := range m.kinds {
		all = append(all, k.groups...)
	}
	return all
}

// turnsMatter reports whether round-robin admission, which the solvers take for random, differs
// from it: for the flows, and for the ports and the switch as well.
func (m *model) turnsMatter() (flows, ports bool) {
	if m.node.Admission != switching.RoundRobin {
		return false, false
	}
	slotted, kinds := 0, 0
	for _, flow := range m.node.Flows {
		if !flow.Traits.Continuous && flow.Load() > 0 {
			slotted++
		}
	}
	for _, k := range m.kinds {
		if k.rank != continuousRank {
			kinds++
		}
	}
	return slotted > 1, kinds > 1
}
