"""Look at the seam of a field that is declared periodic."""

import numpy as np

from ..core.arrays import Array
from ..core.errors import Notice
from .crop import crop_field
from .field import AXES, Field, snapshots

EDGE = 4


def close_seams(field: Field, consequence: str) -> tuple[Field, list[Notice]]:
    """Drop each repeated end point, and name the axes whose ends do not join."""
    repeated, broken = [], []
    for axis, (gap, step, kink, shortened, roughness) in enumerate(_seam_powers(field), 1):
        # The ends of a mirror-symmetric field are equal too, but join smoothly as they are.
        equal = gap < 0.01 * step and kink > 0.1 * shortened
        if equal or (gap < 0.5 * step and shortened < 0.5 * kink):
            repeated.append(AXES[axis])
        elif kink > max(10 * roughness, 1e-4 * step) and kink > 3 * _sharpest_kink(field, axis):
            broken.append(AXES[axis])
    notices = []
    if repeated:
        field = crop_field(field, dict.fromkeys(repeated, slice(-1)))
        message = f"The last sample along {', '.join(repeated)} repeats the first, and was dropped."
        notices.append(Notice("repeated-end-point", message))
    if broken:
        cause = (
            f"The field was declared periodic, but its ends along {', '.join(broken)} do not join"
        )
        notices.append(Notice("not-periodic", f"{cause}. {consequence}."))
    return field, notices


def _seam_powers(field: Field) -> Array:
    """Sums of squared differences, for each space axis.

    They are: first differences across the seam and beside it; third differences across it, across
    it without the last sample, and beside it.
    """
    powers = np.zeros((field.dimension, 5))
    first = np.array(field.values[0:1], dtype=float)
    for _, block in snapshots(field, copy=False):
        for axis in range(field.dimension):
            ring = (_ring(block, axis + 1) - _ring(first, axis + 1)).reshape(2 * EDGE, -1)
            steps, kinks = _squares(ring, 1), _squares(ring, 3)
            shortened = _squares(np.delete(ring, EDGE - 1, axis=0), 3)
            powers[axis, :2] += steps[EDGE - 1], steps[[EDGE - 2, EDGE]].mean()
            powers[axis, 2:] += kinks[1:-1].max(), shortened[:-1].max(), kinks[[0, -1]].mean()
    return powers


def _ring(block: Array, axis: int) -> Array:
    """The samples on both sides of the seam, with that axis first."""
    lines = np.moveaxis(block, axis, 0)
    return np.concatenate([lines[-EDGE:], lines[:EDGE]])


def _sharpest_kink(field: Field, axis: int) -> float:
    """The largest sum of squared third differences inside, where interfaces leave kinks too."""
    first = np.array(field.values[0:1], dtype=float)
    kinks = (_squares(np.moveaxis(block - first, axis, 0), 3) for _, block in snapshots(field))
    return float(np.max(sum(kinks)))


def _squares(lines: Array, order: int) -> Array:
    """The sum of squared differences of this order, at each place along the first axis."""
    return (np.diff(lines, order, axis=0) ** 2).reshape(len(lines) - order, -1).sum(axis=1)
