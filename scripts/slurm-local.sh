#!/usr/bin/env bash
# Starts and stops a private Slurm of two nodes on loopback, with no systemd and no cgroups.
#   eval "$(scripts/slurm-local.sh start)"    sets SLURM_CONF for sbatch and its kin
#   scripts/slurm-local.sh stop
# Needs Debian's slurmctld, slurmd, slurm-client, munge and iproute2; and libnss-wrapper where the
# host's name does not resolve to loopback, as in most containers.
# SLURM_LOCAL_DIR (absolute) holds its files; it listens on SLURM_LOCAL_PORT and the next two.
set -euo pipefail
PATH=$PATH:/usr/sbin
dir=${SLURM_LOCAL_DIR:-${TMPDIR:-/tmp}/atmsim-slurm}
port=${SLURM_LOCAL_PORT:-16817}
daemons=(n1 n2 slurmctld munged)
export SLURM_CONF=$dir/slurm.conf

fail() { echo "slurm-local: $*" >&2; exit 1; }
pid_of() { cat "$dir/$1.pid" 2>/dev/null || echo 0; }
# A process is ours only while its command line names this cluster's folder: an id may be reused.
ours() { grep -qaF -- "$dir/" "/proc/$1/cmdline" 2>/dev/null; }
gone() { ! ours "$1"; }
nodes_idle() { [ "$(sinfo -h -t idle -o %D 2>/dev/null)" = 2 ]; }
queue_empty() { [ -z "$(squeue -h 2>/dev/null)" ]; }

await() {
	for _ in $(seq 300); do
		"$@" && return
		sleep 0.1
	done
	return 1
}

launch() {
	setsid "${as_host[@]}" "${@:2}" </dev/null >"$dir/$1.out" 2>&1 &
	echo $! >"$dir/$1.pid"
}

stop() {
	if ours "$(pid_of slurmctld)"; then # a running job would outlive its slurmd
		scancel --partition=main 2>/dev/null || true
		await queue_empty || echo "slurm-local: jobs are still in the queue" >&2
	fi
	for daemon in "${daemons[@]}"; do
		pid=$(pid_of "$daemon")
		if ours "$pid"; then
			kill "$pid"
			await gone "$pid" || kill -9 "$pid"
		fi
		rm -f "$dir/$daemon.pid"
	done
}

configure() {
	local user
	user=$(id -un)
	cat >"$SLURM_CONF" <<-CONF
		ClusterName=local
		SlurmctldHost=$host($address)
		SlurmctldPort=$port
		CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
		SlurmUser=$user
		SlurmdUser=$user
		AuthInfo=socket=$dir/munge.sock,cred_expire=5
		StateSaveLocation=$dir/state
		SlurmdSpoolDir=$dir/spool-%n
		SlurmctldPidFile=$dir/slurmctld.pid
		SlurmdPidFile=$dir/%n.pid
		SlurmdLogFile=$dir/%n.log
		ProctrackType=proctrack/linuxproc
		SelectType=select/cons_tres
		SelectTypeParameters=CR_CPU
		SlurmdParameters=config_overrides
		SchedulerParameters=batch_sched_delay=0,sched_interval=1
		MailProg=/bin/true
		JobCompType=jobcomp/filetxt
		JobCompLoc=$dir/jobs.txt
		NodeName=n[1-2] NodeHostname=$host NodeAddr=$address Port=[$((port + 1))-$((port + 2))] CPUs=2 RealMemory=2048
		PartitionName=main Nodes=ALL Default=YES
	CONF
}

# The daemons bind to whatever the host's name resolves to, and must not face a network. Where
# that is not loopback, they alone are told that the host is called localhost.
choose_host() {
	host=$(hostname -s) as_host=(env)
	address=$(getent ahostsv4 "$(hostname)" | awk '{ print $1 }' | sort -u) || true
	[[ $address =~ ^127\.[0-9.]+$ ]] && return
	host=localhost address=127.0.0.1 as_host=(env LD_PRELOAD=libnss_wrapper.so NSS_WRAPPER_HOSTNAME=localhost)
	[ "$("${as_host[@]}" hostname 2>&1)" = localhost ] ||
		fail "the host's name does not resolve to one loopback address only: install libnss-wrapper, or see /etc/hosts"
}

listeners() { ss -Hltn "sport >= :$port and sport <= :$((port + 2))" | awk '{ print $4 }'; }

start() {
	choose_host
	for daemon in "${daemons[@]}"; do
		gone "$(pid_of "$daemon")" || fail "it is already running in $dir"
	done
	[ -z "$(listeners)" ] || fail "ports $port to $((port + 2)) are in use: set SLURM_LOCAL_PORT"
	if [ -e "$dir" ]; then
		[ -e "$dir/.slurm-local" ] || fail "$dir exists, and this script did not make it"
		rm -rf "$dir"
	fi
	umask 022
	mkdir -p "$dir"/{state,spool-n1,spool-n2}
	touch "$dir/.slurm-local"
	configure

	trap 'echo "slurm-local: it did not start:" >&2; tail -n 5 "$dir"/*.out >&2; stop' EXIT
	mungekey --create --keyfile="$dir/munge.key"
	launch munged munged -F --origin=127.0.0.1 --socket="$dir/munge.sock" --key-file="$dir/munge.key" \
		--pid-file="$dir/munged.pid" --seed-file="$dir/munge.seed"
	await test -S "$dir/munge.sock"
	launch slurmctld slurmctld -D -c -f "$SLURM_CONF"
	for node in n1 n2; do launch "$node" slurmd -D -N "$node" -f "$SLURM_CONF"; done
	await nodes_idle
	if listeners | grep -v '^127\.' >&2; then fail "a daemon listens beyond loopback"; fi
	trap - EXIT
	printf 'export SLURM_CONF=%q\n' "$SLURM_CONF"
}

case ${1:-} in
start | stop) "$1" ;;
*) echo "usage: $0 start|stop" >&2; exit 2 ;;
esac
