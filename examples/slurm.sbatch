#!/bin/bash
# Runs a study on a Ray cluster of its own, made of the job's nodes. From a checkout that every node
# sees, after `make install`:
#
#     sbatch --nodes 4 examples/slurm.sbatch sweep paper
#
# SQLite needs a local disk, so the workspace lies on the first node while the job runs. It is copied
# to runs-JOB_ID when the job ends or is requeued, and a requeued job resumes from there. Meanwhile
# the journals, which hold all results, are backed up there every HUBSWEEP_BACKUP_EVERY seconds (300).
# A --workspace among the arguments is used as it is.
#SBATCH --job-name=hubsweep
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=2
#SBATCH --mem-per-cpu=2G
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

PATH="${HUBSWEEP_BIN:-$SLURM_SUBMIT_DIR/.venv/bin}:$PATH"
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export PATH RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0
export XDG_CACHE_HOME="${XDG_CACHE_HOME:-$HOME/.cache}"

# The job's own folder and ports, so that other users' jobs can share the nodes.
own=$(mktemp -d /tmp/hub.XXXXXX)
port=$((20000 + 2 * (SLURM_JOB_ID % 5000)))
mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
address="${nodes[0]}:$port"
kept="$SLURM_SUBMIT_DIR/runs-$SLURM_JOB_ID"
# Ray cannot see a job's allowance. It gets three quarters for workers, and an eighth for objects.
bytes=$((${SLURM_MEM_PER_NODE:-$((SLURM_MEM_PER_CPU * SLURM_CPUS_PER_TASK))} * 1024 * 1024))

# Without that file in its home folder, Ray asks cloud metadata addresses where it runs.
on_node='mkdir -p -m 700 "$0" && test -O "$0" && echo {} > "$0/ray_bootstrap_config.yaml" || exit
  trap : TERM; HOME="$0" "$@"; [ -d "$0/runs" ] || rm -rf "$0"'

start_on() {
  srun --nodes=1 --ntasks=1 --nodelist="$1" --cpus-per-task="$SLURM_CPUS_PER_TASK" --overlap \
    bash -c "$on_node" "$own" \
    ray start --block --disable-usage-stats --temp-dir="$own" --num-cpus="$SLURM_CPUS_PER_TASK" \
    --memory=$((bytes * 3 / 4)) --object-store-memory=$((bytes / 8)) \
    --dashboard-agent-listen-port=0 --min-worker-port=0 --max-worker-port=0 "${@:2}" >/dev/null &
}

# A plain copy of a database that is being written would be damaged.
backup='import sqlite3, sys
sqlite3.connect(sys.argv[1], timeout=60).backup(sqlite3.connect(sys.argv[2]))'

back_up() {
  for journal in "$own"/runs/*/journal.db; do
    [ -f "$journal" ] || continue
    copy="$kept/${journal#"$own/runs/"}"
    rm -f "$own"/backup.db*
    python -c "$backup" "$journal" "$own/backup.db" && mkdir -p "${copy%/*}" &&
      cp "$own/backup.db" "$copy.new" && rm -f "$copy-wal" "$copy-shm" && mv "$copy.new" "$copy" ||
      echo "warning: $journal could not be backed up to $copy" >&2
  done
}

keep_backing_up() {
  trap 'kill $! 2>/dev/null; exit' TERM
  while sleep "${HUBSWEEP_BACKUP_EVERY:-300}" & wait $!; do back_up; done
}

# At every moment, the last whole copy is either $kept or $kept.old.
copy_back() {
  rm -rf "$kept.new" && cp -a "$own/runs" "$kept.new" && rm -rf "$kept.old" &&
    { [ ! -d "$kept" ] || mv "$kept" "$kept.old"; } && mv "$kept.new" "$kept" && rm -rf "$kept.old"
}

finish() {
  kill "$backups" 2>/dev/null && wait "$backups" || true
  copied=true
  [ -z "$(ls -A "$own/runs")" ] || copy_back || copied=false
  kill $(jobs -p) 2>/dev/null || true
  wait
  if ! $copied; then
    echo "error: the results could not be copied to $kept. They are kept in $(hostname):$own/runs" >&2
    exit 1
  fi
  rm -rf "$own"
  srun --overlap rm -rf "$own" 2>/dev/null || true  # A job that is being cancelled may start no step.
}
if [ ! -d "$kept" ] && [ -d "$kept.old" ]; then mv "$kept.old" "$kept"; fi
if [ -d "$kept" ]; then cp -a "$kept" "$own/runs"; else mkdir "$own/runs"; fi
keep_backing_up &
backups=$!
trap finish EXIT
trap 'exit 143' TERM

# This script runs on the first node, so the driver is on the head.
start_on "${nodes[0]}" --head --port="$port" --ray-client-server-port=$((port + 1)) --include-dashboard=false
head=$!
until ray health-check --address "$address" 2>/dev/null; do
  kill -0 "$head"
  sleep 1
done
for node in "${nodes[@]:1}"; do
  start_on "$node" --address="$address"
done

RAY_TMPDIR="$own" hubsweep "$1" --workspace "$own/runs" "${@:2}" --address "$address"
