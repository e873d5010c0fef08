"""Work for one process when an MPI launcher has started several. Nothing here imports MPI."""

import os

_RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK")


def is_first_rank() -> bool:
    """The other ranks must leave with status 0, or the launcher kills this one before it speaks."""
    return all(os.environ.get(name, "0") == "0" for name in _RANK_VARIABLES)


def work_alone() -> None:
    """Debian's h5py starts MPI under a launcher, which would wait for the ranks that have left."""
    os.environ["MPI4PY_RC_INITIALIZE"] = "false"
