"""One constant law, found again without the sources that its diagnosis names."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from ..core.fit import Fit
from ..core.result import Result
from ..data.field import Wavefield
from ..estimators.diagnosis.wording import of_record, source_excluded
from ..estimators.source_search import Regions, without_sources


@dataclass(frozen=True, eq=False)
class Identification:
    """A result with its fit, the fraction of each record that was left out, and those on grids."""

    result: Result
    fit: Fit
    left_out: list[float]
    fields: list[Wavefield] = field(default_factory=list)


def best_identification(
    identify: Callable[[Regions], Identification], count: int, keep_sources: bool
) -> Identification:
    """`identify` fits the `count` records, less the regions that it is given."""

    def diagnosed_sources(tried: Identification) -> Regions:
        facts = (notice.data for notice in tried.result.warnings if notice.code == "source-inside")
        regions = {} if keep_sources else {data["record"]: data["regions"] for data in facts}
        return [regions.get(number, ()) for number in range(count)]

    def is_better(new: Identification, old: Identification) -> bool:
        return not (new.result.rank < old.result.rank or new.result.misfit > old.result.misfit)

    best, excluded = without_sources(identify, diagnosed_sources, is_better, count)
    told = [of_record(source_excluded(r), n, count) for n, r in enumerate(excluded) if r]
    return replace(best, result=replace(best.result, warnings=(*told, *best.result.warnings)))
