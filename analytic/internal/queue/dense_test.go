package queue

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"

	switching "github.com/atmsim/atmsim/switch"
)

// The brute-force model keeps every unit's phase, lists every order of a slot's cells, and raises
// the whole transition matrix to a high power. It shares no code with the solver.

const (
	denseFlows   = 3
	denseTimed   = 18 // continuous-time cells in a slot
	denseLongest = 30 // entries of a delay law
)

// outcome is a slot's slotted cells by flow, and the units' next phases as one number.
type outcome struct {
	cells [denseFlows]int
	next  int
}

type dense struct {
	Problem
	units            []Input
	phases           int // of the slotted units
	start            []float64
	timed            *mat.Dense // the generator of (continuous-time cells so far, their phase)
	timedStart       []float64
	timedRates       [][denseFlows]float64
	staying, leaving *mat.Dense // the steps without and with a departure
}

func newDense(p Problem) *dense {
	d := &dense{Problem: p, phases: 1, start: []float64{1}, timedStart: []float64{1}, timedRates: make([][denseFlows]float64, 1)}
	generator := mat.NewDense(1, 1, nil)
	for _, input := range p.Inputs {
		for range input.Copies {
			if input.Slotted == nil {
				generator = d.addTimed(generator, input)
				continue
			}
			for range input.Slotted.Units {
				d.units, d.phases = append(d.units, input), d.phases*len(input.Slotted.Stationary)
				d.start = outer(d.start, input.Slotted.Stationary)
			}
		}
	}
	n, counts := len(d.timedStart), 1
	if slices.ContainsFunc(p.Inputs, func(input Input) bool { return input.Slotted == nil }) {
		counts = denseTimed
	}
	d.timed = mat.NewDense(n*counts, n*counts, nil)
	for k := range counts {
		d.timed.Slice(k*n, (k+1)*n, k*n, (k+1)*n).(*mat.Dense).Copy(generator)
		for i := 0; i < n && k+1 < counts; i++ {
			rate := floats.Sum(d.timedRates[i][:])
			d.timed.Set(k*n+i, k*n+i, generator.At(i, i)-rate)
			d.timed.Set(k*n+i, (k+1)*n+i, rate)
		}
	}
	return d
}

func outer(a, b []float64) (product []float64) {
	for _, x := range a {
		for _, y := range b {
			product = append(product, x*y)
		}
	}
	return product
}

func eye(n int) mat.Matrix { return mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)) }

func share(input Input, phase, flow int) float64 {
	switch {
	case input.Shares != nil && flow < len(input.Shares[phase]):
		return input.Keep * input.Shares[phase][flow]
	case input.Shares == nil && flow == input.Flow:
		return input.Keep
	}
	return 0
}

func (d *dense) addTimed(generator *mat.Dense, input Input) *mat.Dense {
	source := input.Continuous
	var rates [][denseFlows]float64
	for _, before := range d.timedRates {
		for i, rate := range source.Rates {
			sum := before
			for f := range sum {
				sum[f] += rate * share(input, i, f)
			}
			rates = append(rates, sum)
		}
	}
	var old, added mat.Dense
	n := len(source.Rates)
	old.Kronecker(generator, eye(n))
	added.Kronecker(eye(len(d.timedStart)), mat.NewDense(n, n, slices.Concat(source.Generator...)))
	old.Add(&old, &added)
	d.timedRates, d.timedStart = rates, outer(d.timedStart, source.Stationary)
	return &old
}

func (d *dense) outcomes(phase int) map[outcome]float64 {
	all, weight := map[outcome]float64{{}: 1}, d.phases
	for _, unit := range d.units {
		n := len(unit.Slotted.Stationary)
		weight /= n
		i, sum := phase/weight%n, map[outcome]float64{}
		for _, term := range unit.Slotted.Terms {
			sent := all
			for k := 0; k <= term.Cells.Reach(0.5); k++ {
				for o, p := range sent {
					for j, move := range term.Moves[i] {
						sum[outcome{o.cells, o.next*n + j}] += p * move * term.Cells.Prob(k)
					}
				}
				sent = oneMoreCell(sent, unit, i)
			}
		}
		all = sum
		maps.DeleteFunc(all, func(_ outcome, p float64) bool { return p == 0 })
	}
	return all
}

func oneMoreCell(all map[outcome]float64, unit Input, phase int) map[outcome]float64 {
	more := map[outcome]float64{}
	for o, p := range all {
		more[o] += p * (1 - unit.Keep)
		for f := range denseFlows {
			if chance := share(unit, phase, f); chance > 0 {
				with := o
				with.cells[f]++
				more[with] += p * chance
			}
		}
	}
	return more
}

// order returns, for each place at the boundary, the chance that each flow has it; and the next leader.
func (d *dense) order(cells [denseFlows]int, leader int) (order [][denseFlows]float64, next int) {
	if d.Node.Admission == switching.RoundRobin {
		var flows []int
		for f := (leader + 1) % denseFlows; cells != [denseFlows]int{}; f = (f + 1) % denseFlows {
			if cells[f] > 0 {
				var place [denseFlows]float64
				place[f], cells[f] = 1, cells[f]-1
				order, flows = append(order, place), append(flows, f)
			}
		}
		if len(flows) > 1 && slices.Min(flows) != slices.Max(flows) {
			leader = flows[0]
		}
		return order, leader
	}
	for rank := range denseFlows + 1 {
		var place [denseFlows]float64
		for f, priority := range d.Priorities {
			if d.Node.Admission == switching.Priority && priority == rank || d.Node.Admission == switching.Random && rank == 0 {
				place[f] = float64(cells[f])
			}
		}
		n := floats.Sum(place[:])
		floats.Scale(1/n, place[:])
		order = append(order, slices.Repeat([][denseFlows]float64{place}, int(n))...)
	}
	return order, leader
}

func (d *dense) leaders() int {
	if d.Node.Admission == switching.RoundRobin {
		return denseFlows
	}
	return 1
}

func (d *dense) state(level, leader, phase, timed int) int {
	return ((level*d.leaders()+leader)*d.phases+phase)*len(d.timedStart) + timed
}

func (d *dense) states() int { return d.state(d.Node.Buffer+1, 0, 0, 0) }

// boundary is a state together with whether a cell departs.
type boundary struct {
	state, leader, phase, timed int
	held, room                  int
	departs                     bool
	chance                      float64
}

func (d *dense) boundaries() (all []boundary) {
	n := len(d.timedStart)
	for state := range d.states() {
		level := state / d.state(1, 0, 0, 0)
		b := boundary{state, state / n / d.phases % d.leaders(), state / n % d.phases, state % n, level, d.Node.Buffer, false, 1}
		if level > 0 {
			gone := b
			gone.held, gone.departs, gone.chance, b.chance = level-1, true, d.Node.Service, 1-d.Node.Service
			if d.Node.Order == switching.ArrivalsFirst {
				gone.room--
			}
			all = append(all, gone)
		}
		all = append(all, b)
	}
	return all
}

func (d *dense) timedAfter(u float64) *mat.Dense {
	var scaled, moved mat.Dense
	scaled.Scale(u, d.timed)
	moved.Exp(&scaled)
	return &moved
}

// fate sums what happens to a flow's cells.
type fate struct {
	offered, lost, admitted, held, delay, square float64
	delays                                       [denseLongest]float64
}

func (f *fate) add(rate float64, b boundary, before int, wait, service float64) {
	if f.offered += rate; b.held+before >= b.room {
		f.lost += rate
		return
	}
	n := b.held + before + 1
	mean := float64(n)/service + wait
	f.admitted, f.held, f.delay = f.admitted+rate, f.held+rate*float64(n)/service, f.delay+rate*mean
	f.square += rate * (mean*mean + float64(n)*(1-service)/(service*service))
	late := int(math.Ceil(wait))
	for slots, p := n, math.Pow(service, float64(n)); slots+late < denseLongest && p > 0; slots++ {
		f.delays[slots+late] += rate * p
		p *= (1 - service) * float64(slots) / float64(slots-n+1)
	}
}

// solve returns the law of the states and the fate of each flow.
func (d *dense) solve() (law []float64, fates [denseFlows]fate) {
	size, n, slot := d.states(), len(d.timedStart), d.timedAfter(1)
	outcomes := make([]map[outcome]float64, d.phases)
	for phase := range outcomes {
		outcomes[phase] = d.outcomes(phase)
	}
	d.staying, d.leaving = mat.NewDense(size, size, nil), mat.NewDense(size, size, nil)
	for _, b := range d.boundaries() {
		row := d.staying.RawRowView(b.state)
		if b.departs {
			row = d.leaving.RawRowView(b.state)
		}
		for o, p := range outcomes[b.phase] {
			order, leader := d.order(o.cells, b.leader)
			for end, q := range slot.RawRowView(b.timed) {
				row[d.state(min(b.held+end/n+len(order), b.room), leader, o.next, end%n)] += b.chance * p * max(0, q)
			}
		}
	}
	law = d.limit()
	offsets, weights := make([]float64, 8), make([]float64, 8)
	quad.Legendre{}.FixedLocations(offsets, weights, 0, 1)
	for k, u := range offsets {
		moved := d.timedAfter(u)
		for _, b := range d.boundaries() {
			for end, q := range moved.RawRowView(b.timed) {
				for f, rate := range d.timedRates[end%n] {
					if rate > 0 {
						fates[f].add(law[b.state]*b.chance*q*rate*weights[k], b, end/n, 1-u, d.Node.Service)
					}
				}
			}
		}
	}
	for _, b := range d.boundaries() {
		var positions [64][denseFlows]float64
		for o, p := range outcomes[b.phase] {
			order, _ := d.order(o.cells, b.leader)
			for end, q := range slot.RawRowView(b.timed) {
				for r := range order {
					floats.AddScaled(positions[end/n+r][:], p*q, order[r][:])
				}
			}
		}
		for before := range positions {
			for f, rate := range positions[before] {
				if rate > 0 {
					fates[f].add(law[b.state]*b.chance*rate, b, before, 0, d.Node.Service)
				}
			}
		}
	}
	return law, fates
}

// limit starts empty and takes 2⁴⁰ steps, half of which stand still so that no period survives.
func (d *dense) limit() []float64 {
	var power mat.Dense
	power.Add(d.staying, d.leaving)
	power.Add(&power, eye(d.states()))
	for range 40 {
		var square mat.Dense
		square.Mul(&power, &power)
		for i := range d.states() {
			floats.Scale(1/floats.Sum(square.RawRowView(i)), square.RawRowView(i))
		}
		settled := slices.EqualFunc(square.RawMatrix().Data, power.RawMatrix().Data, func(a, b float64) bool { return math.Abs(a-b) <= 1e-13*a })
		if power = square; settled {
			break
		}
	}
	law := make([]float64, d.states())
	for k, p := range outer(d.start, d.timedStart) {
		floats.AddScaled(law, p, power.RawRowView(d.state(0, d.leaders()-1, 0, 0)+k))
	}
	return law
}

// gaps follows a departure slot by slot to the next one, and to the one after.
func (d *dense) gaps(law []float64) (g Gaps) {
	step := func(v []float64, m *mat.Dense) []float64 {
		var next mat.VecDense
		next.MulVec(m.T(), mat.NewVecDense(len(v), v))
		return next.RawVector().Data
	}
	follow := func(v []float64, visit func(slots float64, ending []float64)) {
		for slots := 1.0; floats.Sum(v) > 1e-22; slots++ {
			visit(slots, step(v, d.leaving))
			v = step(v, d.staying)
		}
	}
	departed, timed := step(law, d.leaving), make([]float64, len(law))
	floats.Scale(1/floats.Sum(departed), departed)
	follow(departed, func(slots float64, ending []float64) {
		floats.AddScaled(timed, slots, ending)
		for k := range g.Moments {
			g.Moments[k] += floats.Sum(ending) * math.Pow(slots, float64(k+1))
		}
	})
	follow(timed, func(slots float64, ending []float64) { g.Cov1 += slots * floats.Sum(ending) })
	g.Cov1 -= g.Moments[0] * g.Moments[0]
	return g
}
