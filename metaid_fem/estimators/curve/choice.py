"""Check that records belong together, and choose the frequencies of their curve."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from ...core.errors import DataError, InputError
from ...data.field import Wavefield

FEWEST_PERIODS = 2
FEWEST_SNAPSHOTS = 10


def chosen_frequencies(
    records: Sequence[Wavefield], asked: Sequence[float] | None, band: tuple[float, float] | None
) -> Array:
    """Those `asked` for, or else all that the records offer, within the `band`. They ascend."""
    _check(records)
    in_time = records[0].frequencies is None
    offered = _resolved(records) if in_time else _held(records)
    span = " to ".join(dict.fromkeys(f"{f:.6g}" for f in offered[[0, -1]]))
    chosen = offered if asked is None else np.unique(asked)
    if asked is not None and not in_time:
        nearest = offered[abs(offered[:, None] - chosen).argmin(axis=0)]
        if (missing := abs(nearest - chosen) > 1e-3 * chosen).any():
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
    if band is not None:
        chosen = chosen[(band[0] * (1 - 1e-7) <= chosen) & (chosen <= band[1] * (1 + 1e-7))]
    if not len(chosen):
        raise InputError(
            f"No frequency lies in the band. The field offers {len(offered)}, at {span} cycles "
            "per time unit. Widen the band."
        )
    return chosen


def _check(records: Sequence[Wavefield]) -> None:
    if len({each.dimension for each in records}) > 1:
        raise InputError("The shots differ in their number of space axes. Give them apart.")
    if len({each.frequencies is None for each in records}) > 1:
        raise InputError("Some shots are time records and others are not. Give them apart.")
    for each in records:
        if np.dtype(each.values.dtype).kind not in "iufc" or 0 in each.values.shape:
            raise DataError(
                f"The field holds {each.values.dtype} in the shape {each.values.shape}. Give "
                "numbers, and keep some of each axis."
            )
        if not (np.isfinite(each.points).all() and 0 < each.dt < np.inf):
            raise InputError("The spacings are not usable. Give positive numbers for dt and dx.")
        if each.frequencies is None and each.values.shape[0] < FEWEST_SNAPSHOTS:
            raise DataError(
                f"{each.values.shape[0]} snapshots are too few for a spectrum. Give at least "
                f"{FEWEST_SNAPSHOTS}, over three periods or more."
            )


def _held(records: Sequence[Wavefield]) -> Array:
    held = np.sort(np.concatenate([np.asarray(each.frequencies) for each in records]))
    if not (held := held[held > 0]).size:
        raise DataError("The field has no frequency above zero. Give frequencies in cycles.")
    return held[np.r_[True, np.diff(held) > 1e-9 * held[1:]]]


def _resolved(records: Sequence[Wavefield]) -> Array:
    """The frequencies that the shortest record tells apart."""
    duration = min(each.values.shape[0] * each.dt for each in records)
    highest = 0.5 * duration / max(each.dt for each in records)
    if highest < FEWEST_PERIODS + 2:
        raise DataError("The shots share no frequency that all resolve. Give them apart.")
    # Within two rows of half the sampling rate, a wave mixes with its own mirror image.
    return np.arange(FEWEST_PERIODS, highest - 1.9) / duration
