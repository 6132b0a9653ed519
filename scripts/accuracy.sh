#!/bin/sh
# Prints the accuracy table of docs/analysis.md. Flags: -seed, -networks, -slots, and -show N
# for the scenario of one network.
set -eu
cd "$(dirname "$0")/.."
exec go run ./analytic/internal/accuracy "$@"
