package main

import (
	"fmt"
	"math"
	"strings"

	"github.com/atmsim/atmsim/scripts/internal/dice"
)

// mixed returns flows of unlike sources, named f1, f2, …, that load the ports to about 0.6 × scale.
// Their events are packets where that is asked for.
func (d draw) mixed(flows int, scale float64, packets bool) (texts []string) {
	for flow := 1; flow <= flows; flow++ {
		load, path := scale*d.Between(0.4, 0.85)/float64(flows), fmt.Sprint("sw:", 1+d.IntN(2)*d.IntN(d.ports))
		if flow == 1 || d.Chance(0.6) {
			load, path = load*float64(d.ports), "sw"
		}
		texts = append(texts, fmt.Sprintf("[[flow]]\nname = 'f%d'\npath = ['%s']\n%s", flow, path, d.source(load, packets)))
	}
	return texts
}

// source returns the keys of some copies of a source that have that load together.
func (d draw) source(load float64, packets bool) string {
	count := int(load/0.6) + 1 + d.IntN(4)
	each := load / float64(count)
	size, packet := 1.0, ""
	if packets {
		size = dice.Pick(d.Dice, 4.0, 8)
		packet = fmt.Sprintf("packet = { %s = %g }\n", dice.Pick(d.Dice, "size", "size", "mean"), size)
	}
	options := []string{
		fmt.Sprintf("'bernoulli'\np = %.3g", each/size),
		fmt.Sprintf("'poisson'\nload = %.3g", each),
		fmt.Sprintf("'ibp'\nload = %.3g\nscv = %.3g", each, d.LogBetween(2, 50)),
		fmt.Sprintf("'ibp'\nload = %.3g\nscv = %.3g", each, d.LogBetween(2, 10)),
		fmt.Sprintf("'mmpp'\nrates = [%.3g, %.3g]\nswitching = [%.3g, %.3g]", each/2, 2.5*each, 0.01, 0.03),
	}
	if size := d.LogBetween(1.5, 5); !packets {
		options = append(options, fmt.Sprintf("'bernoulli'\np = %.3g\nbatch = { mean = %.3g }", each/size, size))
	}
	return fmt.Sprintf("count = %d\nsource = %s\n%s", count, dice.Pick(d.Dice, options...), packet)
}

func (d draw) rates() (node, flows string) {
	rate := dice.Pick(d.Dice, 0.1, 0.25, 0.4, 0.75)
	node = fmt.Sprintf("rate = %g\n", rate)
	if d.hot {
		node = fmt.Sprintf("port_rates = [%g%s]\n", rate, strings.Repeat(", 1", d.ports-1))
	}
	return d.sharing(3, 12) + d.policy() + node, strings.Join(d.mixed(3, rate, false), "")
}

// classes returns three queues under strict priority, or under round robin with or without a first class.
func (d draw) classes(strict bool) (node, flows string) {
	node = d.sharing(8, 25) + d.policy() + "queues = [\n"
	for class := 1; class <= 3; class++ {
		turn := fmt.Sprintf("priority = %d", class)
		if !strict && (class > 1 || d.hot) {
			turn = fmt.Sprintf("priority = 2, weight = %d", 1+d.IntN(4))
		}
		room := dice.Pick(d.Dice, "", "", fmt.Sprint(", limit = ", 5+d.IntN(10)), ", reserved = 2", ", alpha = 0.5")
		node += fmt.Sprintf("  { class = 'f%d', %s%s },\n", class, turn, room)
	}
	return node + "]\n", strings.Join(d.mixed(3, 1.3, false), "")
}

func (d draw) marked() (node, flows string) {
	rule := dice.Pick(d.Dice, fmt.Sprintf("clp_limit = %d\n", 4+d.IntN(8)), "push_out = 'clp'\n", "push_out = 'longest'\n")
	return d.sharing(4, 10) + rule, strings.Join(d.mixed(2, 1.3, false), "") + "clp = 1\n"
}

func (d draw) packets() (node, flows string) {
	node = d.sharing(20, 80) + d.policy()
	if d.hot {
		node += "queues = [{ class = 'f1' }, { class = 'f2', priority = 2 }]\n"
	}
	return node, strings.Join(d.mixed(2, 1.2, true), "")
}

// largeSmooth returns a buffer some deviations above the mean of its ports' queues.
func (d draw) largeSmooth() (node, flows string) {
	load, ports := d.Between(0.8, 0.95), float64(d.ports)
	source, size, deviations := fmt.Sprintf("'bernoulli'\np = %.3g", load), 1.0, d.Between(0, 1.5)
	if d.Chance(0.6) {
		source, deviations = fmt.Sprintf("'poisson'\nload = %.3g", load), d.Between(0, 2.5)
		if d.hot {
			source, size = source+"\npacket = { size = 8 }", 8
		}
	}
	mean := size * load * (2 - load) / (2 * (1 - load))
	node = fmt.Sprintf("buffer = %d\n", int(mean*(ports+deviations*math.Sqrt(ports))))
	if d.Chance(0.4) {
		node = fmt.Sprintf("buffer = %d\nalpha = 1\n", int(mean*(ports+deviations*math.Sqrt(ports)+5)))
	}
	return node, fmt.Sprintf("[[flow]]\nname = 'smooth'\npath = ['sw']\ncount = %d\nsource = %s\n", d.ports, source)
}

// largeThresholds has queues that are short enough for rare-event simulation to resolve their loss.
func (d draw) largeThresholds() (node, flows string) {
	source := dice.Pick(d.Dice, "'bernoulli'\np", "'poisson'\nload")
	return d.sharing(2, 3) + d.alpha(), fmt.Sprintf("[[flow]]\nname = 'smooth'\npath = ['sw']\ncount = %d\nsource = %s = %.3g\n", d.ports, source, d.Between(0.7, 0.85))
}

// ownBursts gives each port on-off sources of its own.
func (d draw) ownBursts() (node, flows string) {
	burst, load := d.LogBetween(10, 100), d.Between(0.15, 0.2)
	for port := range d.ports {
		flows += fmt.Sprintf("[[flow]]\nname = 'to%d'\npath = ['sw:%[1]d']\ncount = 3\nsource = 'ibp'\nstay_on = %.6g\nstay_off = %.6g\n",
			port+1, 1-1/burst, 1-load/(1-load)/burst)
	}
	return fmt.Sprintf("buffer = %d\n", int(burst*(0.25*float64(d.ports)+d.Between(0, 1.5)*math.Sqrt(float64(d.ports))))) + d.policy(), flows
}

// commonBursts spreads the cells of a few fast on-off sources over all the ports.
func (d draw) commonBursts() (node, flows string) {
	burst, peak := d.LogBetween(5, 50), d.Between(0.15, 0.3)*float64(d.ports)
	flows = fmt.Sprintf("[[flow]]\nname = 'bursts'\npath = ['sw']\ncount = 8\nsource = 'mmpp'\nrates = [%.3g, 0]\nswitching = [%.3g, %.3g]\n", peak, 1/burst, 0.5/burst)
	return fmt.Sprintf("buffer = %d\n", int(float64(d.ports)*(3+burst*d.LogBetween(0.05, 0.4)))) + d.policy(), flows
}

// hotPorts overloads a few ports, for good or by senders that burst together, beside packets to all.
func (d draw) hotPorts() (node, flows string) {
	buffer := int(d.LogBetween(1e3, 5e3))
	for port := range 1 + d.IntN(4) {
		flows += fmt.Sprintf("[[flow]]\nname = 'hot%d'\npath = ['sw:%[1]d']\n", port+1)
		if burst := float64(buffer) * d.LogBetween(0.015, 0.05); d.hot {
			flows += fmt.Sprintf("count = 16\ntogether = true\nsource = 'ibp'\nstay_on = %.6g\nstay_off = %.8g\n", 1-1/burst, 1-1/(40*burst))
		} else {
			flows += fmt.Sprintf("count = 4\nsource = 'bernoulli'\np = %.3g\n", d.Between(0.3, 0.6))
		}
	}
	flows += fmt.Sprintf("[[flow]]\nname = 'rest'\npath = ['sw']\nsource = 'poisson'\nload = %.3g\npacket = { size = 8 }\n", d.LogBetween(0.02, 0.1)*float64(d.ports))
	return fmt.Sprintf("buffer = %d\n", buffer) + d.policy(), flows
}
