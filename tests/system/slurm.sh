#!/usr/bin/env bash
# Run the quick study through a one-node Slurm that listens on loopback alone, with each job in
# paralleldg.sif. Needs root, Apptainer, and Debian's slurm-wlm and munge.
set -euo pipefail
checkout=$PWD
scratch=$(mktemp -d)
chmod 755 "$scratch"
trap 'kill $(jobs -p) 2>/dev/null; wait; rm -rf "$scratch"' EXIT
mkdir "$scratch"/{bin,state,spool,study}
node=$(hostname -s)

export SLURM_CONF=$scratch/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=check
SlurmctldHost=$node(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthInfo=socket=$scratch/munge.socket
SlurmUser=root
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MinJobAge=3600
NodeName=$node NodeHostname=localhost NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=16000
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF

# Snakemake clears SLURM_* inside a job, so each client is given this configuration again.
for client in sacct sacctmgr sbatch scancel scontrol sinfo squeue srun; do
    printf '#!/bin/sh\nSLURM_CONF=%s exec %s "$@"\n' "$SLURM_CONF" "$(command -v $client)" >"$scratch/bin/$client"
done
chmod +x "$scratch"/bin/*
PATH=$scratch/bin:$PATH

mungekey --create --keyfile "$scratch/munge.key"
munged --foreground --force --socket "$scratch/munge.socket" --key-file "$scratch/munge.key" \
    --pid-file "$scratch/munge.pid" --seed-file "$scratch/munge.seed" 2>"$scratch/munge.log" &
sleep 1
slurmctld -D 2>"$scratch/slurmctld.log" &
slurmd -D -N "$node" 2>"$scratch/slurmd.log" &
for _ in $(seq 30); do
    sinfo --noheader --states idle 2>/dev/null | grep -q idle && break
    sleep 1
done
sinfo --noheader --states idle | grep idle || { tail "$scratch"/*.log; exit 1; }

# This Slurm keeps no accounts, so the status comes from squeue.
cd "$scratch/study"
paralleldg study quick --slurm --slurm-status-command squeue --slurm-no-account \
    --slurm-init-seconds-before-status-checks 3 \
    --use-singularity --config container="$checkout/paralleldg.sif" || {
    tail -n 20 "$scratch"/*.log $(find .snakemake/slurm_logs -name '*.log')
    exit 1
}
python "$checkout/tests/support/tables.py" "$checkout/results/output/quick" results/output/quick
if tail -n +2 results/output/quick/jobs.csv | grep -v paralleldg.sif; then
    echo "Those jobs did not run in the image." >&2
    exit 1
fi
