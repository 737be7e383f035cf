#!/bin/bash
# Runs a study on a Ray cluster of its own, made of the job's nodes. From a checkout that every node
# sees, after `make install`:
#
#     sbatch --nodes 4 examples/slurm.sbatch sweep paper
#
# A job that is requeued resumes from the workspace. SQLite needs a disk with working locks for it.
#SBATCH --job-name=hubsweep
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=2
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

PATH="${HUBSWEEP_BIN:-$SLURM_SUBMIT_DIR/.venv/bin}:$PATH"
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export PATH RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0

mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
port=$((20000 + SLURM_JOB_ID % 10000))
address="${nodes[0]}:$port"

start_on() {
  srun --nodes=1 --ntasks=1 --nodelist="$1" --cpus-per-task="$SLURM_CPUS_PER_TASK" --overlap \
    ray start --block --disable-usage-stats --num-cpus="$SLURM_CPUS_PER_TASK" "${@:2}" >/dev/null &
}
trap 'kill $(jobs -p) 2>/dev/null; wait' EXIT

# This script runs on the first node, so the driver is on the head.
start_on "${nodes[0]}" --head --port="$port" --include-dashboard=false
head=$!
until ray health-check --address "$address" 2>/dev/null; do
  kill -0 "$head"
  sleep 1
done
for node in "${nodes[@]:1}"; do
  start_on "$node" --address="$address"
done

hubsweep "$@" --address "$address"
