#!/bin/bash
# One MPI job: simulate a case, then identify from the recording. From the top of the checkout:
#   sbatch docker/slurm/simulate.sbatch demos/cases/rods.toml results/rods.xdmf
# Two minutes before the time limit it saves a checkpoint. Submit it again to go on.
#SBATCH --job-name=metaid
#SBATCH --nodes=1
#SBATCH --ntasks=8
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
set -euo pipefail
case_file=${1:?give a case file} recording=${2:?give the name of the recording}
source docker/slurm/launch.sh

launch python -m metaid_fem simulate "$case_file" --out "$recording" --resume
$stopped || launch python -m metaid_fem identify "$recording" --out "${recording%.*}-report"
