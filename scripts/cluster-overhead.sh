#!/usr/bin/env bash
# Measures what run folders and Slurm cost, for docs/cluster.md. Needs Go, GNU time, and what
# slurm-local.sh needs.
set -euo pipefail
repo=$(cd "$(dirname "$0")/.." && pwd)
export LC_ALL=C
work=$(mktemp -d)
export SLURM_LOCAL_DIR=${TMPDIR:-/tmp}/atmsim-slurm-$$
trap '"$repo/scripts/slurm-local.sh" stop; rm -rf "$work" "$SLURM_LOCAL_DIR"' EXIT
go -C "$repo" build -o "$work/atmsim" ./cmd/atmsim
cd "$work"

# measure COMMAND... sets cpu (in seconds) and mb.
measure() {
	env time -o time -f '%U %S %M' "$@" >/dev/null
	read -r cpu mb < <(awk '{ print $1 + $2, $3 / 1024 }' time)
}
show() { awk "BEGIN { printf \"%-52s %8.2f %s\n\", \"$1\", $2, \"$3\" }"; }

short=(mux --slots 1000 --quiet)
measure ./atmsim run "${short[@]}" --replications 10000
plain=$cpu
measure ./atmsim run "${short[@]}" --replications 10000 --dir big
show "storing a replication" "($cpu - $plain) / 10" "ms of CPU"
show "a replication's file" "$(find big -name '*.tally' -exec cat {} + | wc -c) / 10000" bytes
measure ./atmsim merge big --quiet
show "merging 10,000 replications" "$cpu" "s of CPU"
show "  its memory" "$mb" MB
./atmsim run "${short[@]}" --replications 1000 --dir small >/dev/null
measure ./atmsim merge small --quiet
show "  the memory for 1,000" "$mb" MB
measure sh -c 'for i in $(seq 100); do ./atmsim run --dir big --shard "$i/10000" --quiet; done'
show "a task's start: program, hash, scenario, probe" "$cpu * 10" "ms of CPU"

# Tasks of almost no work, on the four CPUs of the two nodes.
tasks=100
eval "$("$repo/scripts/slurm-local.sh" start)"
start=$(date +%s.%N)
./atmsim submit "${short[@]}" --replications $tasks --tasks $tasks --dir batch >/dev/null
while [ -n "$(squeue --noheader)" ]; do sleep 0.2; done
test -e batch/result.json
show "a task under Slurm, from dispatch to the next one" "($(date +%s.%N) - $start) * 4 / $tasks" "s of one CPU's time"
