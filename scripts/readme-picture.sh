#!/usr/bin/env bash
# Draws docs/loss.svg, the picture in the README.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
go run ./cmd/atmsim run mux --set buffer=20..300:40 --rare --replications 6 --out "$work/result.json"
go run ./cmd/atmsim report "$work/result.json" --plots "$work" --plot-format svg
cp "$work"/*-loss-of-node-mux.svg docs/loss.svg
