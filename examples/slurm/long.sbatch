#!/bin/bash
# Solves one model over as many jobs as it takes, and writes the answer to NAME.json:
#
#     sbatch --cpus-per-task=32 long.sbatch model.imt NAME [flags of solve]
#
# With --ntasks above 1 the tasks are MPI ranks, which needs a build with the feature `mpi`.
#
# `B:` sends the warning to this shell, which would otherwise not hear it. It may come a minute early.
#SBATCH --signal=B:USR1@120
#SBATCH --job-name=longeron
#SBATCH --time=24:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

model=${1:?a model} name=${2:?a name for the checkpoint and the answer}
command=("${LONGERON:-longeron}" solve "$model" --checkpoint "$name.checkpoint" --json "${@:3}")
if ((${SLURM_NTASKS:-1} > 1)); then
    command=(srun --cpus-per-task "${SLURM_CPUS_PER_TASK:-1}" "${command[@]}" --mpi on)
fi

# The shell runs a trap only between commands, so the solver goes to the background.
"${command[@]}" >"$name.partial.json" &
solver=$! signal=none
trap 'signal=USR1; kill -USR1 "$solver" || true' USR1
# At pre-emption or `scancel`, Slurm signals the solver too, and itself decides whether to requeue.
trap 'signal=TERM' TERM
while kill -0 "$solver" 2>/dev/null; do
    wait "$solver" || true
done
wait "$solver"

if [[ $signal == none ]] || ! grep -qE '^\{"status":"(feasible|unknown)"' -- "$name.partial.json"; then
    mv -- "$name.partial.json" "$name.json"
elif [[ $signal == USR1 ]]; then
    # A job that reaches its time limit is not requeued unasked.
    scontrol requeue "$SLURM_JOB_ID"
fi
