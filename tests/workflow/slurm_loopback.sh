#!/usr/bin/env bash
# Run the smoke config through a real one-node SLURM, and check that it equals a local run.
#
# Opt-in; run it as root from anywhere, after `make env`. On Debian it needs:
#   apt-get install slurmctld slurmd slurm-client munge iproute2
# The cluster lives in namespaces of its own. Its only network is loopback, its /etc/slurm hides
# the machine's without changing it, and its daemons end with this script.
set -euo pipefail

root=$(cd "$(dirname "$0")/../.." && pwd)
export PATH=$root/.venv/bin:$PATH:/usr/sbin

if [[ ${1:-} != --inside ]]; then
    [[ $EUID == 0 ]] || { echo "Run this as root: it starts SLURM's daemons." >&2; exit 1; }
    for tool in slurmctld slurmd sbatch munged mungekey ip unshare snakemake; do
        command -v $tool > /dev/null || { echo "$tool is missing: see the top of $0" >&2; exit 1; }
    done
    exec unshare --net --uts --mount --pid --mount-proc --fork --kill-child bash "$0" --inside
fi

work=$(mktemp -d)
echo "Working in $work"
chmod 755 "$work"
mkdir "$work"/{etc,state,spool,local,cluster}
for run in local cluster; do cp -r "$root/examples" "$work/$run"; done  # the smoke config names one
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # SLURM resolves no name while 127.0.0.1 is the only address
# The executor plugin clears SLURM_CONF, so the file must be at its default path.
mount --bind "$work/etc" /etc/slurm
cat > /etc/slurm/slurm.conf << CONF
ClusterName=loopback
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$work/munge.socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
MinJobAge=3600
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
SlurmctldLogFile=$work/slurmctld.log
SlurmdLogFile=$work/slurmd.log
NodeName=localhost NodeAddr=127.0.0.1 CPUs=$(getconf _NPROCESSORS_ONLN) RealMemory=8000
PartitionName=main Nodes=localhost Default=YES
CONF
mungekey --keyfile "$work/munge.key"
munged --key-file "$work/munge.key" --socket "$work/munge.socket" --pid-file "$work/munge.pid" \
    --log-file "$work/munge.log" --seed-file "$work/munge.seed"
slurmctld
slurmd
timeout 60 srun true

smoke=(--snakefile "$root/Snakefile" --configfile "$root/workflow/configs/smoke.yaml")
# This SLURM enforces no limit on memory, so each job's processes are watched instead.
(cd "$work/cluster" && python "$root/tests/workflow/watch_jobs.py" snakemake "${smoke[@]}" \
    --profile "$root/workflow/profiles/slurm" \
    --slurm-status-command squeue --slurm-init-seconds-before-status-checks 5)
completed=$(squeue --noheader --states COMPLETED --format %k | grep -c rule_sample)
batches=$(find "$work/cluster/results/smoke/batches" -name '*.json.gz' | wc -l)
[[ $completed -ge $batches ]] || { echo "SLURM ran $completed of $batches batches." >&2; exit 1; }
(cd "$work/local" && snakemake "${smoke[@]}" --cores all)

python "$root/tests/workflow/same_tables.py" "$work"/{local,cluster}/results/smoke
echo "SLURM ran all $batches sampling jobs, and the tables equal those of the local run."
rm -r "$work"
