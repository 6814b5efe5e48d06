#!/bin/bash
# Solves a folder of models in shards, one for each task of an array:
#
#     sbatch --array=0-15 array.sbatch 16 models results --time-limit 600
#     longeron compare results
#
# The number of shards is an argument, so that `--array=3,7` runs just those again. A task that is requeued or
# submitted again skips the models that it has done.
#SBATCH --job-name=longeron-batch
#SBATCH --cpus-per-task=1
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

shards=${1:?the number of shards} models=${2:?a folder of models} results=${3:?a folder for the results}
shard=$((SLURM_ARRAY_TASK_ID))
mkdir -p -- "$results"
exec "${LONGERON:-longeron}" batch "$models" --shard "$shard/$shards" --output "$results/$((shard % shards)).jsonl" "${@:4}"
