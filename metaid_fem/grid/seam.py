"""Look at the seam of a field that is declared periodic."""

import numpy as np

from ..core.arrays import Array
from ..core.errors import Notice
from .crop import crop_field
from .field import AXES, Field, snapshots

EDGE = 4


def close_seams(field: Field) -> tuple[Field, list[Notice]]:
    """Drop each repeated end point, and name the axes whose ends do not join."""
    repeated, broken = [], []
    for axis, (gap, step, kink, roughness) in enumerate(_seam_powers(field), 1):
        if gap < 0.01 * step:
            repeated.append(AXES[axis])
        elif kink > max(10 * roughness, 1e-4 * step) and kink > 3 * _sharpest_kink(field, axis):
            broken.append(AXES[axis])
    notices = []
    if repeated:
        field = crop_field(field, dict.fromkeys(repeated, slice(-1)))
        message = f"The last sample along {', '.join(repeated)} repeats the first, and was dropped."
        notices.append(Notice("repeated-end-point", message))
    if broken:
        message = (
            f"The field was declared periodic, but its ends along {', '.join(broken)} do not "
            "join. Use the method weak with the boundary window."
        )
        notices.append(Notice("not-periodic", message))
    return field, notices


def _seam_powers(field: Field) -> Array:
    """For each space axis, mean squares of first and third differences: across, and elsewhere."""
    powers = np.zeros((field.dimension, 4))
    first = np.array(field.values[0:1], dtype=float)
    for _, block in snapshots(field):
        block -= first
        for axis in range(field.dimension):
            lines = np.moveaxis(block, axis + 1, 0)
            ring = np.concatenate([lines[-EDGE:], lines[:EDGE]]).reshape(2 * EDGE, -1)
            steps = (np.diff(ring, axis=0) ** 2).sum(axis=1)
            kinks = (np.diff(ring, 3, axis=0) ** 2).sum(axis=1)
            beside = steps[[EDGE - 2, EDGE]].mean()
            powers[axis] += steps[EDGE - 1], beside, kinks[1:-1].max(), kinks[[0, -1]].mean()
    return powers


def _sharpest_kink(field: Field, axis: int) -> float:
    """The largest sum of squared third differences inside, where interfaces leave kinks too."""
    kinks = np.zeros(field.values.shape[axis] - 3)
    first = np.array(field.values[0:1], dtype=float)
    for _, block in snapshots(field):
        third = np.diff(np.moveaxis(block - first, axis, 0), 3, axis=0)
        kinks += (third**2).reshape(len(kinks), -1).sum(axis=1)
    return float(kinks.max())
