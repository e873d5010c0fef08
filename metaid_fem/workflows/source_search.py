"""Fit again without the sources that the diagnosis finds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from ..core.errors import InputError
from ..core.fit import Fit
from ..core.result import Result
from ..data.field import Wavefield
from ..data.regions import Region
from ..estimators.diagnosis.wording import of_record, source_excluded

# A strong source may hide a weaker one.
ROUNDS = 3
# For each record, the regions that are left out.
Regions = Sequence[tuple[Region, ...]]


@dataclass(frozen=True, eq=False)
class Outcome:
    """A result with its fit, the share of each record that was left out, and those on grids."""

    result: Result
    fit: Fit
    left_out: list[float]
    fields: list[Wavefield] = field(default_factory=list)


def without_sources(identify: Callable[[Regions], Outcome], count: int, keep: bool) -> Outcome:
    """`identify` fits the `count` records, less the regions that it is given."""
    excluded: Regions = [()] * count
    best = identify(excluded)
    for _ in range(0 if keep else ROUNDS):
        notices = (each.data for each in best.result.warnings if each.code == "source-inside")
        found = {data["record"]: data["regions"] for data in notices}
        if not found:
            break
        more = [(*old, *found.get(number, ())) for number, old in enumerate(excluded)]
        try:
            trial = identify(more)
        except InputError:
            break  # Too little would be left. The warning about the source stays.
        if trial.result.rank < best.result.rank or trial.result.misfit > best.result.misfit:
            break
        best, excluded = trial, more
    told = [of_record(source_excluded(own), n, count) for n, own in enumerate(excluded) if own]
    return replace(best, result=replace(best.result, warnings=(*told, *best.result.warnings)))
