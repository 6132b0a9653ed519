package sizing

import (
	"strings"
	"testing"

	"github.com/atmsim/atmsim/scenarios"
)

// Nine cells come at once in every 20 slots. With no peak rate, a burst of b admits just b of them.
const recorded = `
params = { b = 5, s = 0.5, size = 1 }
cell_bytes = 50
node = [{ name = "q", buffer = "size KB" }]
[[flow]]
name = "in"
source = "trace"
file = "t"
kind = "counts"
unit = "cells"
interval = 1
packet = true
police = { sustained = "s", burst = "b", tolerance = 0 }
path = ["q"]`

func TestTheContractAndBufferOfARecording(t *testing.T) {
	read := func(string) ([]byte, error) { return []byte(strings.Repeat("9\n"+strings.Repeat("0\n", 19), 50)), nil }
	for _, c := range []struct {
		vary, target, burst string
		want                float64
	}{
		{"b=1..100", ":police.loss<=0", "5", 9},
		{"b=1..100", "loss<=25%", "5", 7},
		{"b=1..100", "packet_loss<=1%", "5", 9},
		{"s=0.1..1:0.05", ":police/in.loss<=0", "9", 0.45},
		{"size=0.05..2", "q.loss<=0", "9", 0.45},
	} {
		r := size(t, recorded, c.vary, c.target, scenarios.Options{Replications: 1, ReadFile: read, Set: map[string]string{"b": c.burst}})
		if r.Answer.Nearest != c.want || !strings.Contains(r.words(), "that recording") || strings.Contains(r.words(), "not confirmed") {
			t.Errorf("want %v: %s", c.want, r.words())
		}
	}
}

// A Bernoulli source waits p T (T - 1) / 2 (1 - p T) in a shaper that sends every T slots.
func TestTheSlowestShaperThatMeetsADelay(t *testing.T) {
	const shaped = `
params = { T = 2 }
node = [{ name = "q" }]
flow = [{ name = "in", source = "bernoulli", p = 0.1, shape = { peak = "1/T" }, path = ["q"] }]`
	const want = 6 // which waits 3.75 slots, and 7 waits 7
	a := size(t, shaped, "T=2..20:1", ":shape.delay<=5", scenarios.Options{Slots: 20_000}).Answer
	if a.Goal != "largest" || *a.Value != want || !a.Sure {
		t.Errorf("the %s is %v (%s), want %v", a.Goal, a.Nearest, a.interval(), want)
	}
}
