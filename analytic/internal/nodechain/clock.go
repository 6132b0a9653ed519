package nodechain

import (
	"errors"

	"github.com/atmsim/atmsim/internal/base/quantity"
	switching "github.com/atmsim/atmsim/switch"
)

// link is an output that has its starts at the boundaries ⌈k × slots / starts⌉.
type link struct{ starts, slots int }

func (l link) start(k int) int { return (k*l.slots + l.starts - 1) / l.starts }

// next returns the k of the first start after boundary t.
func (l link) next(t int) int { return t*l.starts/l.slots + 1 }

// clock holds the starts of all outputs, which repeat with its period.
type clock struct {
	links  []link
	period int
	duties []duty // the different ones
	dutyAt []int  // by boundary within the period
}

// longestPeriod is about where even the smallest chain, stepped through its period, passes every budget.
const longestPeriod = 1 << 20

func newClock(node switching.Node) (*clock, error) {
	if node.Outputs() > 64 {
		return nil, tooLarge{}
	}
	c := &clock{period: 1}
	for output := range node.Outputs() {
		p, q := quantity.Fraction(node.OutputRate(output))
		c.links = append(c.links, link{int(p), int(q)})
		if c.period = quantity.CommonMultiple(c.period, int(min(q, 2*longestPeriod))); c.period > longestPeriod {
			return nil, errors.New("the starts of its outputs take over a million slots to repeat")
		}
	}
	numbers := make(map[duty]int)
	for t := c.period; t < 2*c.period; t++ {
		d := duty{picks: c.starting(t), sends: c.starting(t)}
		if node.Order == switching.DeparturesFirst {
			d.picks = c.starting(t - 1 + c.period)
		}
		if _, known := numbers[d]; !known {
			numbers[d], c.duties = len(c.duties), append(c.duties, d)
		}
		c.dutyAt = append(c.dutyAt, numbers[d])
	}
	return c, nil
}

// starting returns a bit for each output that has a start at boundary t, which is above 0.
func (c *clock) starting(t int) (outputs uint64) {
	for output, l := range c.links {
		if l.next(t) > l.next(t-1) {
			outputs |= 1 << output
		}
	}
	return outputs
}
