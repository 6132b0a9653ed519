package analytic_test

import (
	"io/fs"
	"testing"

	"github.com/atmsim/atmsim/analytic"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
)

func parseNetwork(t *testing.T, text, method string) []scenarios.Model {
	t.Helper()
	scenario, err := scenarios.Parse("test.toml", []byte(text), scenarios.Options{Method: method})
	if err != nil {
		t.Fatal(err)
	}
	return scenario.Models
}

func publishedNetwork(t *testing.T, name, method string) []scenarios.Model {
	t.Helper()
	text, err := fs.ReadFile(scenarios.Published(), name+".toml")
	if err != nil {
		t.Fatal(err)
	}
	return parseNetwork(t, string(text), method)
}

func solveQuickly(t *testing.T, model scenarios.Model) results.Point {
	t.Helper()
	point, err := analytic.Solve(t.Context(), model, analytic.Options{Quick: true})
	if err != nil {
		t.Fatal(err)
	}
	return point
}

func solvedValue(t *testing.T, point results.Point, node, flow, metric string) float64 {
	t.Helper()
	row := point.Find(node, flow, metric)
	if row == nil {
		t.Fatalf("no %s of %q at %q; warnings: %q", metric, flow, node, point.Warnings)
	}
	return row.Analytic.Value
}

func solveBy(t *testing.T, model scenarios.Model, method string) results.Point {
	t.Helper()
	model.Method = method
	return solveQuickly(t, model)
}
