"""Refuse a job that cannot fit before it allocates."""

import contextlib
from pathlib import Path

import psutil

from .errors import TooLargeError


def available_memory() -> int:
    """Bytes free on this machine, within the limits of the batch job, container or shell."""
    limits = [psutil.virtual_memory().available]
    process = psutil.Process()
    if hasattr(psutil, "RLIMIT_AS"):
        address_space = process.rlimit(psutil.RLIMIT_AS)[0]
        if address_space != psutil.RLIM_INFINITY:
            limits.append(address_space - process.memory_info().vms)
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            group = Path(line.split(":", 2)[-1].lstrip("/"))
            for folder in (group, *group.parents):
                for file in (f"{folder}/memory.max", f"memory/{folder}/memory.limit_in_bytes"):
                    with contextlib.suppress(OSError, ValueError):
                        limits.append(int(Path("/sys/fs/cgroup", file).read_text()))
    return max(min(limits), 0)


def format_bytes(count: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} PB"


def require_memory(needed: float, job: str, remedy: str) -> None:
    available = available_memory()
    if needed > available:
        raise TooLargeError(
            f"{job} needs about {format_bytes(needed)} of memory, and "
            f"{format_bytes(available)} is available. {remedy}"
        )
