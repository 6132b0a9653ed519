package scenarios

import (
	"cmp"
	"math"
	"strings"

	"github.com/atmsim/atmsim/internal/base/gcra"
	"github.com/atmsim/atmsim/internal/base/quantity"
)

// Contract is what a shaper or a policer holds each connection of a flow to.
type Contract struct {
	// Peak and Sustained are in cells per slot. One of them may be 0, which leaves its test out.
	Peak, Sustained float64
	// Burst is the number of cells that may come at the peak rate. It goes with Sustained.
	Burst int
	// Tolerance is how early a policer lets a cell come, in slots; nil means 1.
	Tolerance *float64
	// Tag makes a policer mark, and not drop, the cells that fail only the sustained test.
	Tag bool
}

// GCRA returns the rule of a validated contract. Its type is internal to this module.
func (c *Contract) GCRA() gcra.Rule {
	var tolerance float64
	if c.Tolerance != nil {
		tolerance = *c.Tolerance
	}
	return gcra.New(c.Peak, c.Sustained, c.Burst, tolerance, c.Tag)
}

// Limit returns the most cells per slot that pass in the long run, marked ones included.
// It is infinite where the contract is nil, or drops nothing.
func (c *Contract) Limit() float64 {
	switch {
	case c == nil:
		return math.Inf(1)
	case c.Tag:
		return cmp.Or(c.Peak, math.Inf(1))
	}
	return cmp.Or(c.Sustained, c.Peak)
}

// readContract returns nil if the flow has no such key.
func (t *table) readContract(key string) *Contract {
	if !t.has(key) {
		return nil
	}
	sub := t.sub(key, "{ peak = 0.5, sustained = 0.1, burst = 20 }")
	defer sub.close()
	c := &Contract{
		Peak: sub.positive("peak", quantity.CellRate), Sustained: sub.positive("sustained", quantity.CellRate),
		Burst: sub.readBurst(),
	}
	if key == "police" {
		c.Tag = sub.choice("action") == 1
		if sub.has("tolerance") {
			c.Tolerance = new(sub.number("tolerance", quantity.Time))
		}
	}
	if f := c.check(); f != nil {
		if mend, missing := strings.CutPrefix(f.problem, isMissing); missing {
			sub.lacks(f.key, mend) // which a misspelt key may explain
		}
		sub.failWith(f)
	}
	return c
}

// readBurst counts bytes as payload, as a contract's rates do.
func (t *table) readBurst() int {
	if t.unitOf("burst") != quantity.Bytes {
		return int(t.whole("burst", quantity.Cells, 1, maxBurst))
	}
	payload := t.link.BitsPerCell / 8
	return t.wholeCells("burst", t.number("burst", quantity.Bytes)/payload, payload, 1, maxBurst)
}

const isMissing = "is missing: "

func (c *Contract) check() *fault {
	if f := cmp.Or(checkContractRate("peak", c.Peak), checkContractRate("sustained", c.Sustained)); f != nil {
		return f
	}
	switch {
	case c.Peak == 0 && c.Sustained == 0:
		return faultf("peak", isMissing+"give a peak rate, or a sustained rate with a burst, or both")
	case c.Sustained == 0 && c.Burst != 0:
		return faultf("burst", "has no meaning without a sustained rate: give one, or remove the key")
	case c.Sustained == 0 && c.Tag:
		return faultf("action", "only cells above the sustained rate are tagged: give one, or remove the key")
	case c.Sustained > 0 && c.Burst == 0:
		return faultf("burst", isMissing+"give the cells that may come at the peak rate; with 1, none may come early")
	case c.Peak > 0 && c.Sustained > c.Peak:
		return faultf("sustained", "%.6g cells per slot is above the peak of %.6g: give at most that", c.Sustained, c.Peak)
	case c.Sustained > 0 && float64(c.Burst)/c.Sustained > gcra.MaxTime:
		return faultf("burst", "%d cells take more than the limit of %g slots at the sustained rate: give fewer", c.Burst, gcra.MaxTime)
	case c.Tolerance != nil && !(*c.Tolerance >= 0 && *c.Tolerance <= gcra.MaxTime):
		return faultf("tolerance", "%g slots is out of range: give a time from 0 to %g slots", *c.Tolerance, gcra.MaxTime)
	}
	return checkOptional("burst", c.Burst, maxBurst)
}

func checkContractRate(key string, rate float64) *fault {
	if rate == 0 || rate >= 1/gcra.MaxTime && rate <= maxContractRate {
		return nil
	}
	return faultf(key, "%g cells per slot is out of range: give %g to %d, or a rate with its unit", rate, 1/gcra.MaxTime, maxContractRate)
}

// completeContracts checks a flow's contracts, and fills in the policer's tolerance.
func completeContracts(flow *Flow) *fault {
	if c := flow.Shape; c != nil {
		if f := c.check(); f != nil {
			return faultf("shape", "%s: %s", f.key, f.problem)
		} else if c.Tolerance != nil || c.Tag {
			return faultf("shape", "has a tolerance or an action, which only police takes: remove it")
		}
	}
	if flow.Police == nil {
		return nil
	}
	c := *flow.Police
	if f := c.check(); f != nil {
		return faultf("police", "%s: %s", f.key, f.problem)
	}
	c.Tolerance, flow.Police = cmp.Or(c.Tolerance, new(1.0)), &c
	return nil
}

// checkShaper lets a shaper run at exactly full load only if nothing is left to chance.
func checkShaper(c *Contract, one offer) *fault {
	if use := one.load / c.Limit(); use < 1-loadRounding || use <= 1+loadRounding && !one.random {
		return nil
	}
	f := faultf("shape", "is overloaded: each connection sends %.6g cells per slot and its shaper passes %.6g, "+
		"so the queue would grow for ever; give it a higher rate, or use police", one.load, c.Limit())
	f.cause = ErrOverloaded
	return f
}

// policerCanDrop is false where the policer only tags, or a shaper keeps the flow within its contract.
func (f *Flow) policerCanDrop() bool {
	police, shape := f.Police, f.Shape
	if math.IsInf(police.Limit(), 1) {
		return false
	}
	return shape == nil || *police.Tolerance < 1 || shape.Peak != police.Peak || shape.Sustained != police.Sustained || shape.Burst > police.Burst
}
