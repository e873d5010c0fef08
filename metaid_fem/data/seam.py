"""Look at the seam of a field that is declared periodic.

Along a periodic axis the third differences across the seam are like those inside. A repeated end
point, or ends that do not join, leave a kink there.
"""

import math

import numpy as np

from ..core.arrays import Array
from ..core.errors import Notice
from .activity import evenly, moving_part
from .crop import crop_field
from .field import AXES, Wavefield

# About this many samples are looked at.
SAMPLES = 2**19


def close_seams(field: Wavefield, consequence: str) -> tuple[Wavefield, list[Notice]]:
    """Drop each repeated end point, and name the axes whose ends do not join."""
    repeated, broken = [], []
    for name, (lines, _) in zip(AXES[1:], _patterns(field), strict=False):
        before, gap, after = _squares(_ring(lines), 1)[1:-1]
        step, kink = (before + after) / 2, _squares(_ring(lines), 3).max()
        shortened = _squares(_ring(lines[:-1]), 3).max()
        # Interfaces leave kinks inside too.
        rough = kink > max(4 * _squares(lines, 3).max(), 1e-4 * step)
        # The ends of a mirror-symmetric field are equal too, but join smoothly as they are.
        equal = gap < 1e-4 * step and kink > 0.1 * shortened
        if equal or (rough and gap < 0.5 * step and shortened < 0.5 * kink):
            repeated.append(name)
        elif rough:
            broken.append(name)
    notices = []
    if repeated:
        field = crop_field(field, dict.fromkeys(repeated, slice(-1)))
        message = f"The last sample along {', '.join(repeated)} repeats the first, and was dropped."
        notices.append(Notice("repeated-end-point", message))
    if broken:
        cause = f"The field was declared periodic, but its ends along {', '.join(broken)}"
        notices.append(Notice("not-periodic", f"{cause} do not join. {consequence}."))
    return field, notices


def seams_show(field: Wavefield) -> bool:
    """Whether a repeated end point would stand out of the noise, so that `close_seams` sees it."""
    return all(_squares(lines, 1).mean() > 100 * noise for lines, noise in _patterns(field))


def _patterns(field: Wavefield) -> list[tuple[Array, float]]:
    """For each space axis, the field's main patterns along it, and the noise at one place.

    The patterns, with axes (place, pattern), are the singular vectors that stand above the median.
    They keep the waves and little of the noise.
    """
    count = max(SAMPLES // math.prod(field.values.shape[1:]), 8)
    moving, patterns = moving_part(field, evenly(field, count)), []
    for axis in range(1, moving.ndim):
        lines = np.moveaxis(moving, axis, 0).reshape(moving.shape[axis], -1)
        lines = lines[:, :: moving.size // (2 * SAMPLES) | 1]
        vectors, sizes, _ = np.linalg.svd(lines, full_matrices=False)
        kept = np.count_nonzero(sizes > 2.5 * np.median(sizes)) or len(sizes)
        noise = kept * np.median(sizes) ** 2 / max(lines.shape)
        patterns.append(((vectors * sizes)[:, :kept], noise))
    return patterns


def _ring(lines: Array) -> Array:
    return np.concatenate([lines[-3:], lines[:3]])


def _squares(lines: Array, order: int) -> Array:
    """The sum of squared differences of this order, at each place."""
    return (np.diff(lines, order, axis=0) ** 2).sum(axis=1)
