#!/usr/bin/env bash
# Installs the committed tree as a user would, and uses it from outside the checkout:
# every example, `atmsim check`, and the library from another module.
set -euo pipefail
repo=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

git clone -q "file://$repo" "$work/clone"
(cd "$work/clone" && GOBIN=$work/bin go install ./cmd/atmsim)
PATH=$work/bin:$PATH

mkdir "$work/module"
cd "$work/module"
cat >main.go <<'GO'
package main

import (
	"context"
	"log"

	"github.com/atmsim/atmsim/analytic"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sim"
)

func main() {
	scenario, err := scenarios.Load("../clone/scenarios/examples/mux.toml", scenarios.Options{Slots: 10000})
	if err != nil {
		log.Fatal(err)
	}
	simulated, err := sim.Run(context.Background(), scenario.Models[0], sim.Options{})
	if err != nil || len(simulated.Metrics) == 0 {
		log.Fatal("no simulation: ", err)
	}
	solved, err := analytic.Solve(context.Background(), scenario.Models[0], analytic.Options{})
	if err != nil || len(solved.Metrics) == 0 {
		log.Fatal("no analysis: ", err)
	}
}
GO
go mod init example.org/user 2>/dev/null
go mod edit -require github.com/atmsim/atmsim@v0.0.0 -replace github.com/atmsim/atmsim=../clone
cp ../clone/go.sum .
GOFLAGS=-mod=mod go run .
echo "ok: the library, from another module"

examples=("$work"/clone/scenarios/examples/*.toml)
rm -rf "$work/clone"
mkdir "$work/elsewhere"
cd "$work/elsewhere"
atmsim version
for file in "${examples[@]}"; do
	name=$(basename "$file" .toml)
	atmsim run "$name" --strict --quiet >/dev/null
	echo "ok: example $name"
done
atmsim check
