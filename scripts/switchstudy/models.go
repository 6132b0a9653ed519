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

// family is a kind of switch: the keys of its node after ports, and its flows.
type family struct {
	name string
	make func(d draw) (node, flows string)
}

func families() []family {
	return []family{
		{"bursty", func(d draw) (string, string) { return d.sharing(1, 4), d.bursts(4) }},
		{"smooth", func(d draw) (string, string) { return d.sharing(1.2, 2.5), d.smooth() }},
		{"port_limit", func(d draw) (string, string) {
			buffer := int(float64(d.ports) * d.LogBetween(1.5, 4))
			return fmt.Sprintf("buffer = %d\nport_limit = %d\n", buffer, int(float64(buffer)*d.LogBetween(0.2, 0.7))), d.either()
		}},
		{"alpha", func(d draw) (string, string) {
			return d.sharing(1.5, 4) + fmt.Sprintf("alpha = %.2g\n", d.LogBetween(0.5, 4)), d.either()
		}},
		{"other rules", func(d draw) (string, string) {
			rules := []string{"service = 0.9\n", "order = 'arrivals-first'\n", "admission = 'priority'\n"}
			return d.sharing(1.5, 4) + rules[d.IntN(len(rules))], d.either()
		}},
		{"fixed ports", func(d draw) (string, string) { return d.sharing(2, 5), d.fixed() }},
	}
}

// scenario returns the text of a switch of the family. The odd ones have a hot port.
func (f family) scenario(seed uint64, number int) string {
	d := draw{Dice: dice.New(seed, number, f.name), hot: number%2 == 1}
	d.ports = dice.Pick(d.Dice, 8, 12, 16, 32)
	node, flows := f.make(d)
	if d.hot {
		node += fmt.Sprintf("port_weights = [%.2g%s]\n", d.LogBetween(2, 4), strings.Repeat(", 1", d.ports-1))
	}
	return fmt.Sprintf("[[node]]\nname = 'sw'\ntype = 'switch'\nports = %d\n%s%s", d.ports, node, flows)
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
