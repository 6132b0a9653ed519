#!/bin/sh
# Measures the figures of docs/switch-analysis.md: each method on the paper's four tables, and then
# coupled-ports against simulation on 60 random switches. It takes about a minute of CPU.
# Arguments go to the study, such as -seed 3 or -each 20.
set -eu
cd "$(dirname "$0")/.."
go test ./analytic/internal/switchchain ./analytic/internal/subsystems ./analytic/internal/lumped -run '^$' -bench . -benchtime 1x -cpu 1
go run ./scripts/switchstudy -seed 2 "$@"
