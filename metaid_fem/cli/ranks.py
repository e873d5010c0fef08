"""Running a command on all MPI ranks: one message for an error, and stopping on request."""

import contextlib
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from ..core.errors import MetaidError, MetaidWarning, MissingStackError


def run_on_all_ranks(program: str, work: Callable[[], None]) -> int:
    """The exit status of `work`, which is 2 for an error raised on purpose."""
    try:
        from ..fem.parallel import end_all_ranks, guard_against_hangs, require_one_job
    except MissingStackError as error:
        print(f"{program}: error: {error}", file=sys.stderr)
        return 2
    guard_against_hangs()
    # PETSc's handler would abort the job when the reader of our output closes the pipe.
    signal.signal(signal.SIGPIPE, signal.SIG_IGN)
    with warnings.catch_warnings():
        warnings.simplefilter("always", MetaidWarning)
        warnings.showwarning = _show_warning
        try:
            require_one_job()
            work()
        except MetaidError as error:
            end_all_ranks(f"{program}: error: {error}")
            return 2
        except KeyboardInterrupt:
            end_all_ranks(f"{program}: interrupted")
            return 130
    return 0


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr, flush=True)


@contextlib.contextmanager
def stop_requests() -> Iterator[Callable[[], bool]]:
    """Yield a collective test of whether any rank has had SIGTERM, SIGUSR1 or Ctrl-C."""
    from mpi4py import MPI

    from ..fem.parallel import reduced

    received: list[int] = []
    stops = (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT)
    previous = [signal.signal(stop, lambda number, _: received.append(number)) for stop in stops]
    try:
        yield lambda: bool(reduced(MPI.COMM_WORLD, len(received)))
    finally:
        # A scheduler may signal twice, and the second must not spoil a clean exit.
        for stop, handler in zip(stops, previous, strict=True):
            signal.signal(stop, signal.SIG_IGN if received else handler)
