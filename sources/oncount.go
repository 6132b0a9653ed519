package sources

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/internal/base/random"
)

// onCount is the Markov chain of how many of some identical on-off units are on.
// Any number of them may switch in one slot.
type onCount struct {
	units    int
	up, down float64 // a unit's chance per slot of switching on, and off
	stream   *Stream
	levels   []*level // by count, built when first visited; nil where too many units switch for tables
	noHold   level    // every level where there are no tables: the count is drawn anew in each slot
}

// level is how one count ends.
type level struct {
	hold   float64      // floor(hold × an exponential) more slots pass at this count
	lowest int          // the count that entry 0 of next stands for
	next   random.Alias // the new count, given that it differs
	step   int64        // that of a steadyRun
}

// Past these, the tables would cost more to build than they save.
const (
	maxTabledUnits   = 1 << 17
	maxTabledChanges = 256 // per slot
)

// changes returns the mean number of units that switch in a slot.
func (c *onCount) changes() float64 { return 2 * float64(c.units) * c.up * c.down / (c.up + c.down) }

func (c *onCount) tabled() bool {
	return c.changes() == 0 || c.units <= maxTabledUnits && c.changes() <= maxTabledChanges
}

func (c *onCount) level(on int) *level {
	if on < len(c.levels) && c.levels[on] != nil {
		return c.levels[on]
	}
	return c.buildLevel(on)
}

// change returns the count that follows a hold.
func (c *onCount) change(on int) int {
	if c.levels == nil {
		return on - random.Binomial(c.stream, on, c.down) + random.Binomial(c.stream, c.units-on, c.up)
	}
	l := c.levels[on]
	return l.lowest + l.next.Pick(c.stream.Uint64())
}

func (c *onCount) buildLevel(on int) *level {
	if c.levels == nil {
		return &c.noHold
	}
	fewestOff, off := binomialBulk(on, c.down)
	fewestOn, joined := binomialBulk(c.units-on, c.up)
	l := &level{lowest: on + fewestOn - (fewestOff + len(off) - 1), step: 1<<steadyBits/int64(max(on, 1)) + 1}
	weights := make([]float64, len(off)+len(joined)-1)
	for k, p := range off {
		at := len(off) - 1 - k
		floats.AddScaled(weights[at:at+len(joined)], p, joined)
	}
	if same := on - l.lowest; same >= 0 && same < len(weights) {
		weights[same] = 0
	}
	leave := floats.SumCompensated(weights)
	if l.hold = meanWait(random.Hazard(leave)); leave == 0 {
		l.lowest, weights = on, []float64{1}
	}
	l.next = random.NewAlias(weights)
	c.levels[on] = l
	return l
}

// binomialBulk returns the binomial probabilities from first on, leaving out only those that
// are too small for a 64-bit draw to pick, even given that the outcome is not the likeliest.
func binomialBulk(n int, p float64) (first int, bulk []float64) {
	if p == 0 || p == 1 {
		return n * int(p), []float64{1}
	}
	odds := p / (1 - p)
	negligible := 1e-20 * min(odds, 1/odds)
	mode := min(n, int(math.Floor(float64(n+1)*p)))
	for k, w := mode, 1.0; k >= 0 && w > negligible; k-- {
		first, bulk = k, append(bulk, w)
		w *= float64(k) / (float64(n-k+1) * odds)
	}
	slices.Reverse(bulk)
	for k, w := mode, 1.0; k < n && w > negligible; k++ {
		w *= float64(n-k) * odds / float64(k+1)
		bulk = append(bulk, w)
	}
	floats.Scale(1/floats.SumCompensated(bulk), bulk)
	return first, bulk
}
