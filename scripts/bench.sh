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
	hops=$(grep -o '"hops": *[0-9]*' "$work/result" | tr -dc 0-9 || true)
	awk -v hops="$hops" '{ print hops / ($1 + $2), $1 + $2, $3, $4 / 1024 }' "$work/time" >>"$work/$name.runs"
}
peer() { "${@:2}" | sed 's/.*hops\/s=//' >>"$work/$1.runs"; }
rate() { sort -gr "$work/$1.runs" | awk 'NR == 1 { print $1 }'; }
least() { sort -g -k"$2" "$work/$1.runs" | awk -v column="$2" 'NR == 1 { print $column }'; }
ratio() { awk -v a="$1" -v b="$2" 'BEGIN { printf "%.2f", a / b }'; }

# The twins of some workloads: the same cells, with one thing taken away.
sed '/^queues/d' classes.toml >"$work/fifo.toml"
sed 's/^queues.*/queues = [{ class = "high", limit = 20 }, { class = "low", priority = 2 }]/' classes.toml >"$work/limits.toml"
sed '/^rate/d' slowlink.toml >"$work/fastlink.toml"
sed '/^packet/d' packets.toml >"$work/cells.toml"
sed 's/"b:1", "a:2"/"a:2", "b:1"/' twoway.toml >"$work/oneway.toml"

workloads=(mux16 voicevideo tandem4 switch16)
for _ in $(seq "$rounds"); do
	for w in "${workloads[@]}"; do
		measure "$w" "$w.toml" --replications 30
		peer "$w.c" "$work/baseline" "$w" 20000000
	done
	[ ! -x "$work/ns3" ] || peer ns3 "$work/ns3" 10000000
	measure one-worker tandem4.toml --replications 40
	measure two-workers tandem4.toml --replications 40 --workers 2
	for n in 4 40; do measure "nodes$n" tandem.toml --set "n=$n" --slots 1000000 --replications 6; done
	for n in 16 160; do measure "sources$n" sources.toml --set "n=$n"; done
	measure ports16 ports.toml --set n=16
	measure ports256 ports.toml --set n=256 --slots 62500
	for w in classes switch32x8 packets slowlink; do measure "$w" "$w.toml"; done
	for w in fifo limits fastlink cells; do measure "$w" "$work/$w.toml"; done
	measure packets1 packets.toml --set ports=1 --replications 30
	measure cells1 "$work/cells.toml" --set ports=1 --replications 30
	for load in 0.8 0.001; do
		measure "twoway$load" twoway.toml --set "load=$load" --replications 3
		measure "oneway$load" "$work/oneway.toml" --set "load=$load" --replications 3
	done
done
for p in 0.6 0.001; do measure "leafspine$p" leafspine.toml --set "p=$p"; done
measure nodes1000 tandem.toml --set n=1000
measure nodes10000 tandem.toml --set n=10000 --slots 2000 --replications 1 --format table

printf '%-12s %14s %14s %8s %6s %16s\n' workload 'atmsim hops/s' 'C hops/s' ratio MB 'MB at 10x slots'
for w in "${workloads[@]}"; do
	measure "$w.long" "$w.toml" --slots 20000000 --replications 3
	printf '%-12s %14.3g %14.3g %8s %6.0f %16.0f\n' "$w" "$(rate "$w")" "$(rate "$w.c")" \
		"$(ratio "$(rate "$w")" "$(rate "$w.c")")" "$(least "$w" 4)" "$(least "$w.long" 4)"
done
echo
line() { printf '%-58s %8s %s\n' "$@"; }
cost() { line "$1" "$(ratio "$(rate "$3")" "$(rate "$2")")" "x the time per hop"; }
for w in classes switch32x8 packets; do line "$w" "$(ratio "$(rate "$w")" 1e6)" "million hops/s"; done
[ ! -x "$work/ns3" ] || line "mux16, against ns-3" "$(ratio "$(rate mux16)" "$(rate ns3)")" "x the speed"
line "switch32x8, against the C loop on switch16" "$(ratio "$(rate switch32x8)" "$(rate switch16.c)")" "x the speed"
line "two workers, against one" "$(ratio "$(least one-worker 3)" "$(least two-workers 3)")" "x the speed"
cost "160 sources, against 16" sources160 sources16
cost "40 nodes, against 4" nodes40 nodes4
cost "256 ports, against 16" ports256 ports16
cost "two priorities, against FIFO" classes fifo
cost "two priorities and a limit, against FIFO" limits fifo
cost "a link of rate 1/4, against 1" slowlink fastlink
cost "8-cell packets at 16 ports, against single cells" packets cells
cost "8-cell packets at one port, against single cells" packets1 cells1
for load in 0.8 0.001; do cost "both ways at load $load, against one way" "twoway$load" "oneway$load"; done
for p in 0.6 0.001; do line "16 leaves at load $p, by default" "$(least "leafspine$p" 2)" "CPU seconds"; done
line "1,000 nodes, by default" "$(least nodes1000 2)" "CPU seconds"
line "10,000 nodes and as many flows, one replication" "$(ratio "$(least nodes10000 4)" 1)" MB
echo
echo "a hundred times the copies at the same load, as a ratio of the time per cell:"
go test ../../sim -run '^$' -bench Copies -benchtime "${rounds}x" | awk '/^Benchmark/ { sub(/BenchmarkCopies./, "  "); sub(/-[0-9]+[ \t]/, " "); print "  " $1, $(NF - 1) }'
