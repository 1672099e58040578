#!/usr/bin/env bash
# A throw-away single-node SLURM for tests: loopback, no systemd, cgroups or slurmdbd.
# Needs root and: apt-get install --no-install-recommends slurmctld slurmd slurm-client munge iproute2
#
#   local_slurm.sh start DIR    start; clients then need SLURM_CONF=DIR/slurm.conf
#   local_slurm.sh stop DIR     cancel its jobs, stop its daemons by pid (logs stay in DIR)
#
# LOCAL_SLURM_CPUS (8), LOCAL_SLURM_MEM_MB (16000), LOCAL_SLURM_PORT (16817; uses PORT+1 too).
# DIR must be short (it holds Unix sockets) and have no spaces.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin
die() { echo "local-slurm: $*" >&2; exit 1; }
[ $# -ge 2 ] || die "usage: $0 start DIR | stop DIR"
action=$1 dir=$(realpath -m "$2")
export SLURM_CONF=$dir/slurm.conf

# Print a daemon's pid, only if that process is alive and was started for this DIR.
pid_of() {
    local pid
    pid=$(cat "$dir/$1.pid" 2>/dev/null) && [ -n "$pid" ] || return 1
    grep -qaF -- "$dir/" "/proc/$pid/cmdline" 2>/dev/null || return 1
    [ "$(cat "/proc/$pid/comm" 2>/dev/null)" = "$1" ] && echo "$pid"
}

# wait_for SECONDS CMD...
wait_for() {
    local end=$((SECONDS + $1))
    shift
    until "$@"; do [ $SECONDS -lt $end ] || return 1; sleep 0.1; done
}
node_idle() { [ "$(timeout 2 sinfo -h -o %t 2>/dev/null)" = idle ]; }
no_jobs() { [ -z "$(timeout 2 squeue -h -o %i 2>/dev/null)" ]; }
gone() { ! pid_of "$1" >/dev/null; }
listening() { [ -n "$(ss -Hltn "sport = :$1")" ]; }

start() {
    local port=${LOCAL_SLURM_PORT:-16817} d p
    [ "$(id -u)" = 0 ] || die "must run as root"
    # NoInAddrAny binds to whatever the host name resolves to, not to NodeAddr.
    [ "$(getent ahostsv4 "$(hostname)" | awk 'NR==1{print $1}')" = 127.0.0.1 ] ||
        die "$(hostname) must resolve to 127.0.0.1"
    for d in munged slurmctld slurmd; do gone $d || die "already running in $dir"; done
    for p in "$port" $((port + 1)); do ! listening "$p" || die "port $p is in use"; done
    mkdir -p "$dir/state" "$dir/spool"
    chmod 755 "$dir"
    (umask 077; head -c 128 /dev/urandom >"$dir/munge.key")
    : >"$dir/plugstack.conf"
    # Precaution: keeps the cgroup/v2 plugin, which wants systemd, from being auto-selected.
    echo CgroupPlugin=cgroup/v1 >"$dir/cgroup.conf"
    cat >"$SLURM_CONF" <<CONF
ClusterName=local
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=$port
SlurmdPort=$((port + 1))
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$dir/munge.sock
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd.pid
SlurmctldLogFile=$dir/slurmctld.log
SlurmdLogFile=$dir/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
AccountingStorageType=accounting_storage/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0
KillWait=2
MinJobAge=300
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=${LOCAL_SLURM_CPUS:-8} RealMemory=${LOCAL_SLURM_MEM_MB:-16000}
PartitionName=debug Nodes=localhost Default=YES MaxTime=INFINITE State=UP
CONF
    trap stop EXIT
    munged --socket="$dir/munge.sock" --key-file="$dir/munge.key" --origin=127.0.0.1 \
        --pid-file="$dir/munged.pid" --log-file="$dir/munged.log" --seed-file="$dir/munged.seed"
    slurmctld -c -f "$SLURM_CONF"
    wait_for 10 listening "$port" || die "slurmctld did not start; see $dir/slurmctld.log"
    slurmd -N localhost -f "$SLURM_CONF"
    wait_for 30 node_idle || die "node did not come up; see $dir/slurmd.log"
    trap - EXIT
}

stop() {
    local d pid
    if pid_of slurmctld >/dev/null; then
        timeout 10 scancel --partition=debug || true
        wait_for 20 no_jobs || echo "local-slurm: some jobs did not end" >&2
    fi
    for d in slurmd slurmctld munged; do
        pid=$(pid_of $d) || continue
        kill "$pid"
        wait_for 10 gone $d || kill -KILL "$pid"
    done
}

case $action in
    start) start ;;
    stop) stop ;;
    *) die "unknown action: $action" ;;
esac
