"""Share work on arrays among the cores. NumPy and SciPy let other threads run meanwhile."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Part = TypeVar("Part")
Answer = TypeVar("Answer")
# More would wait for memory.
MOST_THREADS = 8


def for_each(work: Callable[[Part], Answer], parts: Iterable[Part]) -> list[Answer]:
    """The answers in order. No two calls may write to the same place."""
    parts = list(parts)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    threads = min(cores or 1, MOST_THREADS, len(parts) // 4)
    if threads < 2:
        return list(map(work, parts))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, parts))
