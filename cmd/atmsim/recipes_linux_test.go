package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// standIns take the place of the programs in the cluster page's recipes. A host is a local folder,
// and one that has a file called "down" cannot be reached.
const standIns = `
ssh() { mkdir -p "hosts/$1" && [ ! -e "hosts/$1/down" ] && (cd "hosts/$1" && "${@:2}"); }
scp() {
	local word paths=()
	for word; do
		[[ $word != *:* ]] || { ssh "${word%%:*}" true || return; word=hosts/${word/://}; }
		paths+=("$word")
	done
	cp "${paths[@]}"
}
parallel() {
	local command=()
	while [ "$1" != ::: ]; do command+=("$1"); shift; done
	for value in "${@:2}"; do "${command[@]//'{}'/$value}" || return; done
}
`

// The page's commands run in one folder, as a reader's do. Its bash blocks are the recipes.
func TestTheRecipesOfTheClusterPage(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	shell := func(commands string) ([]byte, error) {
		cmd := exec.CommandContext(t.Context(), "bash", "-e", "-c", standIns+commands)
		cmd.Dir = dir
		return cmd.CombinedOutput()
	}
	mustShell := func(commands string) {
		if said, err := shell(commands); err != nil {
			t.Fatalf("%s\n%v: %s", commands, err, said)
		}
	}
	var recipes []string
	for _, block := range regexp.MustCompile("(?ms)^```(sh|bash)\n(.*?)^```").FindAllStringSubmatch(readText(t, "../../docs/cluster.md"), -1) {
		if block[1] == "bash" {
			recipes = append(recipes, block[2])
		} else {
			mustShell(block[2])
		}
	}
	if len(recipes) != 2 || !strings.Contains(recipes[1], "ssh ") {
		t.Fatalf("the page has the recipes %q", recipes)
	}
	for _, replications := range []string{"4", "9"} {
		scenario := filepath.Join(dir, "my.toml")
		if err := os.WriteFile(scenario, []byte(`run = { slots = 500, replications = `+replications+` }
node = [{ name = "mux", buffer = 2 }]
flow = [{ name = "coins", source = "bernoulli", p = 0.4, count = 2, path = ["mux"] }]`), 0o666); err != nil {
			t.Fatal(err)
		}
		want := pointsIn(t, mustRun(t, "run", scenario, "--format", "json"))
		for _, recipe := range recipes {
			mustShell("rm -f result.json\n" + recipe)
			if pointsIn(t, []byte(readText(t, filepath.Join(dir, "result.json")))) != want {
				t.Errorf("with %s replications, the points differ from those of a plain run after\n%s", replications, recipe)
			}
		}
	}
	if said, err := shell("for host in hosts/*; do touch $host/down; done\n" + recipes[1]); err == nil {
		t.Errorf("with every host down, the stale copies were merged: %s", said)
	}
}
