package rare

import (
	"testing"

	"github.com/atmsim/atmsim/internal/random"
	"github.com/atmsim/atmsim/internal/tally"
	"github.com/atmsim/atmsim/scenarios"
)

// No port comes near filling this buffer, but all together do: it loses about 2e-11.
func TestManyPortsFillWhatOneCannot(t *testing.T) {
	scenario, err := scenarios.Parse("test.toml", []byte(`node = [{ name = "sw", type = "switch", ports = 128, buffer = 150 }]
		flow = [{ name = "f", source = "bernoulli", count = 128, p = 0.5, path = ["sw"] }]`), scenarios.Options{})
	if err != nil {
		t.Fatal(err)
	}
	estimator, err := New(scenario.Models[0], new(tally.Plan))
	if err != nil {
		t.Fatal(err)
	}
	s := &splitter{net: estimator.targets[0].net}
	s.net.describe()
	singles, several := findWays(t.Context(), s.net)
	if len(singles) == 0 {
		t.Fatal("the loss is taken to be impossible")
	}
	s.chooseJump(append(singles, several), random.New(1, 0, "pilot"), random.New(1, 0, "crowd"))
	if s.jump == nil || len(s.jump.ports) != 128 {
		t.Error("the arrivals of all ports together are not twisted")
	}
}
