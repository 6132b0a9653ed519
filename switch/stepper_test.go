package switching

import (
	"slices"
	"testing"

	"github.com/atmsim/atmsim/internal/base/cell"
)

// sendingOrder offers cells of those classes at boundary 1, and returns the classes as they leave.
func sendingOrder(node Node, marked byte, offered string) (sent string) {
	b := newBench(cell.Leg{Marked: marked == 'a'}, cell.Leg{Class: 1, Marked: marked == 'b'}, cell.Leg{Class: 2})
	for _, class := range offered {
		b.send(1, int(class-'a'), 1)
	}
	fates, _ := run(Start(node, b.wiring), 1, 1, 1)
	slices.SortStableFunc(fates, func(a, b fate) int { return int(a.stay - b.stay) })
	for _, f := range fates {
		if f.stay > 0 {
			sent += string(rune('a' + f.cell.Leg()))
		}
	}
	return sent
}

func TestDisciplinesSendTheCellsWorkedOutByHand(t *testing.T) {
	for _, c := range []struct {
		name          string
		node          Node
		marked        byte
		offered, want string
	}{
		{"priority", Node{Queues: []Queue{{Priority: 7}, {Priority: 2}, {Priority: 5}}}, 0, "aabbcc", "bbccaa"},
		{"weights", Node{Queues: []Queue{{Weight: 3}, {}, {Weight: 2}}}, 0, "bbbaaaaaccc", "baaaccbaacb"},
		{"limit", Node{Queues: []Queue{{Limit: 2}, {}, {}}}, 0, "aaaab", "aba"},
		{"reserve", Node{Buffer: 4, Queues: []Queue{{}, {Reserved: 2}, {}}}, 0, "aaaabbb", "abab"},
		{"threshold", Node{Buffer: 9, Alpha: 0.5, Queues: []Queue{{}, {Alpha: 2}, {}}}, 0, "aaaaabbbbbb", "abababb"},
		{"clp_limit", Node{CLPLimit: 1, Queues: []Queue{{}, {CLPLimit: 2}, {}}}, 'b', "aaabbb", "ababa"},
		{"push-out of marked cells", Node{Buffer: 4, PushOut: PushOutMarked, Queues: []Queue{{}, {}, {}}}, 'a', "aaabcca", "abcc"},
		{"push-out of the longest", Node{Buffer: 5, PushOut: PushOutLongest, Queues: []Queue{{}, {}, {}}}, 0, "aaaaabbbb", "ababa"},
	} {
		if got := sendingOrder(c.node, c.marked, c.offered); got != c.want {
			t.Errorf("%s: sent %s, want %s", c.name, got, c.want)
		}
	}
}

func TestARateOfAThirdStartsAtEveryThirdBoundaryForEver(t *testing.T) {
	for _, rate := range []float64{1.0 / 3, 51.84 / 155.52, 1 - 2.0/3} {
		third := startsOf(Node{Rate: rate})[0]
		for _, k := range []int64{1, 2, 1e6, cell.LastSlot / 3} {
			if got := third.after(3*k-2, 1); got != 3*k+3 {
				t.Errorf("rate %v: a cell that comes at %d leaves at %d", rate, 3*k-2, got)
			}
		}
	}
}

func TestACopyOfAStateGoesOnByItself(t *testing.T) {
	node := Node{Buffer: 3, PushOut: PushOutMarked, Queues: []Queue{{}, {}}}
	rules := Stepper(node, newBench(cell.Leg{Marked: true}, cell.Leg{Class: 1}).wiring)
	step := func(x *cell.State, now int64, legs ...int) (fates cell.Step) {
		var cells []cell.Cell
		for i, leg := range legs {
			cells = append(cells, cell.New(now, leg, cell.Tick(i)))
		}
		rules.Step(x, nil, now, cells, make([]int32, len(cells)), &fates)
		return fates
	}
	var original, clone cell.State = rules.Empty(), cell.State{}
	step(&original, 1, 0, 0, 0)
	clone.CopyFrom(&original)
	first, second := step(&original, 2, 1, 1), step(&clone, 2, 1, 1)
	if len(first.Evicted) != 1 || !slices.Equal(first.Cells, second.Cells) || !slices.Equal(first.Stays, second.Stays) {
		t.Errorf("the original gave %+v and its copy %+v, want one eviction in each", first, second)
	}
}
