package trace

import (
	"cmp"
	"math"
	"slices"
)

// start is what a file's clock read at the time 0 of its rows.
type start struct {
	known bool
	clock clockKind
	slots bool  // the clock counts slots, and not seconds
	at    stamp // in those
}

func (t *table) startAt(reading stamp, format Format) start {
	unit := format.secondsPerUnit()
	s := start{clock: t.clock, slots: unit == 0, at: reading}
	if unit > 1 {
		s.at = stamp{reading.whole * int64(unit), reading.fraction * unit}
	} else if unit > 0 {
		per := int64(math.Round(1 / unit))
		s.at = stamp{reading.whole / per, (float64(reading.whole%per) + reading.fraction) / float64(per)}
	}
	if !s.slots && unixUnit(s.at.value()) == 1 {
		s.clock = dated
	}
	// The plain numbers that time a video start anywhere, and tie it to no other.
	s.known = s.clock != counted || !format.Kind.ByInterval()
	return s
}

// Member is one flow's trace, as Align sees it.
type Member struct {
	Rows *Rows
	File string
	// Align says whether the user wants its offset kept.
	Align Choice
}

// Placement is where a trace lies among the others.
type Placement struct {
	// Clock is the same for the traces that keep their offsets from each other, and 0 for one alone.
	Clock int
	// Delay is from the start of the first of them, in the unit of the trace's times. Offset is that in words.
	Delay  float64
	Offset string
	// Apart is set for a trace that starts on its own, although its clock says otherwise.
	Apart bool
}

// scale returns the seconds, or slots, in one unit of the rows' times.
func (r *Rows) scale() float64 { return cmp.Or(r.unit, 1) * r.Step }

func (r *Rows) equal(other *Rows) bool {
	return r == other || r.start == other.start && slices.Equal(r.times, other.times) && slices.Equal(r.sizes, other.sizes)
}

// Align finds the traces that were measured together: those from one file, and those on one clock
// that overlap in time, or nearly. Flows that replay the very same rows stay independent.
func Align(members []Member) []Placement {
	var timed []int
	for i, m := range members {
		if m.Rows.start.known && m.Align != No {
			timed = append(timed, i)
		}
	}
	slices.SortStableFunc(timed, func(a, b int) int {
		return cmp.Compare(members[a].Rows.start.at.since(members[b].Rows.start.at), 0)
	})
	var groups []*group
	for _, i := range timed {
		at := slices.IndexFunc(groups, func(g *group) bool { return g.admits(members[i]) })
		if at < 0 {
			at, groups = len(groups), append(groups, &group{start: members[i].Rows.start, files: make(map[string]bool)})
		}
		groups[at].add(i, members[i])
	}
	placements, clocks := make([]Placement, len(members)), 0
	for _, g := range groups {
		if !g.isTied() {
			// Starts near 0 say nothing, so nothing is ignored.
			for _, i := range g.members {
				placements[i].Apart = len(groups) > 1 && g.start.at != stamp{}
			}
			continue
		}
		uses := make([]int, len(g.distinct))
		for k, i := range g.members {
			rows := members[i].Rows
			delay := rows.start.at.since(g.start.at)
			uses[g.copyOf[k]]++
			placements[i] = Placement{Clock: clocks + uses[g.copyOf[k]], Delay: delay / rows.scale(), Offset: span(delay, math.Ceil(min(rows.unit, 1)))}
		}
		clocks += slices.Max(uses)
	}
	return placements
}

// group is traces on one clock, added in order of their starts.
type group struct {
	start        start
	end, longest float64 // since the start
	members      []int
	distinct     []*Rows
	copyOf       []int // for each member, its place in distinct
	files        map[string]bool
	shown        bool // more than chance says that the clock is one
}

func (g *group) admits(m Member) bool {
	const nearly = 1 // second, between traces that are shorter still
	s := m.Rows.start
	if s.slots != g.start.slots || (s.clock == timeOfDay) != (g.start.clock == timeOfDay) {
		return false
	}
	reach := max(g.longest, m.Rows.period*m.Rows.scale())
	if s.clock != counted {
		reach = max(reach, nearly)
	}
	return m.Align == Yes || g.files[m.File] || s.at.since(g.start.at)-g.end <= reach
}

func (g *group) add(index int, m Member) {
	delay, length := m.Rows.start.at.since(g.start.at), m.Rows.period*m.Rows.scale()
	at := slices.IndexFunc(g.distinct, m.Rows.equal)
	if at < 0 {
		at, g.distinct = len(g.distinct), append(g.distinct, m.Rows)
		g.shown = g.shown || delay > 0 || m.Align == Yes || g.files[m.File] || m.Rows.start.clock != counted
	}
	g.members, g.copyOf, g.files[m.File] = append(g.members, index), append(g.copyOf, at), true
	g.end, g.longest = max(g.end, delay+length), max(g.longest, length)
}

// isTied is false for files that merely all count from 0.
func (g *group) isTied() bool { return len(g.distinct) > 1 && g.shown }
