package problem

import (
	"maps"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/results"
)

// AddEndToEnd gives each flow that has no end-to-end row one made of its rows at the contracts
// and the nodes: losses compound, and delays add.
func (a *Answer) AddEndToEnd(p *Problem) {
	for _, flow := range p.Flows {
		at := Place{Flow: flow.Name}
		if a.Row(at) != nil {
			continue
		}
		paths := flow.paths()
		if len(paths) > 1 || len(paths[0]) > 1 {
			(&journey{Answer: a, flow: flow, paths: paths}).add()
		} else if row := a.Row(Place{paths[0][0].node, flow.Name}); row != nil {
			whole := a.Add(at, row.Method, row.Exact)
			whole.values, whole.Delay, whole.PacketDelay = maps.Clone(row.values), row.Delay, row.PacketDelay
			whole.ownLaws = row.ownLaws
		}
	}
}

// stop is a shaper, a policer or a node on a flow's path.
type stop struct {
	node         string
	link         float64 // the mean slots from here to the next stop
	loses, holds bool
	// mixed is set where the flow's row is also of cells that take other routes or ports, or where
	// the time on the link is only a mean.
	mixed bool
}

// paths returns the stops of each route.
func (f *Flow) paths() (paths [][]stop) {
	for _, first := range f.First {
		var path []stop
		if f.Features.Has("flow.shape") {
			path = append(path, stop{node: Shaper, holds: true})
		}
		if f.Features.Has("flow.police") {
			path = append(path, stop{node: Policer, loses: true})
		}
		for leg := first; leg != nil; leg = leg.Next {
			node := leg.Node
			here := stop{node: node.Name, loses: node.CanLose(), holds: true, mixed: node.IsSwitch() && node.Share(f) != leg.Share}
			if leg.Next != nil {
				here.link = float64(node.LinkDelay)
				// A cell of a whole packet waits on the link for the last.
				if _, lag := f.PacketSize(); lag > 0 && f.Features.Has("model.whole_packets") {
					here.link, here.mixed = here.link+lag*leg.serviceTime(), true
				}
			}
			path = append(path, here)
		}
		paths = append(paths, path)
	}
	return paths
}

// serviceTime returns the mean slots that the leg's output takes for a cell.
func (l *Leg) serviceTime() (slots float64) {
	if l.Ports == nil {
		return 1 / l.Node.Capacity(0)
	}
	for output, share := range l.Ports {
		slots += share / l.Node.Capacity(output)
	}
	return slots
}

// journey makes one flow's end-to-end row.
type journey struct {
	*Answer
	flow  *Flow
	paths [][]stop
}

// label is what a value deserves that is made of those read so far.
type label struct {
	method           string
	inexact, missing bool
	named            bool // set once method is that of an approximation
}

func (j *journey) read(l *label, at stop, metric string) float64 {
	value, ok := j.Row(Place{at.node, j.flow.Name}).Get(metric)
	if !l.named {
		l.method, l.named = value.Method, !value.Exact
	}
	l.inexact, l.missing = l.inexact || !value.Exact, l.missing || !ok
	return value.Value
}

// loss is 0 where nothing can be lost, whether or not the method says so.
func (j *journey) loss(l *label, at stop, metric string) float64 {
	if _, ok := j.Row(Place{at.node, j.flow.Name}).Get(metric); !ok && !at.loses {
		j.read(l, at, results.Delay)
		return 0
	}
	return j.read(l, at, metric)
}

func (j *journey) put(l label, metric string, value float64) {
	if l.missing {
		return
	}
	at := Place{Flow: j.flow.Name}
	if j.Row(at) == nil {
		j.Add(at, l.method, !l.inexact)
	}
	j.Row(at).Put(metric, results.Analytic{Value: value, Method: l.method, Exact: !l.inexact})
}

func (j *journey) add() {
	var losses, delays, held label
	var lost, waited, occupancy float64
	var shares []float64 // of the cells sent, those delivered by each route
	counted := make(map[string]bool)
	for r, path := range j.paths {
		alive, delay := j.flow.First[r].Share, 0.0
		for n, at := range path {
			loss := j.loss(&losses, at, results.Loss)
			lost, alive = lost+alive*loss, alive*(1-loss)
			// Cells that are lost further on, or that take another port, need not wait as the rest do.
			delays.inexact = delays.inexact || n > 0 && loss > 0 || at.mixed
			losses.inexact = losses.inexact || at.mixed && n < len(path)-1
			if !at.holds {
				continue
			}
			if delay += j.read(&delays, at, results.Delay) + at.link; !counted[at.node] {
				counted[at.node], occupancy = true, occupancy+j.read(&held, at, results.Occupancy)
			}
		}
		waited, shares = waited+alive*delay, append(shares, alive)
	}
	delivered := markov.Sum(shares)
	delays.missing, delays.inexact = delays.missing || losses.missing, delays.inexact || losses.inexact
	j.put(losses, results.Load, j.flow.Load())
	j.put(losses, results.Throughput, j.flow.Load()*delivered)
	j.put(losses, results.Loss, lost)
	j.put(delays, results.Delay, waited/delivered)
	j.put(held, results.Occupancy, occupancy)
	if !delays.missing && delivered > 0 {
		j.addSpread(delays, shares)
		if j.flow.Features.Has("source.packets") {
			j.addPackets(delays, shares, waited/delivered)
		}
	}
}

const (
	// spreadWork bounds the products spent on one flow's end-to-end distribution, and
	// longestSpread its length. Past either it has only its mean and deviation.
	spreadWork    = 2e8
	longestSpread = 1 << 20
	// faintSpread is the probability at which a sum of delays ends: far below any quantile's.
	faintSpread = 1e-15
)

// addSpread adds the deviation and the distribution, as if the delays at the stops were
// independent. That is exact where at most one of them varies. l is the label of the mean, and
// shares weights the routes.
func (j *journey) addSpread(l label, shares []float64) {
	var law markov.Law
	var mean, square float64
	work, listed := spreadWork, true
	for r, path := range j.paths {
		var delay, variance float64
		sum, varying := markov.Certain(0), 0
		for _, at := range path {
			if !at.holds {
				continue
			}
			deviation := j.read(&l, at, results.DelayStdDev)
			if deviation > 0 {
				varying++
			}
			delay, variance = delay+j.read(&l, at, results.Delay)+at.link, variance+deviation*deviation
			here := markov.Law(j.Row(Place{at.node, j.flow.Name}).Delay).Truncated(faintSpread)
			work -= float64(len(sum)) * float64(len(here))
			if listed = listed && len(here) > 0 && work >= 0 && at.link < float64(longestSpread-len(sum)); listed {
				sum = markov.Convolve(sum, here, longestSpread).Truncated(faintSpread).Shifted(at.link)
			}
		}
		share := shares[r] / markov.Sum(shares)
		mean, square = mean+share*delay, square+share*(variance+delay*delay)
		law.Add(share, sum)
		l.inexact = l.inexact || varying > 1
	}
	if j.put(l, results.DelayStdDev, math.Sqrt(markov.Variance(mean, square))); listed && !l.missing {
		j.Row(Place{Flow: j.flow.Name}).Delay = law
	}
}

// addPackets takes the stops to damage packets independently. A packet's last cell lags behind
// its mean cell by as much as at the stop where it lags most.
func (j *journey) addPackets(l label, shares []float64, delay float64) {
	var lost, goodput, lag float64
	l.inexact = true
	losses := l
	for r, path := range j.paths {
		whole, cells, lags := j.flow.First[r].Share, j.flow.First[r].Share*j.flow.Load(), []float64(nil)
		for _, at := range path {
			loss := j.loss(&losses, at, results.PacketLoss)
			lost, whole = lost+whole*loss, whole*(1-loss)
			row := j.Row(Place{at.node, j.flow.Name})
			if kept := row.Value(results.Goodput) / row.Value(results.Load); kept >= 0 {
				loss = 1 - kept
			}
			if cells *= 1 - loss; at.holds && at.node != Shaper {
				lags = append(lags, j.read(&l, at, results.PacketDelay)-row.Value(results.Delay))
			}
		}
		goodput, lag = goodput+cells, lag+slices.Max(lags)*shares[r]/markov.Sum(shares)
	}
	j.put(losses, results.PacketLoss, lost)
	j.put(losses, results.Goodput, goodput)
	j.put(l, results.PacketDelay, delay+lag)
	if row := j.Row(Place{Flow: j.flow.Name}); !l.missing && len(row.Delay) > 0 {
		row.PacketDelay = markov.Law(row.Delay).Shifted(lag)
	}
}
