# `launch COMMAND...` runs a command on the job's ranks and passes the scheduler's warning on to it.
# Adapt the launcher here, or set METAID_LAUNCHER. The default serves one node; for more, give
# sbatch --nodes, and use one of these (or --mpi=pmi2; `srun --mpi=list` shows what your site has):
#   srun --mpi=pmix                                   with a module or conda environment
#   srun --mpi=pmix apptainer exec metaid-fem.sif     with the image
if [ -z "${METAID_LAUNCHER:-}" ] && [ "${SLURM_JOB_NUM_NODES:-1}" -gt 1 ]; then
    echo "This job has several nodes, and ./run mpirun serves one. Set METAID_LAUNCHER." >&2
    exit 2
fi
launcher=${METAID_LAUNCHER:-./run mpirun -n $SLURM_NTASKS}
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
stopped=false

launch() {
    local child status waiting=true
    $launcher "$@" &
    child=$!
    trap 'stopped=true waiting=true; kill -USR1 "$child" || true' USR1 TERM
    # A signal ends `wait`, not the command.
    while $waiting; do
        waiting=false
        wait "$child" && status=0 || status=$?
    done
    trap - USR1 TERM
    return "$status"
}
