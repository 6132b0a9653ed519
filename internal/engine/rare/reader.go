package rare

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/cell"
	switching "github.com/atmsim/atmsim/switch"
)

// The readings of a gauge, of which an importance function is a weighted sum.
const (
	// The cells that count against the objective, and the others, at the gauge's longest port.
	ownCells = iota
	rivalCells
	// The same at all other ports.
	ownElsewhere
	rivalsElsewhere
	// The cells upstream that the port can expect.
	ownPending
	rivalsPending
	// presence is 1 while a flow of the objective has a cell upstream.
	presence
	// bucketLevel is how near the fullest leaky bucket of those flows is to marking cells, from 0 to 1.
	bucketLevel
	// recentPeak is the most own cells within a period of the onoff sources, which then come again.
	recentPeak
	readingCount
)

type readings [readingCount]float64

// reader takes the readings of a gauge for an objective.
type reader struct {
	*gauge
	class, classes int
	skipsMarked    bool
	upstream       []upstreamCounter
	tagging        []*flow
	period         int64 // of recentPeak, or 0
}

// upstreamCounter is how an entry of a state's upstream bears on the readings.
type upstreamCounter struct {
	index, reading int
	share          float64
	present        bool
}

func newReader(n *network, o *objective, g *gauge) reader {
	r := reader{
		gauge: g, class: o.class, classes: n.target.classes(), skipsMarked: o.mark == unmarked && n.target.PushOut == switching.PushOutMarked,
	}
	for _, reading := range []int{ownPending, rivalsPending} {
		weight := func(l *leg) float64 { return g.share(l) * indicator(o.isRival(l) == (reading == rivalsPending)) }
		count := func(index int, share float64, visit *leg) {
			if share > 0 {
				r.upstream = append(r.upstream, upstreamCounter{index, reading, share, o.sparsity > 0 && visit != nil && o.has[visit.Index]})
			}
		}
		for id, share := range n.legShares(weight) {
			l := n.legs[id]
			if count(id, share, l.toTarget); l.prev != nil || l.flow.shaper == nil {
				continue
			}
			if l.node == n.target {
				count(len(n.legs)+id, weight(l), l)
			} else {
				count(len(n.legs)+id, share, l.toTarget)
			}
		}
	}
	for _, l := range o.legs {
		if o.mark == marked && !l.Marked && !slices.Contains(r.tagging, l.flow) {
			r.tagging = append(r.tagging, l.flow)
		}
	}
	for _, f := range n.flows {
		if f.spacing > 1 && f.Count*f.clocksPerUnit > 1 {
			r.period = max(r.period, int64(math.Ceil(f.spacing)))
		}
	}
	return r
}

// read takes the readings of x, and returns the port that they are about. peaks is the gauge's part of x.
func (r *reader) read(x *state, peaks []float64, into *readings) (longest int32) {
	if r.spacing > 0 {
		tat := x.latest[0].Sustained
		if r.peak {
			tat = x.latest[0].Peak
		}
		into[ownCells] = max(tat-cell.At(x.now), 0).Slots() / r.spacing
		return 0
	}
	held := &x.nodes[0]
	most, sum := int64(-1), int64(0)
	for _, port := range r.ports {
		cells := r.ownAt(x, port)
		if sum += cells; cells > most {
			most, longest = cells, int32(port)
		}
	}
	atPort := held.Outputs[longest].Held
	into[ownCells], into[rivalCells] = float64(most), float64(atPort-most)
	into[ownElsewhere], into[rivalsElsewhere] = float64(sum-most), float64(held.Held-atPort-(sum-most))
	into[ownPending], into[rivalsPending], into[presence], into[bucketLevel] = 0, 0, 0, 0
	for _, c := range r.upstream {
		if cells := x.upstream[c.index]; cells > 0 {
			if into[c.reading] += c.share * float64(cells); c.present {
				into[presence] = 1
			}
		}
	}
	for _, f := range r.tagging {
		level := (x.latest[f.index].Sustained - cell.At(x.now)).Slots() * f.Police.Sustained / (f.burstTolerance() + 1)
		into[bucketLevel] = max(into[bucketLevel], min(level, 1))
	}
	if r.period > 0 {
		if x.now%r.period == 0 {
			peaks[0], peaks[1] = 0, peaks[0]
		}
		peaks[0] = max(peaks[0], into[ownCells])
		into[recentPeak] = max(peaks[0], peaks[1])
	}
	return longest
}

func (r *reader) ownAt(x *state, port int) (cells int64) {
	first, queues := port*r.classes, r.classes
	if cells = x.nodes[0].Outputs[port].Held; r.class != none {
		first, queues = first+r.class, 1
		cells = x.nodes[0].Queues[first].Length
	}
	if r.skipsMarked {
		for _, marked := range x.marked[first:][:queues] {
			cells -= int64(marked)
		}
	}
	return cells
}
