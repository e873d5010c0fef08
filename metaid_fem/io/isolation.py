"""Let a library read a file in a process of its own, where a damaged file cannot take us along."""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from ..core.errors import InputError, MetaidError
from ..core.memory import available_memory

T = TypeVar("T")
# A sound file takes a fraction of this processor time. It ends a reader that runs in circles.
SECONDS, BYTES_PER_SECOND = 8, 500_000
# With these a library would try to join our MPI job.
_LAUNCHERS = ("OMPI_", "PMI", "PRTE_", "MPI_", "HYDRA_")


def in_isolation(read: Callable[..., T], *arguments: Any, size: int, damaged: str) -> T:
    """`read(*arguments)` on `size` bytes. Any failure but a MetaidError is called `damaged`."""
    environment = {key: text for key, text in os.environ.items() if not key.startswith(_LAUNCHERS)}
    environment |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    environment["PYTHONPATH"] = os.pathsep.join([str(Path(__file__).parents[2]), *sys.path])
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "answer")
        limits = SECONDS + size // BYTES_PER_SECOND, available_memory()
        done = subprocess.run(
            [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve()"],
            input=pickle.dumps((read, arguments, limits, answer)),
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            # What a reader leaves behind when it crashes goes with this folder.
            env=environment | {"TMPDIR": folder},
        )
        if done.returncode == -signal.SIGINT:
            raise KeyboardInterrupt
        if done.returncode or not answer.is_file():
            raise InputError(damaged)
        result = pickle.loads(answer.read_bytes())
    if isinstance(result, MetaidError):
        raise result
    return result


def _serve() -> None:
    import resource

    import psutil

    read, arguments, (seconds, memory), answer = pickle.load(sys.stdin.buffer)
    # Shared libraries take address space and no memory.
    memory += psutil.Process().memory_info().vms + 2**31
    limits = {resource.RLIMIT_CPU: seconds, resource.RLIMIT_AS: memory, resource.RLIMIT_CORE: 0}
    for kind, limit in limits.items():
        hard = resource.getrlimit(kind)[1]
        resource.setrlimit(kind, (limit if hard < 0 else min(limit, hard),) * 2)
    try:
        result = read(*arguments)
    except MetaidError as error:
        result = error
    answer.write_bytes(pickle.dumps(result))
    os._exit(0)
