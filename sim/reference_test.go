package sim_test

import (
	"context"
	"encoding/csv"
	"flag"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sim"
)

var referenceSlots = flag.Int64("reference-slots", 100_000, "the length of the reference scenarios' replications")

// The values are from a separate program that follows the rules one cell at a time: the mean and
// the standard error of 20 replications of 1,500,000 slots.
func TestReferenceScenariosGiveAnIndependentSimulatorsValues(t *testing.T) {
	const standardErrors = 5 // with 19 degrees of freedom, one false alarm in 12,000 rows
	table, err := os.ReadFile("testdata/reference/values.csv")
	if err != nil {
		t.Fatal(err)
	}
	values, err := csv.NewReader(strings.NewReader(string(table))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	files, _ := filepath.Glob("testdata/reference/*.toml")
	for _, file := range files {
		name := strings.TrimSuffix(filepath.Base(file), ".toml")
		t.Run(name, func(t *testing.T) {
			scenario, err := scenarios.Load(file, scenarios.Options{Slots: *referenceSlots})
			if err != nil {
				t.Fatal(err)
			}
			point, err := sim.Run(context.Background(), scenario.Models[0], sim.Options{})
			if err != nil {
				t.Fatal(err)
			}
			rows := slices.DeleteFunc(slices.Clone(values), func(row []string) bool { return row[0] != name })
			if len(rows) == 0 {
				t.Fatal("it has no reference values")
			}
			for _, row := range rows {
				at := slices.IndexFunc(point.Metrics, func(m results.Metric) bool { return m.Node == row[1] && m.Flow == row[2] && m.Metric == row[3] })
				if at < 0 || point.Metrics[at].Sim == nil {
					t.Errorf("%v: no value", row)
					continue
				}
				want, _ := strconv.ParseFloat(row[4], 64)
				wantErr, _ := strconv.ParseFloat(row[5], 64)
				// A row with few events has no sound error of its own: scale the reference's to this run's length.
				got, gotErr := point.Metrics[at].Sim, wantErr*math.Sqrt(1.5e6/float64(*referenceSlots))
				if got.StdErr != nil {
					gotErr = max(gotErr, *got.StdErr)
				}
				if !(math.Abs(got.Mean-want) <= standardErrors*math.Hypot(gotErr, wantErr)) {
					t.Errorf("%v: got %g, standard error %g", row, got.Mean, gotErr)
				}
			}
		})
	}
}
