package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/scripts/internal/dice"
)

// draft is a random network. Each node takes a load from 0.2 to 0.9 of what it can serve.
type draft struct {
	dice.Dice
	family string // of the sources: "slotted", "continuous" or "mixed"
	heavy  bool   // whether the flows that pass several nodes bring most of the load
	ideal  bool   // whether all buffers are unlimited and all services fixed
	room   []float64
	text   strings.Builder
	flows  int
}

// drawNetwork returns the scenario of one of a seed's networks, and whether its through traffic is heavy.
func drawNetwork(seed uint64, index int) (scenario string, heavy bool) {
	d := &draft{
		Dice:   dice.New(seed, index, "network"),
		family: []string{"slotted", "continuous", "mixed"}[index%3], heavy: index/3%2 == 1, ideal: index/6%3 == 0,
	}
	nodes := 2 + d.IntN(5)
	for n := range nodes {
		d.addNode(n)
	}
	d.addThroughFlows(d.drawPaths(nodes))
	for n, room := range d.room {
		if share := 1.0; room > 0.01 {
			if d.Chance(0.3) {
				share = d.Between(0.3, 0.7)
				d.addFlow(room*(1-share), []int{n})
			}
			d.addFlow(room*share, []int{n})
		}
	}
	return d.text.String(), d.heavy
}

func (d *draft) line(format string, args ...any) { fmt.Fprintf(&d.text, format+"\n", args...) }

func (d *draft) addNode(n int) {
	d.line("[[node]]\nname = \"n%d\"\nlink_delay = %d", n+1, d.IntN(3))
	service := 1.0
	if !d.ideal && d.Chance(0.6) {
		d.line("buffer = %.0f", d.LogBetween(5, 200))
	}
	if !d.ideal && d.Chance(0.15) {
		service = math.Round(d.Between(60, 95)) / 100
		d.line("service = %g", service)
	}
	if !d.ideal && d.Chance(0.2) {
		d.line(`admission = "priority"`)
	}
	d.room = append(d.room, service*d.Between(0.2, 0.9))
}

// drawPaths returns the whole tandem, or paths that merge and split.
func (d *draft) drawPaths(nodes int) (paths [][]int) {
	tandem := d.Chance(0.4)
	for len(paths) == 0 || len(paths) < 4 && d.Chance(0.65) {
		var path []int
		for n := range nodes {
			if tandem || d.Chance(0.6) {
				path = append(path, n)
			}
		}
		if tandem && len(paths) > 0 {
			path = path[d.IntN(nodes-1):]
			path = path[:2+d.IntN(len(path)-1)]
		}
		if len(path) > 1 {
			paths = append(paths, path)
		}
	}
	return paths
}

func (d *draft) addThroughFlows(paths [][]int) {
	share := d.Between(0.05, 0.3)
	if d.heavy {
		share = d.Between(0.5, 1)
	}
	users, room := make([]float64, len(d.room)), slices.Clone(d.room)
	for _, n := range slices.Concat(paths...) {
		users[n]++
	}
	for _, path := range paths {
		load := 1.0
		for _, n := range path {
			load = min(load, share*room[n]/users[n])
		}
		for _, n := range path {
			d.room[n] -= load
		}
		d.addFlow(load, path)
	}
}

func (d *draft) addFlow(load float64, path []int) {
	d.flows++
	var hops []string
	for _, n := range path {
		hops = append(hops, fmt.Sprintf(`"n%d"`, n+1))
	}
	d.line("[[flow]]\nname = \"f%d\"\npath = [%s]", d.flows, strings.Join(hops, ", "))
	if d.family == "continuous" || d.family == "mixed" && d.Chance(0.5) {
		d.addContinuous(load)
	} else {
		d.addSlotted(load)
	}
}

func (d *draft) addContinuous(load float64) {
	if d.Chance(0.25) {
		d.line("source = \"poisson\"\nload = %.6f", load)
		return
	}
	burst, busy, quiet := d.LogBetween(3, 100), d.Between(0.2, 0.6), load*d.Between(0, 0.8)
	d.line("source = \"mmpp\"\nrates = [%.6f, %.6f]\nswitching = [%.6f, %.6f]",
		(load-(1-busy)*quiet)/busy, quiet, 1/burst, busy/(1-busy)/burst)
}

func (d *draft) addSlotted(load float64) {
	switch d.IntN(5) {
	case 0:
		d.line("source = \"bernoulli\"\np = %.6f", load)
	case 1:
		batch := d.Between(1.2, 5)
		d.line("source = \"bernoulli\"\np = %.6f\nbatch = { mean = %.4f }", load/batch, batch)
	case 2:
		stay, swing := 1-1/d.LogBetween(3, 50), d.Between(0.2, 0.9)
		d.line("source = \"dbmap\"\ntransitions = [[%.4f, %.4f], [%.4[2]f, %.4[1]f]]\npoisson = [%.6[3]f, %.6f]",
			math.Round(stay*1e4)/1e4, 1-math.Round(stay*1e4)/1e4, load*(1+swing), load*(1-swing))
	default:
		count := max(int(math.Ceil(2*load)), int(d.LogBetween(1, 9)))
		on := max(load/float64(count), d.Between(0.05, 0.5))
		burst := d.LogBetween(2, 60)
		d.line("source = \"ibp\"\ncount = %d\nstay_on = %.6f\nstay_off = %.6f\nemit = %.6f",
			count, 1-1/burst, 1-on/(1-on)/burst, load/float64(count)/on)
	}
}
