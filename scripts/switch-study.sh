#!/bin/sh
# Measures the figures of docs/background/switch-analysis.md: each method on the paper's four tables, and then
# coupled-ports against simulation on random switches, as they are drawn and sized for a loss of 1e-9.
# It takes about ten minutes of CPU. Arguments go to the study, such as -keep FOLDER or -rows.
set -eu
cd "$(dirname "$0")/.."
for method in switchchain coupledports subsystems; do
	go test "./analytic/internal/$method" -run '^$' -bench . -benchtime 1x -cpu 1
done
go run ./scripts/switchstudy -seed 2 -each 8 -cells 1e7 "$@"
go run ./scripts/switchstudy -seed 2 -each 8 -cells 4e6 -target 1e-9 -families 'smooth,large thresholds' "$@"
