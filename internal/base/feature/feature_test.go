package feature

import (
	"slices"
	"testing"
)

type colour int

func (c colour) String() string { return [...]string{"none", "red"}[c] }

type part struct{ CLPLimit, Weight int }

type whole struct {
	Rate      float64 `neutral:"1"`
	Colour    colour
	Parts     []part
	Spare     *part
	Unused    []int
	threshold int
}

func TestEveryFieldThatIsSetIsAFeature(t *testing.T) {
	got := Of("node", whole{Rate: 1, Colour: 1, Parts: []part{{}, {CLPLimit: 2}}, Spare: &part{Weight: 1}, Unused: []int{}, threshold: 3})
	want := Set{"node.colour=red", "node.parts", "node.parts.clp_limit", "node.spare", "node.spare.weight", "node.threshold"}
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if err := got.Check(want[1:]); err == nil || err.Error() != "it does not model a node's colour = red" {
		t.Errorf("got %v", err)
	}
}
