#!/bin/sh
# Lend nodes to a running cluster until it has no more work for them:
#
#     sbatch --nodes 8 --cpus-per-task 32 deploy/slurm/workers.sbatch
#
# `rutloc` must be on PATH, and RUTLOC_CLUSTER must be set. Slurm passes both on to the job.

#SBATCH --job-name=rutloc
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=8
#SBATCH --mem-per-cpu=2G
#SBATCH --time=04:00:00
#SBATCH --no-kill
#SBATCH --requeue

set -eu
: "${RUTLOC_CLUSTER:?Set RUTLOC_CLUSTER to the URL of the cluster}"

# One `rutloc worker` on each node, whose processes share each job's tables. The nodes are
# independent: one that fails or leaves must not end the others.
exec srun --cpus-per-task="$SLURM_CPUS_PER_TASK" --kill-on-bad-exit=0 --wait=0 --no-kill \
    rutloc worker --concurrency "$SLURM_CPUS_PER_TASK" \
    --wait-for-server 300 --exit-when-idle "${RUTLOC_IDLE_SECONDS:-600}"
