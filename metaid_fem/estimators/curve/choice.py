"""Check that records belong together, and choose the frequencies of their curve."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from ...core.arrays import Array
from ...core.checks import checked_band, checked_wavelengths, whole
from ...core.errors import DataError, InputError
from ...data.field import Wavefield

FEWEST_PERIODS = 2
FEWEST_SNAPSHOTS = 10
# Users type a frequency with about this precision.
TYPED = 1e-3
Interval = tuple[float | None, float | None]


@dataclass(frozen=True)
class CurveOptions:
    """The flags of the curve."""

    band: Interval | None = None
    branches: int = 1
    isotropic: bool = False
    along: str | None = None
    period: float | None = None
    wavelengths: Interval | None = None

    def __post_init__(self) -> None:
        checked_band(self.band)
        checked_wavelengths(self.wavelengths)
        whole("The number of branches", self.branches)
        if self.along not in (None, "x", "y", "z"):
            raise InputError(f"The axis is {self.along!r}. Give x, y or z with --along.")
        period = self.period
        if period is not None and not (isinstance(period, Real) and 0 < period < np.inf):
            raise InputError(f"The period is {period!r}. Give a positive length with --period.")

    def axis(self, dimension: int) -> int | None:
        """The axis along which the waves are sought, or None for all directions."""
        if self.along is not None and "xyz".index(self.along) >= dimension:
            names = " or ".join("xyz"[:dimension])
            raise InputError(f"The field has no axis {self.along}. Give --along {names}.")
        if self.along is None and dimension > 1:
            if self.period is not None:
                raise InputError("--period is a length along one axis. Name that with --along.")
            return None
        return "xyz".index(self.along or "x")

    def admits(self, wavenumber: float) -> bool:
        shortest, longest = checked_wavelengths(self.wavelengths) or (0, np.inf)
        return bool(2 * np.pi / longest <= wavenumber and wavenumber * shortest <= 2 * np.pi)


def chosen_frequencies(
    records: Sequence[Wavefield], asked: Sequence[float] | None, band: Interval | None
) -> Array:
    """Those `asked` for, or else all that the records offer, within the `band`. They ascend."""
    if len({each.frequencies is None for each in records}) > 1:
        raise InputError("Some shots are time records and others are not. Give them apart.")
    in_time = records[0].frequencies is None
    if in_time and asked is not None and all(is_whole_periods(r, np.array(asked)) for r in records):
        offered = np.unique(asked)
    else:
        offered = _resolved(records) if in_time else _held(records)
    span = " to ".join(dict.fromkeys(f"{f:.6g}" for f in offered[[0, -1]]))
    chosen = offered if asked is None else np.unique(asked)
    if asked is not None and not in_time:
        nearest = offered[abs(offered[:, None] - chosen).argmin(axis=0)]
        if (missing := abs(nearest - chosen) > TYPED * chosen).any():
            raise InputError(
                f"The field does not hold the frequency {chosen[missing][0]:g}. The nearest is "
                f"{nearest[missing][0]:.6g}. Give that, or a range with --band."
            )
        chosen = np.unique(nearest)
    if chosen[0] < offered[0] * (1 - 1e-9) or chosen[-1] > offered[-1] * (1 + 1e-9):
        raise InputError(
            f"The record resolves the frequencies {span}, in cycles per time unit. Give "
            "--frequency within that range."
        )
    low, high = checked_band(band) or (0, np.inf)
    slack = 1 + float(np.finfo(np.float32).eps)
    chosen = chosen[(low / slack <= chosen) & (chosen <= high * slack)]
    if not len(chosen):
        raise InputError(
            f"No frequency lies in the band. The field offers {len(offered)}, at {span} cycles "
            "per time unit. Widen the band."
        )
    return chosen


def is_whole_periods(record: Wavefield, frequencies: Array) -> bool:
    """Whether a record too short for a taper needs none, as it holds whole periods of one tone."""
    count = record.values.shape[0]
    periods = count * record.dt * float(frequencies.max())
    is_short = count < FEWEST_SNAPSHOTS or round(periods) <= FEWEST_PERIODS
    is_whole = abs(periods - round(periods)) < TYPED * periods < TYPED * count / 2
    return frequencies.size == 1 and is_short and is_whole


def _held(records: Sequence[Wavefield]) -> Array:
    held = np.sort(np.concatenate([np.asarray(each.frequencies) for each in records]))
    if not (held := held[held > 0]).size:
        raise DataError("The field has no frequency above zero. Give frequencies in cycles.")
    return held[np.r_[True, np.diff(held) > 1e-9 * held[1:]]]


def _resolved(records: Sequence[Wavefield]) -> Array:
    """The frequencies that the shortest record tells apart."""
    if (count := min(each.values.shape[0] for each in records)) < FEWEST_SNAPSHOTS:
        raise DataError(
            f"{count} snapshots are too few for a spectrum. Give at least {FEWEST_SNAPSHOTS}, over "
            "three periods or more. If they span whole periods of one tone, give its --frequency."
        )
    duration = min(each.values.shape[0] * each.dt for each in records)
    highest = duration / max(each.dt for each in records) / 2 + 1e-9
    if highest < FEWEST_PERIODS + 2:
        raise DataError("The shots share no frequency that all resolve. Give them apart.")
    # Within two bins of half the sampling rate, a wave mixes with its own mirror image.
    return np.arange(FEWEST_PERIODS, highest - 2) / duration
