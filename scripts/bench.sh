#!/usr/bin/env bash
# Measures the engine beside a hand-written C loop and, where libns3-dev is installed, ns-3;
# then how its time and memory scale. Each figure is the best of ROUNDS (5) interleaved runs.
# Needs Go, a C compiler and GNU time.
set -euo pipefail
cd "$(dirname "$0")/bench"
export LC_ALL=C
rounds=${ROUNDS:-5}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
env time -f '' true 2>/dev/null || { echo "GNU time is missing: install the package 'time'" >&2; exit 1; }

go build -o "$work/atmsim" ../../cmd/atmsim
cc -O2 baseline.c -o "$work/baseline" -lm
c++ -O2 -std=c++17 ns3_mux16.cc -o "$work/ns3" -lns3-core 2>/dev/null || echo "ns-3 is left out: install libns3-dev to include it"

# measure NAME SCENARIO [FLAGS] appends hops per CPU second, CPU seconds, wall seconds and megabytes to NAME.
measure() {
	local name=$1
	shift
	env time -o "$work/time" -f '%U %S %e %M' "$work/atmsim" run --workers 1 --method none --quiet --format json "$@" >"$work/result"
	hops=$(grep -o '"hops": *[0-9]*' "$work/result" | tr -dc 0-9)
	awk -v hops="$hops" '{ print hops / ($1 + $2), $1 + $2, $3, $4 / 1024 }' "$work/time" >>"$work/$name.runs"
}
peer() { "${@:2}" | sed 's/.*hops\/s=//' >>"$work/$1.runs"; }
rate() { sort -gr "$work/$1.runs" | awk 'NR == 1 { print $1 }'; }
least() { sort -g -k"$2" "$work/$1.runs" | awk -v column="$2" 'NR == 1 { print $column }'; }
ratio() { awk -v a="$1" -v b="$2" 'BEGIN { printf "%.2f", a / b }'; }

# tandem N prints tandem4.toml with N nodes.
tandem() {
	local path= source='source = "mmpp"\nswitching = [0.01, 0.01]'
	for i in $(seq "$1"); do
		printf "[[node]]\nname = \"n$i\"\n[[flow]]\nname = \"cross$i\"\n$source\nrates = [0.8, 0.4]\npath = [\"n$i\"]\n"
		path+="\"n$i\", "
	done
	printf "[[flow]]\nname = \"tagged\"\n$source\nrates = [0.12, 0.04]\npath = [$path]\n"
}
tandem 4 >"$work/nodes4.toml"
tandem 40 >"$work/nodes40.toml"

workloads=(mux16 voicevideo tandem4 switch16)
for _ in $(seq "$rounds"); do
	for w in "${workloads[@]}"; do
		measure "$w" "$w.toml" --replications 30
		peer "$w.c" "$work/baseline" "$w" 20000000
	done
	[ ! -x "$work/ns3" ] || peer ns3 "$work/ns3" 10000000
	measure one-worker tandem4.toml --replications 40
	measure two-workers tandem4.toml --replications 40 --workers 2
	measure nodes4 "$work/nodes4.toml" --slots 1000000 --replications 6
	measure nodes40 "$work/nodes40.toml" --slots 1000000 --replications 6
	for n in 16 160; do measure "sources$n" sources.toml --set "n=$n"; done
	measure ports16 ports.toml --set n=16
	measure ports256 ports.toml --set n=256 --slots 62500
done

printf '%-12s %14s %14s %8s %6s %16s\n' workload 'atmsim hops/s' 'C hops/s' ratio MB 'MB at 10x slots'
for w in "${workloads[@]}"; do
	measure "$w.long" "$w.toml" --slots 20000000 --replications 3
	printf '%-12s %14.3g %14.3g %8s %6.0f %16.0f\n' "$w" "$(rate "$w")" "$(rate "$w.c")" \
		"$(ratio "$(rate "$w")" "$(rate "$w.c")")" "$(least "$w" 4)" "$(least "$w.long" 4)"
done
echo
[ ! -x "$work/ns3" ] || echo "mux16, against ns-3:                  $(ratio "$(rate mux16)" "$(rate ns3)")x the speed"
echo "two workers, against one:             $(ratio "$(least one-worker 3)" "$(least two-workers 3)")x the speed"
echo "160 sources, against 16:              $(ratio "$(least sources160 2)" "$(least sources16 2)")x the time"
echo "40 nodes, against 4:                  $(ratio "$(least nodes40 2)" "$(least nodes4 2)")x the time"
echo "256 ports, against 16:                $(ratio "$(rate ports16)" "$(rate ports256)")x the time per cell"
