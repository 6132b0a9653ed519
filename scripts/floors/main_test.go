package main

import (
	"strings"
	"testing"
	"testing/fstest"
)

func TestEachRuleCanFail(t *testing.T) {
	for _, c := range []struct{ file, imports, want string }{
		{"internal/app/check/a.go", "sim", ""},
		{"scenarios/a.go", "sources", ""},
		{"analytic/internal/problem/a.go", "internal/engine/gate", ""},
		{"internal/engine/rare/a_test.go", "analytic", ""},
		{"internal/base/text/a.go", "results", "higher floor"},
		{"switch/a_windows.go", "internal/engine/topology", "higher floor"},
		{"internal/engine/rare/a.go", "sim", "higher floor"},
		{"sim/a.go", "internal/app/study", "higher floor"},
		{"sim/a.go", "analytic", "share only"},
		{"analytic/a.go", "sim", "share only"},
		{"analytic/internal/queue/a.go", "internal/engine/topology", "share only"},
		{"internal/engine/gate/a.go", "internal/engine/topology", "share only"},
		{"sim/a.go", "internal/base/expect", "tests only"},
		{"internal/simple/a.go", "internal/base/text", "no floor"},
	} {
		source := `package a; import ("fmt"; "` + module + c.imports + `")`
		faults, err := badImports(fstest.MapFS{c.file: {Data: []byte(source)}})
		if got := strings.Join(faults, "\n"); err != nil || !strings.Contains(got, c.want) || c.want == "" && got != "" {
			t.Errorf("%s importing %s: got %q (%v), want %q", c.file, c.imports, got, err, c.want)
		}
	}
}
