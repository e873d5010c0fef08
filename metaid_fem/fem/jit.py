"""Compile forms in a cache that concurrent and killed jobs cannot spoil."""

import contextlib
import fcntl
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dolfinx
from mpi4py import MPI

from .parallel import together


def compile_form(form: Any, comm: MPI.Comm) -> Any:
    with contextlib.ExitStack() as stack:
        with together(comm):
            folder = stack.enter_context(_own_cache()) if comm.rank == 0 else None
        return dolfinx.fem.form(form, jit_options={"cache_dir": comm.bcast(folder)})


@contextlib.contextmanager
def _own_cache() -> Iterator[Path]:
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    folder = home / "metaid-fem" / f"jit-{dolfinx.__version__}-{sys.implementation.cache_tag}"
    with contextlib.ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            fcntl.flock(stack.enter_context((folder / "lock").open("w")), fcntl.LOCK_EX)
        except OSError:
            # A read-only home, or a file system without locks: compile afresh.
            folder = Path(tempfile.mkdtemp(prefix="metaid-jit-"))
        # FFCx takes a source file without its marker for a compilation under way, and waits.
        # Under the lock, it can only be the remains of a killed one.
        for source in folder.glob("*.c"):
            if not source.with_suffix(".c.cached").exists():
                source.unlink()
        yield folder
