package scenarios_test

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
)

func traceFlow(top, keys string) string {
	return oneFlow(top, "source = 'trace'\nfile = 'a.txt'\n"+strings.ReplaceAll(keys, "; ", "\n"))
}

func holding(text string) scenarios.Options {
	return scenarios.Options{ReadFile: func(string) ([]byte, error) { return []byte(text), nil }}
}

func TestEachKindOfTraceIsTimedInSlots(t *testing.T) {
	for _, c := range []struct {
		keys, file string
		want       []float64
		length     int64
		continuous bool
	}{
		{"kind = 'gaps'; unit = 'ms'", "1\n5\n0\n3\n", []float64{0.5, 3, 3, 4.5}, 5, true},
		{"kind = 'times'; unit = 's'", "0.001\n0.006\n0.006\n0.009\n", []float64{0.5, 3, 3, 4.5}, 5, true},
		{"kind = 'times'; unit = 'slots'", "1000\n1002\n1004\n", []float64{1, 3, 5}, 6, true},
		{"kind = 'gaps'; unit = 'slots'; column = 'g'; size_column = 2; size_unit = 'bits'; pace = '96 kbps'", "g b\n1 385\n9 8\n", []float64{1, 3, 10}, 10, true},
		{"kind = 'counts'; unit = 'cells'; interval = 1", "0\n2\n1\n0\n", []float64{2, 2, 3}, 4, false},
		{"kind = 'counts'; unit = 'packets'; interval = 1", "0\n2\n1\n0\n", []float64{2, 2, 3}, 4, false},
		{"kind = 'counts'; unit = 'bytes'; interval = '6 ms'; pace = 'even'", "100\n48\n", []float64{1, 2, 3, 6}, 6, false},
		{"kind = 'counts'; unit = 'kbps'; interval = '4 ms'", "96\n192\n", []float64{1, 3, 3}, 4, false},
		{"kind = 'counts'; unit = 'cells'; column = 2; time_column = 1; time_unit = 'ms'", "50 1\n54 2\n62 1\n66 0\n", []float64{1, 3, 3, 7}, 10, false},
		{"kind = 'times'; unit = 's'; date_order = 'month-first'; where.ip.src = ['a', 'b']", "ip.src,t\na,5/3/24 23:59:59.998\nc,\nb,5/4/24 0:00\n", []float64{1, 2}, 2, true},
		{"kind = 'frames'; unit = 'kbit'; frame_rate = '200 fps'", "0.384\n0.5\n", []float64{1, 3.5, 3.5}, 5, true},
		{"kind = 'frames'; unit = 'cells'; column = 2; time_column = 1; time_unit = 'ms'", "0 1\n8 1\n4 2\n", []float64{1, 3, 3, 5}, 6, false},
	} {
		source := mustParse(t, traceFlow("slot = '2 ms'", c.keys), holding(c.file)).Models[0].Flows[0].Source
		traits, _ := source.Describe()
		got := source.(sources.Replayer).Replay(1, nil).Fill(nil, 100)
		if len(got) != len(c.want) || !floats.EqualApprox(got, c.want, 1e-7) || traits.Length != c.length || traits.Continuous != c.continuous {
			t.Errorf("%s: got %v, %+v", c.keys, got, traits)
		}
	}
}

func TestTraceErrorsPointAtTheFileOrTheKey(t *testing.T) {
	for keys, want := range map[string]string{
		"unit = 's'":                                                    `s.toml:5: flow "f": kind: is missing`,
		"kind = 'gaps'":                                                 `s.toml:5: flow "f": unit: is missing`,
		"kind = 'counts'; unit = 's'":                                   `s.toml:11: flow "f": unit: "s" is not a unit of size`,
		"kind = 'gaps'; unit = 'bits'":                                  `s.toml:11: flow "f": unit: "bits" is not a unit of time`,
		"kind = 'gaps'; unit = 's'":                                     `s.toml:11: flow "f": unit: physical units need`,
		"kind = 'gaps'; unit = 'slots'; where = { 1 = 7 }":              `s.toml:12: flow "f": where: keeps no row`,
		"kind = 'gaps'; unit = 'slots'; column = 2":                     `a.txt:1: flow "f": column: there is no column 2`,
		"kind = 'gaps'; unit = 'slots'; interval = 2":                   `s.toml:12: flow "f": interval: unknown key`,
		"kind = 'frames'; unit = 'cells'; frame_rate = 25":              `s.toml:12: flow "f": frame_rate: needs a unit`,
		"kind = 'counts'; unit = 'cells'; interval = 1; pace = 0.5":     `s.toml:13: flow "f": pace: is 0.25 of the trace's mean rate`,
		"kind = 'counts'; unit = 'cells'; interval = '100_000_000_000'": `s.toml:12: flow "f": interval: the trace lasts 3e+11 slots`,
	} {
		if _, err := scenarios.Parse("s.toml", []byte(traceFlow("", keys)), holding("1\n3\n2\n")); !strings.HasPrefix(fmt.Sprint(err), want) {
			t.Errorf("want %s\n got %v", want, err)
		}
	}
}

func TestATraceIsFoundBesideItsScenario(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s.toml")
	if err := os.WriteFile(path, []byte(traceFlow("", "kind = 'gaps'; unit = 'slots'")), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := scenarios.Load(path, scenarios.Options{}); !strings.Contains(fmt.Sprint(err), `s.toml:9: flow "f": file: `+filepath.Join(filepath.Dir(path), "a.txt")+": cannot be read") {
		t.Errorf("with no trace: %v", err)
	}
	escaped := strings.Replace(traceFlow("", "kind = 'gaps'; unit = 'slots'"), "'a.txt'", `"data\trace.txt"`, 1)
	if _, err := scenarios.Parse(path, []byte(escaped), scenarios.Options{}); !strings.Contains(fmt.Sprint(err), "single quotes") {
		t.Errorf("with a backslash: %v", err)
	}
	if err := os.WriteFile(filepath.Join(filepath.Dir(path), "a.txt"), []byte("4\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := scenarios.Load(path, scenarios.Options{}); err != nil {
		t.Error(err)
	}
}

func TestASweepReadsAndHoldsItsTraceOnce(t *testing.T) {
	const rows, points = 100_000, 100
	data, reads := []byte(strings.Repeat("0.01 100\n", rows)), 0
	text := traceFlow("link_rate = 'R Mbps'\nparams.R = { from = 1, to = 100 }", "kind = 'gaps'; column = 1; unit = 's'; size_column = 2; size_unit = 'bytes'; pace = '1 Mbps'")
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	scenario := mustParse(t, text, scenarios.Options{ReadFile: func(string) ([]byte, error) {
		reads++
		return data, nil
	}})
	runtime.ReadMemStats(&after)
	// A copy for each point would take 8 bytes a row at the least.
	if used := after.TotalAlloc - before.TotalAlloc; reads != 1 || len(scenario.Models) != points || used > rows*points {
		t.Errorf("%d reads and %d bytes for %d points", reads, used, len(scenario.Models))
	}
}

func TestACountOfPacketsIsThatManyPackets(t *testing.T) {
	for keys, want := range map[string]string{
		"unit = 'packets'":                    "[1 1 1 1]",
		"unit = 'packets'; size = '96 bytes'": "[2 2 2 2]",
		"unit = 'cells'":                      "[3 1]",
	} {
		source := mustParse(t, traceFlow("", "kind = 'counts'; interval = 9; packet = true; "+keys), holding("3\n0\n1\n")).Models[0].Flows[0].Source
		_, sizes := source.(sources.Replayer).Replay(1, nil).(sources.PacketGenerator).FillPackets(nil, nil, 27)
		if fmt.Sprint(sizes) != want {
			t.Errorf("%s: got the sizes %v, want %s", keys, sizes, want)
		}
	}
}
