package main

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/results"
)

// runChanged runs a scenario of testdata/traces with old replaced by new, and returns its first
// node's load, loss and delay, and what it says.
func runChanged(t *testing.T, name, old, new string, flags ...string) (values []float64, said string) {
	t.Helper()
	folder := t.TempDir()
	if err := os.CopyFS(folder, os.DirFS(filepath.Join("testdata/traces", filepath.Dir(name)))); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(folder, filepath.Base(name)+".toml")
	text, _ := os.ReadFile(path)
	if err := os.WriteFile(path, []byte(strings.ReplaceAll(string(text), old, new)), 0o600); err != nil {
		t.Fatal(err)
	}
	var stdout, stderr bytes.Buffer
	if run(t.Context(), append([]string{"run", path, "--format", "json", "--method", "none"}, flags...), &stdout, &stderr) != exitDone {
		return nil, stderr.String()
	}
	result, err := results.ReadJSON(stdout.Bytes())
	if err != nil {
		t.Fatal(err)
	}
	for _, m := range result.Points[0].Metrics {
		if m.Flow == "" && slices.Contains([]string{results.Load, results.Loss, results.Delay}, m.Metric) {
			values = append(values, m.Sim.Mean)
		}
	}
	return values, stderr.String()
}

// Each file was once misread or refused. Its right values are those of the same traffic, cleanly written.
func TestOrdinaryTraceFilesGiveTheCleanFilesResult(t *testing.T) {
	for _, c := range []struct {
		name, old, new string
		want           []float64 // nil where it is refused, and empty where it is only warned of
		says           string
	}{
		{name: "blank-first-field/s", want: []float64{0.1, 0, 5.5}},
		{name: "counts-ignore-their-stamps/s", want: []float64{}, says: "not one interval apart"},
		{name: "counts-ignore-their-stamps/timed", want: []float64{0.1515, 0, 25.5}},
		{name: "cumulative-counter/s", says: "running total"},
		{"cumulative-counter/s", "unit =", "cumulative = true\nunit =", []float64{0.6, 0, 37.583}, ""},
		{name: "date-dropped/s", want: []float64{2.621e-05, 0, 1}},
		{name: "date-dropped/midnight", want: []float64{1, 0, 1}},
		{name: "datetime-comma-integer/s", want: []float64{0.7028, 0.1581, 32.075}},
		{name: "datetime-comma-integer/silent", want: []float64{0.03333, 0, 1}},
		{name: "double-tabs/s", want: []float64{0.11875, 0.1316, 35.127}},
		{name: "extra-trailing-fields/s", want: []float64{0.11875, 0.1316, 35.127}},
		{name: "fractional-bytes/s", want: []float64{0.31, 0.1371, 55.798}},
		{name: "frame-clock-restarts/s", says: "clock restarts"},
		{name: "heading-unit-missed/s", says: `give "kbyte"`},
		{"heading-unit-missed/s", `"bytes"`, `"kbyte"`, []float64{0.1, 0, 500.5}, ""},
		{name: "heading-unit-missed/rate", says: `give "byte/s"`},
		{"heading-unit-missed/rate", `"bytes"`, `"byte/s"`, []float64{0.1, 0, 500.5}, ""},
		{name: "heading-unit-missed/us", says: `give "us"`},
		{name: "no-fixed-packet-size/s", says: "give size ="},
		{"no-fixed-packet-size/s", "batch = { size = 32 }", "size = 1500\nsize_unit = 'bytes'", []float64{0.8, 0.1458, 21.988}, ""},
		{"no-fixed-packet-size/s", "batch = { size = 32 }", "size = '1.5 kB'\npacket = true", []float64{0.8, 0.1458, 21.988}, ""},
		{name: "ns2-events/s", want: []float64{}, says: `where = { 1 = "+" }`},
		{"ns2-events/s", "kind =", "where = { 1 = '+' }\nkind =", []float64{0.2, 0, 10.5}, ""},
		{name: "pandas-zero-heading/s", want: []float64{0.1, 0, 1}, says: "taken for a heading"},
		{name: "slightly-out-of-order/s", want: []float64{0.4267, 0.0875, 19.893}, says: "1 row out of order by up to 17 µs"},
		{name: "spreadsheet-serial-dates/s", want: []float64{}, says: `set unit to "days"`},
		{name: "time-forms/month", want: []float64{0.1, 0, 5.5}},
		{name: "time-forms/offset", want: []float64{0.1, 0, 5.5}},
		{name: "time-forms/ttt", want: []float64{0.01, 0, 1}},
		{name: "tshark-two-values/s", want: []float64{0.14, 0, 13.69}, says: "several values"},
		{name: "two-traces-lose-their-offset/joined", want: []float64{1, 0, 5.5}},
		{name: "two-traces-lose-their-offset/s", want: []float64{1, 0, 5.5}, says: `"f2" at 20 ms`},
		{"two-traces-lose-their-offset/s", "kind =", "align = false\nkind =", []float64{2, 0.475, 15.024}, ""},
		{name: "wrapped-list/s", says: `set column to "all"`},
		{name: "wrapped-list/column1", want: []float64{}, says: `set column to "all"`},
		{"wrapped-list/column1", "column = 1", "column = 'all'", []float64{0.09583, 0.1087, 30.268}, ""},
	} {
		got, said := runChanged(t, c.name, c.old, c.new)
		if (got == nil) != (c.want == nil) || !strings.Contains(said, c.says) || c.says == "" && strings.Contains(said, `flow "f1"`) {
			t.Errorf("%s %s: got %v, and %q", c.name, c.new, got, said)
			continue
		}
		for i, want := range c.want {
			expect.Near(t, c.name+" "+c.new, got[i], want, 4e-4) // they have four digits
		}
	}
}

// Together the two senders fill the link exactly, and lose nothing; at offsets of their own they lose up to half.
func TestTracesOnOneClockShareTheirRandomOffset(t *testing.T) {
	for _, keys := range []string{"", "packet = true\n"} {
		got, said := runChanged(t, "two-traces-lose-their-offset/s", "kind =", keys+"kind =", "--replications", "8", "--slots", "4000")
		if !slices.Equal(got, []float64{1, 0, 5.5}) {
			t.Errorf("%sgot %v, and %q", keys, got, said)
		}
	}
}
