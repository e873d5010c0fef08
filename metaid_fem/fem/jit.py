"""Compile forms and C kernels in a cache that concurrent and killed jobs cannot damage."""

import contextlib
import ctypes
import fcntl
import hashlib
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dolfinx
from mpi4py import MPI

from ..core.files import replacing
from .parallel import together

# Nothing here names a processor, since the nodes of a cluster share the cache.
C_FLAGS = ["-O3", "-fopenmp-simd", "-fno-trapping-math", "-shared", "-fPIC"]


def compile_form(form: Any, comm: MPI.Comm) -> Any:
    with contextlib.ExitStack() as stack:
        with together(comm):
            folder = stack.enter_context(_locked_cache()) if comm.rank == 0 else None
        return dolfinx.fem.form(form, jit_options={"cache_dir": comm.bcast(folder)})


def load_library(source: Path, **macros: int) -> ctypes.CDLL:
    """The first process that needs the library compiles it. Any failure is an OSError."""
    command = [*(os.environ.get("CC") or "cc").split(), *C_FLAGS]
    command += [f"-D{name}={value}" for name, value in macros.items()]
    key = hashlib.sha256(source.read_bytes() + repr((command, platform.machine())).encode())
    with _locked_cache() as folder:
        library = folder / f"{source.stem}-{key.hexdigest()[:16]}.so"
        if not library.exists():
            with replacing(library) as scratch:
                done = subprocess.run([*command, source, "-o", scratch], capture_output=True)
                if done.returncode:
                    complaint = done.stderr.decode(errors="replace")[:200]
                    raise OSError(f"{command[0]}: {complaint or 'failed'}")
        return ctypes.CDLL(str(library))


@contextlib.contextmanager
def _locked_cache() -> Iterator[Path]:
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
