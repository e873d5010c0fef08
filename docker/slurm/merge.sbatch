#!/bin/bash
# Merge the rows of sweep.sbatch into one table and figure. Give it the same arguments.
#SBATCH --job-name=metaid-merge
#SBATCH --ntasks=1
#SBATCH --time=00:10:00
set -euo pipefail
source docker/slurm/launch.sh

parts=(results/sweep/kappa-*)
launch python demos/ex2d.py "$@" --kappa "${parts[@]##*-}" --merge "${parts[@]}" --out results/sweep
