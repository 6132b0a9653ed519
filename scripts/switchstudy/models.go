package main

import (
	"fmt"
	"strings"

	"github.com/atmsim/atmsim/scripts/internal/dice"
)

// draw makes the choices for one switch.
type draw struct {
	dice.Dice
	ports int
	hot   bool
}

// family is a kind of switch: the numbers of ports that it may have, the keys of its node after ports, and its flows.
type family struct {
	name  string
	ports []int
	make  func(d draw) (node, flows string)
}

func families() []family {
	few, some, many := []int{2, 3, 4, 8}, []int{8, 12, 16, 32}, []int{32, 64, 128, 256}
	return []family{
		{"bursty", some, func(d draw) (string, string) { return d.sharing(1, 4) + d.hotPort(), d.bursts(4) }},
		{"smooth", some, func(d draw) (string, string) { return d.sharing(1.2, 2.5) + d.hotPort(), d.smooth() }},
		{"port_limit", some, func(d draw) (string, string) {
			buffer := int(float64(d.ports) * d.LogBetween(1.5, 4))
			return fmt.Sprintf("buffer = %d\nport_limit = %d\n", buffer, int(float64(buffer)*d.LogBetween(0.2, 0.7))) + d.hotPort(), d.either()
		}},
		{"alpha", some, func(d draw) (string, string) { return d.sharing(1.5, 4) + d.alpha() + d.hotPort(), d.either() }},
		{"other rules", some, func(d draw) (string, string) { return d.sharing(1.5, 4) + d.otherRule() + d.hotPort(), d.either() }},
		{"fixed ports", some, func(d draw) (string, string) { return d.sharing(2, 5), d.fixed() }},
		{"mixed sources", few, func(d draw) (string, string) {
			return d.sharing(3, 12) + d.policy() + dice.Pick(d.Dice, "", d.otherRule()), strings.Join(d.mixed(3, 1, false), "")
		}},
		{"tiny", few[:3], func(d draw) (string, string) {
			return d.sharing(2, 5) + d.policy() + dice.Pick(d.Dice, "", d.otherRule()), strings.Join(d.mixed(2, 1, false), "")
		}},
		{"rates", few, draw.rates},
		{"priority", few, func(d draw) (string, string) { return d.classes(true) }},
		{"weights", few, func(d draw) (string, string) { return d.classes(false) }},
		{"marked", few, draw.marked},
		{"packets", few, draw.packets},
		{"large smooth", many, draw.largeSmooth},
		{"large thresholds", many[:2], draw.largeThresholds},
		{"large own bursts", many, draw.ownBursts},
		{"large common bursts", many, draw.commonBursts},
		{"large hot ports", many, draw.hotPorts},
	}
}

// scenario returns the text of a switch of the family. The odd ones have a hot port.
func (f family) scenario(seed uint64, number int) string {
	d := draw{Dice: dice.New(seed, number, f.name), hot: number%2 == 1}
	d.ports = dice.Pick(d.Dice, f.ports...)
	node, flows := f.make(d)
	top := ""
	if strings.Contains(flows, "packet =") && d.Chance(0.6) {
		top = "forwarding = 'packets'\n"
	}
	return fmt.Sprintf("%s[[node]]\nname = 'sw'\ntype = 'switch'\nports = %d\n%s%s", top, d.ports, node, flows)
}

func (d draw) hotPort() string {
	if !d.hot {
		return ""
	}
	return fmt.Sprintf("port_weights = [%.2g%s]\n", d.LogBetween(2, 4), strings.Repeat(", 1", d.ports-1))
}

func (d draw) alpha() string { return fmt.Sprintf("alpha = %.2g\n", d.LogBetween(0.5, 4)) }

// policy returns complete sharing or thresholds.
func (d draw) policy() string { return dice.Pick(d.Dice, "", d.alpha()) }

func (d draw) otherRule() string {
	return dice.Pick(d.Dice, "service = 0.9\n", "order = 'arrivals-first'\n", "admission = 'priority'\n")
}

func (d draw) sharing(least, most float64) string {
	return fmt.Sprintf("buffer = %d\n", int(float64(d.ports)*d.LogBetween(least, most)))
}

func (d draw) either() string {
	if d.IntN(3) == 0 {
		return d.smooth()
	}
	return d.bursts(2)
}

func (d draw) smooth() string {
	load := d.LogBetween(0.7, 0.9)
	if d.hot {
		load = d.LogBetween(0.35, 0.6)
	}
	return fmt.Sprintf("[[flow]]\nname = 'smooth'\nsource = 'bernoulli'\np = %.3g\ncount = %d\npath = ['sw']\n", load, d.ports)
}

// bursts returns one on-off source for each port, in groups of different burstiness.
func (d draw) bursts(groups int) (flows string) {
	load, scv := d.LogBetween(0.55, 0.8), d.LogBetween(2, 20)
	if d.hot {
		load = d.LogBetween(0.25, 0.45)
	}
	for group := range groups {
		flows += fmt.Sprintf("[[flow]]\nname = 'bursts%d'\nsource = 'ibp'\nload = %.3g\nscv = %.3g\ncount = %d\npath = ['sw']\n",
			group+1, load, scv*d.LogBetween(1, 10), d.ports/groups)
	}
	return flows
}

// fixed returns sources that each keep to one port: to port 1 beside smooth traffic where that is hot.
func (d draw) fixed() (flows string) {
	flow := func(port int) string {
		return fmt.Sprintf("[[flow]]\nname = 'to%d'\nsource = 'ibp'\nload = %.3g\nscv = %.3g\ncount = 3\npath = ['sw:%d']\n",
			port, d.LogBetween(0.1, 0.2), d.LogBetween(3, 12), port)
	}
	if d.hot {
		return flow(1) + fmt.Sprintf("[[flow]]\nname = 'smooth'\nsource = 'bernoulli'\np = %.3g\ncount = %d\npath = ['sw']\n", d.LogBetween(0.1, 0.2), d.ports)
	}
	for port := range d.ports {
		flows += flow(port + 1)
	}
	return flows
}
