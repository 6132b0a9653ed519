package study

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/atmsim/atmsim/internal/app/folder"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/internal/engine/schedule"
)

// Status is what a run folder holds, and what it lacks.
type Status struct {
	Points []PointStatus

	folder  *folder.Folder
	build   folder.Build
	authors authors
	series  []*schedule.Series
	start   time.Time
}

// PointStatus is the state of one point.
type PointStatus struct {
	// Wanted counts the replications asked for; with a precision, up to the end of the present round.
	Wanted int
	// Lacking lists those that are missing or damaged, counted from 0.
	Lacking []int
	// Unsolved is set where the analysis is missing, damaged or out of date.
	Unsolved bool
	Damaged  []folder.Damage

	missing int // how many of Lacking have no file at all
}

// Complete reports whether every replication is there. An analysis can be made up for.
func (s *Status) Complete() bool {
	return !slices.ContainsFunc(s.Points, func(p PointStatus) bool { return len(p.Lacking) > 0 })
}

// Size returns the number of replications that are wanted, and about how many hops they take.
func (s *Status) Size() (replications int, hops float64) {
	for i, p := range s.Points {
		replications, hops = replications+p.Wanted, hops+float64(p.Wanted)*s.folder.Plans[i].Work
	}
	return replications, hops
}

// Lacking counts the replications that are missing or damaged.
func (s *Status) Lacking() (replications int) {
	for _, p := range s.Points {
		replications += len(p.Lacking)
	}
	return replications
}

// Surplus says, if any point has replications past those that are wanted, that they are left out.
func (s *Status) Surplus() string {
	for i, p := range s.Points {
		if reach := s.folder.Reach(i); reach > p.Wanted && len(p.Lacking) == 0 {
			return fmt.Sprintf("%s was last asked for %s, and holds some up to number %s: to pool those too, run it with more --replications",
				s.label(i), text.Counted(p.Wanted, "replication"), text.Count(int64(reach)))
		}
	}
	return ""
}

// ShardCount returns the number of shards to deal the work among: as asked, or for 0 as many as
// get about ten seconds each, within what schedulers allow. There are no more than replications.
func (s *Status) ShardCount(asked int) int {
	const hopsPerShard, mostByDefault = 1e9, 200
	replications, hops := s.Size()
	return min(cmp.Or(asked, int(min(hops/hopsPerShard+1, mostByDefault))), replications)
}

// ShardsLeft returns the numbers of the shards, out of count, that have work left.
func (s *Status) ShardsLeft(count int) []int {
	left := make(map[int]bool)
	for i, p := range s.Points {
		if p.Unsolved {
			left[shardOf(i, len(s.Points), 0, count)] = true
		}
		for _, index := range p.Lacking {
			left[shardOf(i, len(s.Points), index, count)] = true
		}
	}
	return slices.Sorted(maps.Keys(left))
}

// Follows reports whether all that an earlier status wanted is there now.
func (s *Status) Follows(earlier *Status) bool {
	for i, p := range s.Points {
		if len(p.Lacking) > 0 && p.Lacking[0] < earlier.Points[i].Wanted {
			return false
		}
	}
	return true
}

// Shortfall says, in a few lines, what an incomplete folder lacks.
func (s *Status) Shortfall() string {
	const listed = 10
	var lines []string
	for i, p := range s.Points {
		if len(p.Lacking) > 0 {
			lines = append(lines, fmt.Sprintf("%s lacks %s of %d: %s", s.label(i), text.Counted(len(p.Lacking), "replication"), p.Wanted, p.lackingText()))
		}
		for _, damage := range p.Damaged {
			lines = append(lines, "damaged: "+damage.Error())
		}
	}
	if len(lines) > listed {
		lines = append(lines[:listed], "and more, which `atmsim status` lists")
	}
	return s.summary() + "\n  " + strings.Join(lines, "\n  ")
}

func (s *Status) summary() string {
	wanted, _ := s.Size()
	if s.Complete() {
		return fmt.Sprintf("complete: %s done", text.Counted(wanted, "replication"))
	}
	summary := fmt.Sprintf("incomplete: %s of %s done, %s missing or damaged",
		text.Count(int64(wanted-s.Lacking())), text.Counted(wanted, "replication"), text.Count(int64(s.Lacking())))
	if s.folder.Models[0].Run.Precision > 0 {
		summary += " (the precision is reached in rounds, and these are needed for the next)"
	}
	return summary
}

func (s *Status) label(point int) string {
	label := fmt.Sprintf("point %d", point+1)
	if len(s.folder.Swept) > 0 {
		label += " (" + text.Settings(s.folder.Swept, s.folder.Models[point].Params) + ")"
	}
	return label
}

// lackingText lists the first few that are lacking, counted from 1.
func (p PointStatus) lackingText() string {
	const listed = 6
	runs := text.Ranges(p.lackingNumbers())
	if len(runs) > listed {
		runs = append(runs[:listed], "…")
	}
	return strings.Join(runs, ", ")
}

func (p PointStatus) lackingNumbers() []int {
	numbers := make([]int, len(p.Lacking))
	for i, index := range p.Lacking {
		numbers[i] = index + 1
	}
	return numbers
}
