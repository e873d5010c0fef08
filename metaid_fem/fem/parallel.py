"""Moving values between ranks, and failing together."""

import contextlib
import os
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from ..core.arrays import Array
from ..core.errors import InputError, MetaidError, from_system
from ..core.memory import require_memory

T = TypeVar("T")
WORLD = MPI.COMM_WORLD
PATIENCE = 3.0


@contextlib.contextmanager
def together(comm: MPI.Comm) -> Iterator[None]:
    """If the block fails on any rank, raise the same error on all. It must not communicate."""
    failure: MetaidError | None = None
    try:
        yield
    except MetaidError as error:
        failure = error
    except OSError as error:
        failure = from_system(error)
    first = np.array(comm.size if failure is None else comm.rank)
    comm.Allreduce(MPI.IN_PLACE, first, MPI.MIN)
    if first < comm.size:
        kind, args, attributes = comm.bcast(
            failure and (type(failure), failure.args, vars(failure)), root=int(first)
        )
        if failure is None or first != comm.rank:
            failure = kind.__new__(kind, *args)
            vars(failure).update(attributes)
        raise failure


def on_root(comm: MPI.Comm, work: Callable[[], T]) -> T:
    """Do `work` on rank 0 and hand its result, or its error, to all."""
    with together(comm):
        value = work() if comm.rank == 0 else None
    return comm.bcast(value)


def reduced(comm: MPI.Comm, local: Any, op: MPI.Op = MPI.SUM) -> Array:
    total = np.array(local, dtype=float, order="C")
    comm.Allreduce(MPI.IN_PLACE, total, op)
    return total


def block(size: int, parts: int, part: int) -> range:
    """One of `parts` nearly equal stretches of range(size)."""
    return range(size * part // parts, size * (part + 1) // parts)


def require_shared_memory(comm: MPI.Comm, needed: float, job: str) -> None:
    """Refuse a job of `needed` bytes in all if this machine's part of it does not fit."""
    machine = comm.Split_type(MPI.COMM_TYPE_SHARED)
    fraction = machine.Get_size() / comm.size
    machine.Free()
    with together(comm):
        require_memory(needed * fraction, job, "Use a coarser mesh, or more nodes.")


class Gather:
    """`gather(values)` is all_values[indices], where the ranks' `values` make up all_values."""

    def __init__(self, comm: MPI.Comm, local_size: int, indices: Array) -> None:
        self._source = PETSc.Vec().createMPI((local_size, None), comm=comm)
        self._target = PETSc.Vec().createSeq(len(indices), comm=PETSc.COMM_SELF)
        wanted = PETSc.IS().createGeneral(indices.astype(PETSc.IntType), comm=PETSc.COMM_SELF)
        self._scatter = PETSc.Scatter().create(self._source, wanted, self._target, None)

    def __call__(self, values: Array) -> Array:
        self._source.array[:] = values
        self._scatter.scatter(self._source, self._target)
        return self._target.array_r.copy()

    def back(self, picked: Array, *, add: bool = False) -> Array:
        """Put values back where they were picked from. Places that no rank picks get zero."""
        self._target.array[:] = picked
        self._source.zeroEntries()
        self._scatter.scatter(self._target, self._source, add, mode=PETSc.ScatterMode.REVERSE)
        return self._source.array_r.copy()


def end_all_ranks(message: str) -> None:
    """Print `message` once. Return if every rank has failed; otherwise abort the others."""
    world = WORLD
    arrived = world.Ibarrier()
    # Higher ranks wait longer, so that the first of several failures is the only one printed.
    deadline = time.monotonic() + PATIENCE + min(world.rank, 8) / 2
    while not arrived.Test():
        if time.monotonic() > deadline:
            print(f"rank {world.rank}: {message}", file=sys.stderr, flush=True)
            world.Abort(1)
        time.sleep(0.01)
    if world.rank == 0:
        print(message, file=sys.stderr, flush=True)
    # The launcher kills all ranks when the first one exits, perhaps before rank 0 has spoken.
    world.Barrier()


def guard_against_hangs() -> None:
    """An uncaught exception on one rank would leave the others waiting for ever."""
    if WORLD.size > 1 and sys.excepthook is sys.__excepthook__:
        sys.excepthook = lambda *error: end_all_ranks("".join(traceback.format_exception(*error)))


def require_one_job() -> None:
    """Tasks that start without MPI's wiring would each do all the work, into the same files."""
    # A batch script has SLURM_NTASKS too, but only the tasks of `srun` have a step.
    counts = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"]
    counts += ["SLURM_NTASKS"] * ("SLURM_STEP_ID" in os.environ)
    tasks = next((os.environ[name] for name in counts if name in os.environ), "1")
    if WORLD.size == 1 and tasks.isdecimal() and int(tasks) > 1:
        raise InputError(
            f"{tasks} tasks were started, and MPI sees each as a job of one rank. Use `srun "
            "--mpi=pmix` or `--mpi=pmi2`, or the mpirun of the MPI that DOLFINx was built with. "
            "For one process inside an allocation, use `srun --ntasks=1`."
        )
