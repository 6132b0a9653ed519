package rare

import "testing"

// Slow sources take all the slots that they are allowed, and a precision's budget must foresee that.
func TestWorkCoversWhatTheTunedRunTakes(t *testing.T) {
	n := networkOf(t, `node = [{ name = "sw", type = "switch", ports = 16, port_limit = 8 }]
		flow = [{ name = "f", source = "ibp", count = 16, stay_on = 0.99, stay_off = 0.9975, path = ["sw"] }]`)
	job := job{seed: 1, node: "sw", slots: 1000, warmup: 50_000}
	tuned, _ := tuneSplitting(t.Context(), n, job)
	s, ok := tuned.(*splitter)
	if !ok {
		t.Fatal("there is no splitter")
	}
	if taken, foreseen := float64(s.budget)/s.slotsFor(1), job.mostHops(n); taken > 1.5*foreseen || taken < foreseen/1.5 {
		t.Errorf("a replication takes %g hops, and %g were foreseen", taken, foreseen)
	}
}
