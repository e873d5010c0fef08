"""Where the waves went, and which entries of μ their directions determine there.

The local mean I of the products of the second derivatives says what the data know about the
entries. A direction in which I stays below the noise, or far below the typical I, is *dark*.
"""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from .record import Summed
from .sums import independent_values

# The widths, in 1/k, over which waves of several directions meet, and over which a beam ends.
WIDE, NARROW = 3.0, 1.0
# Dark is less than this share of the typical power: 3 % of the amplitude.
FAINT = 1e-3
# Light must exceed the scatter of the noise's products by this factor.
SIGNIFICANT = 5.0
# A place with less than this share of its surroundings' power only borrows their light.
BORROWED = 0.05
# A place is seen if some record's taper is above this there.
SEEN = 0.05


def unknown_parts(records: Sequence[Summed], entries: int) -> Array:
    """The length of each entry's part in the dark directions, from 0 to 1, as (entry, axes…)."""
    own = (slice(entries), slice(entries))
    wide = np.sum([record.local(record.products[own], WIDE) for record in records], axis=0)
    # A single row has small dark spots by chance, which are no shadows.
    rows = sum(record.columns.independent for record in records)
    width = NARROW * (1 + 1 / rows)
    # u_tt measures the light, since a fast medium lengthens the waves and leaves their frequency.
    narrow, around = (
        np.sum([record.local(record.products[-1, -1], each) for record in records], axis=0)
        for each in (width, WIDE)
    )
    scatter = np.sqrt(
        sum(
            record.local(np.trace(record.share[own]) / entries, WIDE) ** 2
            / independent_values(record.columns, WIDE)
            for record in records
        )
    )
    power = np.trace(wide)
    seen = np.max([record.seen() for record in records], axis=0) > SEEN
    lit = seen & (narrow > np.maximum(FAINT * _typical(around[seen]), BORROWED * around))
    matrices = np.moveaxis(wide + np.swapaxes(wide, 0, 1), (0, 1), (-2, -1))[lit] / 2
    strengths, directions = np.linalg.eigh(matrices)
    least = np.maximum(SIGNIFICANT * scatter, FAINT * power)[lit]
    parts = np.ones((entries, *lit.shape), np.float32)
    parts[:, lit] = np.sqrt(np.einsum("ped,pd->ep", directions**2, strengths <= least[:, None]))
    return parts


def _typical(power: Array) -> float:
    """The median, weighted by the amplitude: neither a wide shadow nor one bright spot sets it."""
    ordered = np.sort(np.maximum(power, 0))
    if not ordered.any():
        return np.inf
    sums = np.cumsum(np.sqrt(ordered), dtype=float)
    return float(ordered[np.searchsorted(sums, sums[-1] / 2)])
