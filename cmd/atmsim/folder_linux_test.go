package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/internal/app/folder"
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
