#!/bin/bash
# The paper's 2D sweep, one κ to an array task. From the top of the checkout:
#   job=$(sbatch --parsable docker/slurm/sweep.sbatch --paper)
#   sbatch --dependency="afterok:$job" docker/slurm/merge.sbatch --paper
# Arguments go to the demo. Submitted again, a task that has finished does nothing.
#SBATCH --job-name=metaid-sweep
#SBATCH --array=10,20,40,60,80,100,120,160,200
#SBATCH --nodes=1
#SBATCH --ntasks=8
#SBATCH --time=00:30:00
#SBATCH --signal=B:USR1@60
set -euo pipefail
source docker/slurm/launch.sh

kappa=$SLURM_ARRAY_TASK_ID
launch python demos/ex2d.py "$@" --kappa "$kappa" --out "results/sweep/kappa-$kappa"
! $stopped
