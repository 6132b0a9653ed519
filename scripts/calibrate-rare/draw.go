package main

import (
	"fmt"
	"math"
	"strings"

	"github.com/atmsim/atmsim/internal/base/random"
)

// drawer draws a scenario whose sources' rates and time scales lie many orders of magnitude apart.
type drawer struct {
	*random.Stream
	phases int // of its sources together, which its chain must afford
}

func (d *drawer) between(lo, hi float64) float64    { return lo + (hi-lo)*d.Float64() }
func (d *drawer) logBetween(lo, hi float64) float64 { return lo * math.Pow(hi/lo, d.Float64()) }
func (d *drawer) oneOf(texts ...string) string      { return texts[d.IntN(len(texts))] }

// drawScenario returns a tandem for an even number and else a switch, unless a lone multiplexer is
// asked for. The last node is "m".
func drawScenario(s settings, number, attempt int) string {
	d, tandem := &drawer{random.New(s.draw, number, fmt.Sprint("calibrate/", attempt)), 1}, number%2 == 0 && !s.mux
	kinds := []string{d.ordinary(d.between(0.1, 0.6)), d.extreme()}
	if d.IntN(3) == 0 {
		kinds = append(kinds, d.extreme())
	}
	paths := []string{`"m"`, `"m"`, `"m:1"`, `"m:2"`}
	if tandem {
		paths = []string{`"m"`, `"a", "m"`, `"a", "m"`}
	} else if s.mux {
		paths = paths[:1]
	}
	var flows []string
	for i, kind := range kinds {
		path := d.oneOf(paths...)
		if tandem && i == 1 { // without traffic on two links, the second node loses nothing
			if path = paths[1]; strings.Contains(flows[0], `"a"`) {
				path = paths[0]
			}
		}
		flows = append(flows, fmt.Sprintf(`  { name = "f%d", %s, path = [%s] },`, i+1, kind, path))
	}
	service, nodes := d.oneOf("1", "1", "1", "0.9"), ""
	if tandem {
		nodes = fmt.Sprintf(`{ name = "a", buffer = %d }, { name = "m", buffer = %d, service = %s }`,
			int(d.logBetween(8, 100/float64(d.phases))), int(d.logBetween(5, 26)), service)
	} else if s.mux {
		nodes = fmt.Sprintf(`{ name = "m", buffer = %d, service = %s }`, int(d.logBetween(5, 80)), service)
	} else {
		buffer := int(d.logBetween(8, 30))
		nodes = fmt.Sprintf(`{ name = "m", type = "switch", ports = 2, buffer = %d, admission = "priority", service = %s, port_weights = [1, %.2f]%s }`,
			buffer, service, d.logBetween(0.2, 1), d.oneOf("", fmt.Sprint(", port_limit = ", buffer*2/3)))
	}
	return fmt.Sprintf("node = [%s]\nflow = [\n%s\n]\n", nodes, strings.Join(flows, "\n"))
}

func (d *drawer) ordinary(load float64) string {
	switch d.IntN(4) {
	case 0:
		return fmt.Sprintf(`source = "bernoulli", count = 2, p = %.3g`, load/2)
	case 1:
		d.phases *= 2
		burst := d.logBetween(1.5, 8)
		return onOff(burst, burst*(0.8/load-1)+1, 0.8, "")
	}
	return fmt.Sprintf(`source = "poisson", load = %.3g`, load)
}

// extreme draws a source with a rare large step, or a slow one.
func (d *drawer) extreme() string {
	const mostPhases = 6
	kind := d.IntN(7)
	if 3*d.phases > mostPhases && kind == 6 || 2*d.phases > mostPhases {
		kind = d.IntN(2)
	}
	switch kind {
	case 0:
		return fmt.Sprintf(`source = "bernoulli", p = %.3g, batch = { mean = %.3g }`, d.logBetween(1e-10, 1e-4), d.logBetween(2, 20))
	case 1:
		return fmt.Sprintf(`source = "bernoulli", p = %.3g, batch = { size = %d }`, d.logBetween(1e-10, 1e-3), int(d.logBetween(2, 40)))
	case 2: // a batch that is nearly always one cell
		tail := d.logBetween(1e-9, 1e-4)
		return fmt.Sprintf(`source = "bernoulli", p = %.3g, batch = { pmf = [%v, %s%v] }`,
			d.between(0.02, 0.2), 1-tail, strings.Repeat("0, ", int(d.logBetween(4, 30))), tail)
	case 3, 4: // a rare phase, short or long
		d.phases *= 2
		on := d.logBetween(3, 1e6)
		return onOff(on, min(on*d.logBetween(1e3, 1e8), 1e11), d.between(0.3, 1), d.oneOf("", "", ", batch = { size = 2 }"))
	case 5: // slow
		d.phases *= 2
		on := d.logBetween(100, 1e8)
		return onOff(on, on*d.logBetween(1, 30), d.between(0.05, 0.35), "")
	}
	d.phases *= 3 // a busy phase that only a rare, quiet one leads to
	enter, rise, leave, calm := d.logBetween(1e-7, 1e-3), d.logBetween(1e-5, 1e-2), d.logBetween(1e-2, 0.3), d.logBetween(1e-5, 0.1)
	return fmt.Sprintf(`source = "dbmap", transitions = [[%v, %v, 0], [%v, %v, %v], [%v, 0, %v]], poisson = [0.05, 0.01, %.3g]`,
		1-enter, enter, leave, 1-leave-rise, rise, calm, 1-calm, d.between(0.3, 1.2))
}

func onOff(on, off, emit float64, batch string) string {
	return fmt.Sprintf(`source = "ibp", stay_on = %v, stay_off = %v, emit = %.3g%s`, 1-1/on, 1-1/off, emit, batch)
}
