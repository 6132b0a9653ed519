package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/internal/app/folder"
	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/results"
)

func TestAShardThatAsksNothingWritesNoRequest(t *testing.T) {
	root := t.TempDir()
	dir, other := filepath.Join(root, "study"), t.TempDir()
	mustRun(t, "run", "mux", "--slots", "500", "--replications", "2", "--dir", dir, "--shard", "1/2")
	mustRun(t, "run", "mux", "--slots", "500", "--replications", "4", "--dir", other, "--shard", "1/2")
	// With two requests side by side, any that the shard saved would be a third.
	requests, _ := filepath.Glob(filepath.Join(other, "run-*", "request-*"))
	if err := os.WriteFile(dir+strings.TrimPrefix(requests[0], other), []byte(readText(t, requests[0])), 0o666); err != nil {
		t.Fatal(err)
	}
	mustRun(t, "run", "--dir", dir, "--shard", "2/2")
	if requests, _ = filepath.Glob(filepath.Join(dir, "run-*", "request-*")); len(requests) != 2 {
		t.Errorf("the folder holds the requests %q", requests)
	}
	if _, err := folder.Open(root); err == nil || !strings.Contains(err.Error(), "but "+dir+" is") {
		t.Errorf("the folder above gave error %v", err)
	}
}

func readText(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestAStoppedShardSaysWhatItStored(t *testing.T) {
	dir := t.TempDir()
	ctx, stop := context.WithCancel(t.Context())
	var said bytes.Buffer
	code := make(chan int)
	go func() {
		code <- run(ctx, []string{"run", "mux", "--slots", "1e3", "--replications", "1e6", "--method", "none", "--dir", dir, "--shard", "1/2"}, io.Discard, &said)
	}()
	eventually(t, "replications", func() bool { return len(stored(dir, "point-1/*.tally")) > 2 })
	if stop(); <-code != exitInterrupted || !strings.Contains(said.String(), "replications simulated") || strings.Contains(said.String(), "nothing had finished") {
		t.Errorf("it said: %s", &said)
	}
}

// everyFeature has a capture, a contract, classes, packets, tails and a rare loss.
const everyFeature = `link_rate = "10 Mbps"
run = { replications = 4, warmup = 100, quantiles = [0.9], measure = ["extremes", "departures"], rare = true }
node = [
  { name = "classes", buffer = 6, rate = 0.5, queues = [{ class = "captured" }, { class = "framed", priority = 2 }] },
  { name = "seldom", buffer = 14 },
]
flow = [
  { name = "captured", source = "trace", kind = "capture", file = "in.pcap", packet = true, path = ["classes"] },
  { name = "framed", source = "poisson", load = 0.2, packet = { size = 3 }, shape = { peak = 0.5 }, police = { sustained = 0.25, burst = 9, action = "tag" }, path = ["classes"] },
  { name = "smooth", source = "poisson", load = 0.5, path = ["seldom"] },
]
`

func writeEveryFeature(t *testing.T) (path string) {
	// A pcap of Ethernet frames, of which only the times and lengths were kept.
	capture, _ := binary.Append(nil, binary.LittleEndian, []uint32{0xa1b2c3d4, 2 | 4<<16, 0, 0, 65535, 1})
	for i := range uint32(50) {
		capture, _ = binary.Append(capture, binary.LittleEndian, []uint32{1, 1000*i + i*i%700, 0, 60 + 3*i})
	}
	path = filepath.Join(t.TempDir(), "s.toml")
	if err := errors.Join(os.WriteFile(path, []byte(everyFeature), 0o666), os.WriteFile(filepath.Join(filepath.Dir(path), "in.pcap"), capture, 0o666)); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestShardsCarryEveryFeature(t *testing.T) {
	scenario, dir := writeEveryFeature(t), t.TempDir()
	want := pointsIn(t, mustRun(t, "run", scenario, "--slots", "50ms", "--format", "json"))
	for _, part := range []string{`":police"`, `":shape"`, `"classes:framed"`, `"packet_loss"`, `"delay_p90"`, `"occupancy_max"`, `"gap_scv"`} {
		if !strings.Contains(want, part) {
			t.Errorf("the result has no %s", part)
		}
	}
	mustRun(t, "run", scenario, "--slots", "50ms", "--dir", dir, "--shard", "1/2")
	if err := os.RemoveAll(filepath.Dir(scenario)); err != nil {
		t.Fatal(err)
	}
	mustRun(t, "run", "--dir", dir, "--shard", "2/2")
	if pointsIn(t, mustRun(t, "merge", dir, "--format", "json")) != want {
		t.Error("the points differ from those of a plain run")
	}
}

func TestProcessorsWithAndWithoutFMAShareAFolder(t *testing.T) {
	asked, dir := []string{"run", writeEveryFeature(t), "--slots", "1000"}, t.TempDir()
	mustRun(t, append(asked, "--dir", dir, "--shard", "2/2")...)
	without := exec.Command("atmsim", append(asked, "--dir", dir, "--shard", "1/2")...)
	without.Env = append(os.Environ(), "GODEBUG=cpu.fma=off")
	if said, err := without.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, said)
	}
	got, gotErr := results.ReadJSON(mustRun(t, "merge", dir, "--format", "json"))
	want, wantErr := results.ReadJSON(mustRun(t, append(asked, "--format", "json")...))
	if err := errors.Join(gotErr, wantErr); err != nil {
		t.Fatal(err)
	}
	for _, row := range want.Points[0].Metrics {
		mixed, what := got.Points[0].Find(row.Node, row.Flow, row.Metric), fmt.Sprintln(row.Node, row.Flow, row.Metric)
		if row.Sim != nil {
			expect.Near(t, what, mixed.Sim.Mean, row.Sim.Mean, 1e-9)
		}
		if row.Analytic != nil {
			// An iterative solver stops at a balance of 1e-10, which a chain's relaxation time multiplies.
			expect.Near(t, what, mixed.Analytic.Value, row.Analytic.Value, 1e-7)
		}
	}
}
