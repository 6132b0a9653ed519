#!/usr/bin/env bash
# Prints how often the 95% intervals cover the exact value, and how often a correct run is
# called a disagreement, for each scenario in internal/engine/estimate/testdata/calibration.
# Usage: scripts/calibrate.sh [runs of 20 replications for each scenario; default 2000]
set -euo pipefail
cd "$(dirname "$0")/.."
go test ./internal/engine/estimate -count 1 -timeout 0 -v -run '^TestCalibration$' -calibrate "${1:-2000}"
