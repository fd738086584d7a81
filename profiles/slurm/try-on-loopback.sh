#!/usr/bin/env bash
# Run the smoke scale locally and through a one-node Slurm, and compare the tables bit for bit.
#
# It needs root, Debian's slurm-wlm, munge and iproute2, and snobm[slurm] on the PATH. Its daemons live in namespaces of
# their own with only a loopback interface, so they meet no other Slurm, and they end when the script does.
set -euo pipefail

if [ "${1:-}" != --inside ]; then
    scratch=$(mktemp -d)
    unshare --net --mount --pid --fork --kill-child --mount-proc "$0" --inside "$scratch" ||
        { echo "Failed. The logs are in $scratch." >&2; exit 1; }
    rm -rf "$scratch"
    exit
fi

cd "$2"
chmod 755 .
mkdir etc state spool
ip link set lo up
# glibc resolves no name for IPv4 unless there is an address besides 127.0.0.1.
ip address add 127.0.0.2/8 dev lo
node=$(hostname -s)
cat >etc/slurm.conf <<CONF
ClusterName=loopback
SlurmctldHost=$node(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$PWD/munge.socket
StateSaveLocation=$PWD/state
SlurmdSpoolDir=$PWD/spool
SlurmctldPidFile=$PWD/slurmctld.pid
SlurmdPidFile=$PWD/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=$node NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=16000
PartitionName=all Nodes=$node Default=YES State=UP
CONF
mount --bind etc /etc/slurm

(umask 077 && head -c 1024 /dev/urandom >munge.key)
munged --foreground --force --key-file="$PWD/munge.key" --socket="$PWD/munge.socket" --pid-file="$PWD/munge.pid" \
    --seed-file="$PWD/munge.seed" 2>munged.log &
sleep 1
slurmctld -D 2>slurmctld.log &
slurmd -D 2>slurmd.log &
trap 'kill $(jobs -p)' EXIT
timeout 60 bash -c 'until [ "$(sinfo -h -o %T 2>/dev/null)" = idle ]; do sleep 1; done'

snobm reproduce local --scale smoke >local.log 2>&1
# This Slurm keeps no accounts, so jobs are watched with squeue.
snobm reproduce cluster --scale smoke --workflow-profile profiles/slurm --slurm-no-account \
    --slurm-status-command squeue --slurm-init-seconds-before-status-checks 5 >cluster.log 2>&1
diff -r local/reports/tables cluster/reports/tables
echo "Slurm ran $(grep -c 'has been submitted' cluster.log) jobs, and its tables are the local ones, bit for bit."
