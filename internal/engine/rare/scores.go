package rare

import (
	"math"
	"slices"
)

// score measures, in cells, how far a state has come along one way to a loss: the cells in
// some queues, and those that the sources' phases and the queues upstream have in store.
type score struct {
	gauge      int       // an index into the gauges
	perPhase   []float64 // by phase of each flow: what a unit there adds, against its mean
	from, to   int       // perPhase is 0 outside these
	perPending float64
	theta      float64 // about how fast its probability falls, per cell
	levels     levels
}

// gauge reads the queues of some of the target's ports, as a mix of their sum and their longest.
type gauge struct {
	ports               []int
	perCell, perLongest float64
	most                float64
}

func (g *gauge) read(held []int32) float64 {
	var sum, longest int32
	for _, port := range g.ports {
		sum += held[port]
		longest = max(longest, held[port])
	}
	return g.perCell*float64(sum) + g.perLongest*float64(longest)
}

// chooseScores gives each way to a loss the gauges that it shows in. The whole of a shared buffer
// is always among them, since ports that each hold a little more than usual add up to a way that
// no one window describes.
func (s *splitter) chooseScores(singles []way, several way) {
	target := s.net.target()
	for _, w := range singles {
		s.addGauge(gauge{ports: w[0].alike, perLongest: 1, most: target.capacity(1) + 1}, w)
	}
	if target.ports == 1 || target.Buffer == 0 {
		return
	}
	shared := gauge{ports: target.allPorts(), perCell: 1, most: float64(target.Buffer)}
	if target.Alpha > 0 { // a cell is lost once this sum reaches the buffer
		shared.perLongest = 1 / target.Alpha
		shared.most += shared.perLongest + 1
	}
	if len(singles) == 0 {
		s.addGauge(shared, several)
		return
	}
	if several.bound() < singles[0].bound()-wayRange {
		s.addGauge(shared, singles[0])
		return
	}
	s.addGauge(shared, singles[0], several)
	if ports := several[0].ports; several.bound() > singles[0].bound() && len(s.net.portKinds()) > 1 && len(ports) < target.ports {
		shared.ports = ports
		s.addGauge(shared, several)
	}
}

// addGauge adds a gauge with its scores. The sources' phases count for most as a window opens,
// and for less as it runs out, until only the queues are left. So each peak of a way gives a
// series of scores, less those that differ little from one before.
func (s *splitter) addGauge(g gauge, ways ...way) {
	const shrink, distinct = 4, 0.7
	scores := []score{{perPhase: make([]float64, s.net.phases()), theta: likeliest(ways[0]).theta}}
	for _, w := range ways {
		for _, peak := range w.peaks() {
			for slots := peak.slots; slots > 0; slots /= shrink {
				next := peak.score(slots)
				if !slices.ContainsFunc(scores, func(old score) bool { return next.theta*next.distance(old, s.net) < distinct }) {
					scores = append(scores, next)
				}
			}
		}
	}
	for _, next := range scores {
		next.gauge, next.levels = len(s.gauges), newLevels(next.most(s.net, g), next.theta)
		next.trim()
		s.scores = append(s.scores, next)
	}
	s.gauges = append(s.gauges, g)
}

// trim finds the phases that count. A port with flows of its own heeds no others.
func (s *score) trim() {
	const rounding = 1e-6
	for i, v := range s.perPhase {
		if math.Abs(v) > rounding {
			if s.to == 0 {
				s.from = i
			}
			s.to = i + 1
		}
	}
}

// score is the logarithm of the twist's outlook over the slots that are left, over theta.
func (t twist) score(slotsLeft int) score {
	s := score{theta: t.theta, perPending: t.through}
	for f, flow := range t.net.flows {
		_, outlook := flow.class.cumulant(t.tilts[f], slotsLeft)
		var mean float64
		for phase, v := range outlook {
			outlook[phase] = math.Log(max(v, 1e-30)) / t.theta
			mean += flow.class.stationary[phase] * outlook[phase]
		}
		for _, v := range outlook {
			s.perPhase = append(s.perPhase, v-mean)
		}
	}
	return s
}

// distance is about how far two scores differ in a state that is rare for either, in cells.
func (s *score) distance(other score, n *network) float64 {
	const rareDeviations, rarePending = 3, 10
	var variance, step float64
	for _, f := range n.flows {
		for phase, p := range f.class.stationary {
			d := s.perPhase[f.firstPhase+phase] - other.perPhase[f.firstPhase+phase]
			variance, step = variance+float64(f.class.units)*p*d*d, max(step, d)
		}
	}
	return rareDeviations*math.Sqrt(variance) + step + rarePending*math.Abs(s.perPending-other.perPending)
}

// most is a value that the score is most unlikely to pass.
func (s *score) most(n *network, g gauge) float64 {
	var drive float64
	for i := range n.flows {
		if f := &n.flows[i]; f.class.interval == 0 {
			drive += float64(f.class.units) * slices.Max(own(f, s.perPhase))
		}
	}
	if s.perPending > 0 {
		drive += g.most
	}
	return g.most + min(drive, -2*leastBound/s.theta)
}
