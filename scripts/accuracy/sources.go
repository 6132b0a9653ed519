package main

import (
	"fmt"
	"math"

	"github.com/atmsim/atmsim/scripts/internal/dice"
)

// addSource writes the keys of a source of that load. Bursts last from 2 to 2,000 slots.
func (d *draft) addSource(load float64) {
	count := max(int(math.Ceil(1.5*load)), int(d.LogBetween(1, 12)))
	each, burst := load/float64(count), d.LogBetween(2, dice.Pick(d.Dice, 60.0, 60, 2000))
	d.line("count = %d", count)
	switch d.IntN(10) {
	case 0:
		d.line("source = \"poisson\"\nload = %.6g", each)
	case 1:
		d.line("source = \"bernoulli\"\np = %.6g", each)
	case 2:
		batch, mean := d.drawBatch()
		d.line("source = \"bernoulli\"\np = %.6g\nbatch = %s", each/mean, batch)
	case 3:
		d.line("source = \"cbr\"\ninterval = %.6g", dice.Pick(d.Dice, 1/each, math.Ceil(1/each)))
	case 4, 5:
		busy, quiet := d.Between(0.2, 0.6), each*d.Between(0, 0.8)
		d.line("source = \"mmpp\"\nrates = [%.6g, %.6g]\nswitching = [%.6g, %.6g]", (each-(1-busy)*quiet)/busy, quiet, 1/burst, busy/(1-busy)/burst)
	case 6:
		leave, swing := math.Round(1e5/burst)/1e5, d.Between(0.2, 0.9)
		d.line("source = \"dbmap\"\ntransitions = [[%.5f, %.5f], [%.5[2]f, %.5[1]f]]\npoisson = [%.6[3]g, %.6g]", 1-leave, leave, each*(1+swing), each*(1-swing))
	default:
		batch, mean := "{ size = 1 }", 1.0
		if d.Chance(0.2) {
			batch, mean = d.drawBatch()
		}
		on := min(0.66, max(each/mean, d.Between(0.03, 0.5)))
		d.line("source = \"ibp\"\nstay_on = %.8f\nstay_off = %.8f\nemit = %.6g\nbatch = %s", 1-1/burst, 1-on/(1-on)/burst, min(1, each/mean/on), batch)
	}
}

func (d *draft) drawBatch() (text string, mean float64) {
	switch d.IntN(3) {
	case 0:
		mean = math.Round(d.LogBetween(2, 16))
		return fmt.Sprintf("{ size = %g }", mean), mean
	case 1:
		mean = math.Round(d.Between(12, 50)) / 10
		return fmt.Sprintf("{ mean = %g }", mean), mean
	}
	return "{ pmf = [0.5, 0.3, 0, 0.2] }", 1.9
}
