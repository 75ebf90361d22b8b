#!/usr/bin/env bash
# A sample batch script. It has NOT been run on a cluster: adapt the sizes and modules to yours.
#   sbatch scripts/slurm.sh prm/paper/beat-ellipsoid-full.prm
# Submit it again to continue from the last checkpoint.
#SBATCH --job-name=dualbeat
#SBATCH --ntasks=128
#SBATCH --time=04:00:00
# A checkpoint five minutes before the time limit; the SIGTERM at the limit asks for another.
#SBATCH --signal=USR1@300
set -euo pipefail

export OPENBLAS_NUM_THREADS=1
output=output/$(basename "$1" .prm)
start=()
if compgen -G "$output/checkpoints/[0-9]*" >/dev/null; then
  start=(--resume)
elif [[ ! -e $output/summary.json ]]; then
  start=(--overwrite) # whatever is there comes from a job that died before its first checkpoint
fi
srun build/dualbeat "$1" --set "Output/Directory=$output" "${start[@]}"

# A whole test of the paper instead, with --ntasks=2048 and a rank per substructure:
#   postprocess/study.py weak --full --launcher "srun --ntasks {ranks}"
