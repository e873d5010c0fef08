"""Let a library read files in a process of its own, where a damaged one cannot take us along."""

import atexit
import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any, TypeVar

import psutil

from ..core.errors import InputError, MetaidError, TooLargeError
from ..core.memory import available_memory

T = TypeVar("T")
# A sound file takes a fraction of this processor time. It ends a reader that runs in circles.
SECONDS, BYTES_PER_SECOND = 8, 500_000
# A reader that sleeps for so many seconds waits for data that a file does not have.
PATIENCE = 15
# With these a library would try to join our MPI job.
_LAUNCHERS = ("OMPI_", "PMI", "PRTE_", "MPI_", "HYDRA_")


class _Child:
    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory()
        env = {key: text for key, text in os.environ.items() if not key.startswith(_LAUNCHERS)}
        env |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "TMPDIR": self._folder.name}
        env["PYTHONPATH"] = os.pathsep.join([str(Path(__file__).parents[2]), *sys.path])
        self._pipe, child_end = Pipe()
        with child_end:
            code = f"from {__name__} import _serve; _serve({child_end.fileno()})"
            self._process = psutil.Popen(
                [sys.executable, "-P", "-c", code],
                pass_fds=[child_end.fileno()],
                env=env,
                **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL),
            )

    def ask(self, *request: Any) -> tuple[Any, Exception | None]:
        """The result or the error of a call. EOFError if there will be neither."""
        self._pipe.send(request)
        asleep = 0
        while not self._pipe.poll(1):
            asleep = asleep + 1 if self._process.status() == psutil.STATUS_SLEEPING else 0
            if asleep >= PATIENCE:
                raise EOFError
        return self._pipe.recv()

    def end(self) -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            self._process.kill()
        self._process.wait()
        self._pipe.close()
        self._folder.cleanup()


_idle: list[_Child] = []
_lock = threading.Lock()


@atexit.register
def end_idle() -> None:
    while _idle:
        _idle.pop().end()


def in_isolation(
    read: Callable[..., T], *arguments: Any, size: int, damaged: str, again: bool = False
) -> T:
    """`read(*arguments)` on `size` bytes. Any failure but a MetaidError is called `damaged`.

    With `again` the process stays for the next call, with what it has imported and opened.
    """
    with _lock:
        child = _idle.pop() if _idle else _Child()
    keep = False
    try:
        result, error = child.ask(read, arguments, SECONDS + size / BYTES_PER_SECOND, os.getcwd())
        keep = again
    except (EOFError, OSError, psutil.NoSuchProcess):
        raise InputError(damaged) from None
    finally:
        (_idle.append if keep else _Child.end)(child)
    if isinstance(error, MemoryError):
        raise TooLargeError(f"{damaged} If it is sound, it is too large for this machine's memory.")
    if isinstance(error, MetaidError):
        raise error
    if error is not None:
        raise InputError(damaged, cause=str(error))
    return result


def _serve(descriptor: int) -> None:
    import resource

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Shared libraries take address space and no memory.
    memory = available_memory() + psutil.Process().memory_info().vms + 2**31
    for kind, limit in ((resource.RLIMIT_AS, memory), (resource.RLIMIT_CORE, 0)):
        hard = resource.getrlimit(kind)[1]
        resource.setrlimit(kind, (limit if hard < 0 else min(limit, hard), hard))
    pipe = Connection(descriptor)
    while True:
        read, arguments, seconds, folder = pipe.recv()
        os.chdir(folder)
        # Its signal ends this process, also within a library.
        signal.setitimer(signal.ITIMER_PROF, seconds)
        try:
            pipe.send((read(*arguments), None))
        except (MetaidError, MemoryError) as error:
            pipe.send((None, error if isinstance(error, MetaidError) else MemoryError()))
        except Exception as error:
            pipe.send((None, RuntimeError(repr(error))))
