package main

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/scenarios"
)

// TestDocs runs each page of the manual in a folder of its own. A toml block must be a valid
// scenario unless it starts with "# fragment"; a block that starts with "# name.ext" is saved
// under that name; an sh block must succeed. Blocks of other kinds are only shown.
func TestDocs(t *testing.T) {
	if _, err := exec.LookPath("bash"); err != nil {
		t.Skip("the manual's commands need bash")
	}
	pages, err := filepath.Glob("../../docs/*.md")
	if err != nil || len(pages) == 0 {
		t.Fatal("no pages", err)
	}
	deeper, _ := filepath.Glob("../../docs/*/*.md")
	for _, page := range slices.Concat(pages, deeper, []string{"../../README.md"}) {
		t.Run(strings.TrimPrefix(page, "../../"), func(t *testing.T) {
			t.Parallel()
			text, err := os.ReadFile(page)
			if err != nil {
				t.Fatal(err)
			}
			checkLinks(t, page, string(text))
			dir := t.TempDir()
			for _, block := range regexp.MustCompile("(?ms)^```(\\w*)\r?\n(.*?)^```").FindAllStringSubmatch(string(text), -1) {
				runBlock(t, dir, block[1], block[2])
			}
		})
	}
}

func checkLinks(t *testing.T, page, text string) {
	for _, link := range regexp.MustCompile(`\]\(([\w./-]+\.\w{2,4})(?:#[\w-]+)?\)`).FindAllStringSubmatch(text, -1) {
		if _, err := os.Stat(filepath.Join(filepath.Dir(page), link[1])); err != nil {
			t.Errorf("broken link: %v", err)
		}
	}
}

func runBlock(t *testing.T, dir, kind, body string) {
	var name string
	if saved := regexp.MustCompile(`^# ([\w.-]+\.[a-z]+)\r?\n`).FindStringSubmatch(body); saved != nil && kind != "sh" {
		name = saved[1]
		if err := os.WriteFile(filepath.Join(dir, name), []byte(body), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	switch {
	case kind == "toml" && !strings.HasPrefix(body, "# fragment") && (name == "" || strings.Contains(body, "[[flow]]")):
		t.Cleanup(func() { // last, since a later command may write its trace
			if _, err := scenarios.Parse(filepath.Join(dir, cmp.Or(name, "block.toml")), []byte(body), scenarios.Options{}); err != nil {
				t.Errorf("%v\n%s", err, body)
			}
		})
	case kind == "sh":
		shell := exec.CommandContext(t.Context(), "bash", "-e", "-c", body)
		shell.Dir = dir
		if output, err := shell.CombinedOutput(); err != nil {
			t.Errorf("%s%v\n%s", body, err, output)
		}
	}
}
