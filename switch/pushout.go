package switching

import (
	"slices"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/random"
)

// markedEvictor gives an unmarked arrival the room of the node's newest marked entries.
type markedEvictor struct{}

func installMarkedPushOut(s *stepper, _ Node, _ cell.Wiring) {
	s.evictor, s.tracksMarks = markedEvictor{}, true
}

func (markedEvictor) choose(_ *stepper, x *cell.State, a arrival, victims []int32) []int32 {
	for at := x.NewestMarked; a.lacks > 0; at = x.Entries[at].OlderMarked {
		if at == 0 || a.marked {
			return nil
		}
		victims, a.lacks = append(victims, at), a.lacks-int64(x.Entries[at].Size)
	}
	return victims
}

// longestEvictor takes the newest entry of the longest queue that has one waiting.
type longestEvictor struct {
	ties   *random.Stream
	longer []rival // scratch
}

func installLongestPushOut(s *stepper, _ Node, wiring cell.Wiring) {
	s.evictor = &longestEvictor{ties: wiring.Stream("push-out")}
}

// rival is a queue as it would be without the victims chosen so far.
type rival struct {
	length         int64
	oldest, newest int32 // oldest is 0 where nothing waits
}

func (l *longestEvictor) choose(s *stepper, x *cell.State, a arrival, victims []int32) []int32 {
	// The arrival's queue is counted up to its first cell that finds the buffer full.
	own := func() int64 { return x.Queues[a.queue].Length + a.size - a.lacks + 1 }
	l.longer = l.longer[:0]
	for _, output := range x.Busy {
		if x.Outputs[output].Held > own() {
			for _, q := range x.Queues[int(output)*len(s.classes):][:len(s.classes)] {
				l.longer = append(l.longer, rival{q.Length, q.Oldest, q.Newest})
			}
		}
	}
	for a.lacks > 0 {
		l.longer = slices.DeleteFunc(l.longer, func(r rival) bool { return r.length <= own() || r.oldest == 0 })
		if len(l.longer) == 0 {
			return nil
		}
		longest := l.longest()
		victim := &x.Entries[longest.newest]
		victims, a.lacks = append(victims, longest.newest), a.lacks-int64(victim.Size)
		if longest.newest == longest.oldest {
			longest.oldest = 0
		}
		longest.length, longest.newest = longest.length-int64(victim.Size), victim.Older
	}
	return victims
}

// longest draws among the rivals that are tied, by reservoir sampling.
func (l *longestEvictor) longest() *rival {
	best, tied := &l.longer[0], 0
	for i := range l.longer {
		if r := &l.longer[i]; r.length > best.length {
			best, tied = r, 1
		} else if r.length == best.length {
			if tied++; tied > 1 && l.ties.IntN(tied) == 0 {
				best = r
			}
		}
	}
	return best
}
