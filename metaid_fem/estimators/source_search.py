"""Fit again without the sources that a fit's residual shows."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from ..core.errors import InputError
from ..data.regions import Region

T = TypeVar("T")
# A strong source may hide a weaker one.
ROUNDS = 3
# For each record, the regions that are left out.
Regions = Sequence[tuple[Region, ...]]


def without_sources(
    fit: Callable[[Regions], T],
    find: Callable[[T], Regions],
    is_better: Callable[[T, T], bool],
    count: int,
) -> tuple[T, Regions]:
    """The best fit of `count` records, and the regions that it leaves out.

    `fit` fits the records less the regions that it is given, and `find` names the suspects in a
    fit. They count as sources if `is_better(fit without them, fit with them)`.
    """
    excluded: Regions = [()] * count
    best = fit(excluded)
    for _ in range(ROUNDS):
        try:
            if not any(suspects := find(best)):
                break
            more = [(*old, *new) for old, new in zip(excluded, suspects, strict=True)]
            trial = fit(more)
        except InputError:
            break  # Too little would be left.
        if not is_better(trial, best):
            break
        best, excluded = trial, more
    return best, excluded
