#!/usr/bin/env bash
# A throw-away SLURM for tests: one node on loopback, no systemd, cgroups or slurmdbd.
# Needs root and: apt-get install --no-install-recommends slurmctld slurmd slurm-client munge iproute2
#
#   local_slurm.sh start DIR    start; clients then need SLURM_CONF=DIR/slurm.conf
#   local_slurm.sh stop DIR     cancel its jobs, stop its daemons by pid (logs stay in DIR)
#
# LOCAL_SLURM_CPUS (8), LOCAL_SLURM_MEM_MB (16000), LOCAL_SLURM_PORT (16817; uses PORT+1 too).
# With LOCAL_SLURM_NODES=N there are N nodes, node1 and so on, and a login node. Each has a network namespace
# named after DIR's last part and itself, on a bridge that leads nowhere. Clients then run in the login node's.
# DIR must be short (it holds Unix sockets) and have no spaces.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin
die() { echo "local-slurm: $*" >&2; exit 1; }
[ $# -ge 2 ] || die "usage: $0 start DIR | stop DIR"
action=$1 dir=$(realpath -m "$2")
export SLURM_CONF=$dir/slurm.conf
nodes=$(seq -f node%g "${LOCAL_SLURM_NODES:-0}")
daemons="slurmctld munged"
for node in ${nodes:-localhost}; do daemons="slurmd-$node $daemons"; done

# on HOST CMD...
on() {
    local host=$1
    shift
    if [ -n "$nodes" ]; then ip netns exec "${dir##*/}-$host" "$@"; else "$@"; fi
}

# The login node is 10.0.0.100 on ib0, and node N is 10.0.0.N on eth0.
make_network() {
    local host node
    for host in login $nodes; do
        ip netns add "${dir##*/}-$host"
        on "$host" ip link set lo up
    done
    on login ip link add ib0 type bridge
    on login ip address add 10.0.0.100/24 dev ib0
    on login ip link set ib0 up
    for node in $nodes; do
        on login ip link add "$node" type veth peer name eth0 netns "${dir##*/}-$node"
        on login ip link set "$node" master ib0 up
        on "$node" ip address add "10.0.0.${node#node}/24" dev eth0
        on "$node" ip link set eth0 up
    done
    # Each host sees this as /etc/hosts.
    { echo "127.0.0.1 localhost"; echo "10.0.0.100 login"; for node in $nodes; do echo "10.0.0.${node#node} $node"; done; } >"$dir/hosts"
}

# daemon HOST CMD...: as `on`, and under that host's name
daemon() {
    local host=$1
    shift
    [ -n "$nodes" ] || { "$@"; return; }
    on "$host" unshare --uts --mount sh -c 'hostname "$1" && mount --bind "$2" /etc/hosts && shift 2 && exec "$@"' - "$host" "$dir/hosts" "$@"
}

# Print a daemon's pid, only if that process is alive and was started for this DIR.
pid_of() {
    local pid
    pid=$(cat "$dir/$1.pid" 2>/dev/null) && [ -n "$pid" ] || return 1
    grep -qaF -- "$dir/" "/proc/$pid/cmdline" 2>/dev/null || return 1
    [ "$(cat "/proc/$pid/comm" 2>/dev/null)" = "${1%-*}" ] && echo "$pid"
}

# wait_for SECONDS CMD...
wait_for() {
    local end=$((SECONDS + $1))
    shift
    until "$@"; do [ $SECONDS -lt $end ] || return 1; sleep 0.1; done
}
node_idle() { [ "$(on login timeout 2 sinfo -h -p debug -o %t 2>/dev/null)" = idle ]; }
no_jobs() { [ -z "$(on login timeout 2 squeue -h -a -o %i 2>/dev/null)" ]; }
gone() { ! pid_of "$1" >/dev/null; }
listening() { [ -n "$(on login ss -Hltn "sport = :$1")" ]; }

start() {
    local port=${LOCAL_SLURM_PORT:-16817} d p node controller='localhost(127.0.0.1)'
    [ "$(id -u)" = 0 ] || die "must run as root"
    # NoInAddrAny binds to whatever the host name resolves to, not to NodeAddr.
    [ "$(getent ahostsv4 "$(hostname)" | awk 'NR==1{print $1}')" = 127.0.0.1 ] ||
        die "$(hostname) must resolve to 127.0.0.1"
    for d in $daemons; do gone $d || die "already running in $dir"; done
    mkdir -p "$dir/state"
    [ -z "$nodes" ] || { make_network; controller='login(10.0.0.100)'; }
    for p in "$port" $((port + 1)); do ! listening "$p" || die "port $p is in use"; done
    chmod 755 "$dir"
    (umask 077; head -c 128 /dev/urandom >"$dir/munge.key")
    : >"$dir/plugstack.conf"
    # Precaution: keeps the cgroup/v2 plugin, which wants systemd, from being auto-selected.
    echo CgroupPlugin=cgroup/v1 >"$dir/cgroup.conf"
    cat >"$SLURM_CONF" <<CONF
ClusterName=local
SlurmctldHost=$controller
SlurmctldPort=$port
SlurmdPort=$((port + 1))
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$dir/munge.sock
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool-%n
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd-%n.pid
SlurmctldLogFile=$dir/slurmctld.log
SlurmdLogFile=$dir/slurmd-%n.log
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
NodeName=DEFAULT CPUs=${LOCAL_SLURM_CPUS:-8} RealMemory=${LOCAL_SLURM_MEM_MB:-16000}
$(for node in $nodes; do echo "NodeName=$node NodeAddr=10.0.0.${node#node}"; done)
$([ -n "$nodes" ] || echo NodeName=localhost NodeAddr=127.0.0.1)
PartitionName=debug Nodes=ALL Default=YES MaxTime=INFINITE State=UP
PartitionName=whole Nodes=ALL OverSubscribe=EXCLUSIVE Hidden=YES
PartitionName=short Nodes=ALL MaxTime=1
CONF
    trap stop EXIT
    munged --socket="$dir/munge.sock" --key-file="$dir/munge.key" --origin=127.0.0.1 \
        --pid-file="$dir/munged.pid" --log-file="$dir/munged.log" --seed-file="$dir/munged.seed"
    daemon login slurmctld -c -f "$SLURM_CONF"
    wait_for 10 listening "$port" || die "slurmctld did not start; see $dir/slurmctld.log"
    for node in ${nodes:-localhost}; do daemon "$node" slurmd -N "$node" -f "$SLURM_CONF"; done
    wait_for 30 node_idle || die "node did not come up; see $dir/slurmd-*.log"
    trap - EXIT
}

stop() {
    local d pid host
    if pid_of slurmctld >/dev/null; then
        on login timeout 10 scancel --user=root || true
        wait_for 20 no_jobs || echo "local-slurm: some jobs did not end" >&2
    fi
    for d in $daemons; do
        pid=$(pid_of $d) || continue
        kill "$pid"
        wait_for 10 gone $d || kill -KILL "$pid"
    done
    for host in ${nodes:+login $nodes}; do
        ip netns pids "${dir##*/}-$host" | xargs -r kill -KILL
        ip netns delete "${dir##*/}-$host"
    done
}

case $action in
    start) start ;;
    stop) stop ;;
    *) die "unknown action: $action" ;;
esac
