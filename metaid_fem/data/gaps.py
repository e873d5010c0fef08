"""Missing values, which readers give as NaN.

A record is cut to the snapshots that exist, a gap of a sample or two is bridged in time, and a
channel with a longer gap is masked.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.interpolate import BarycentricInterpolator

from ..core.arrays import Array
from ..core.errors import DataError
from .field import LazySamples, blocks

LONGEST_BRIDGED = 2
# A gap is bridged by the polynomial through this many samples on either side.
SIDE = 3
REACH = SIDE + LONGEST_BRIDGED - 1


@dataclass(frozen=True, eq=False)
class Mended:
    """`values` are the snapshots `kept`, finite but for the channels that `mask` marks."""

    values: Any
    kept: range
    mask: Array
    bridged: int


def mend(values: Any, skipped: Array) -> Mended:
    """For a time record that holds NaN outside the channels `skipped`."""
    counts = np.concatenate(
        [_flat(np.isnan(block) | skipped).sum(axis=1) for block in stream(values)]
    )
    size = np.prod(values.shape[1:])
    if counts.min() == size:
        raise DataError("Every value of the field is NaN or missing. Check the variable.")
    kept = _longest_stretch(size - counts > (size - counts.min()) / 2)
    stretch = LazySamples(
        (len(kept), *values.shape[1:]),
        values.dtype,
        lambda start, stop: values[kept[start] : kept[stop - 1] + 1],
    )
    run, longest, missing = np.zeros((3, *values.shape[1:]), dtype=int)
    for block in stream(stretch):
        for absent in np.isnan(block):
            run = (run + 1) * absent
            np.maximum(longest, run, out=longest)
            missing += absent
    mask = skipped | (longest > min(LONGEST_BRIDGED, len(kept) - 1))
    bridged = int(missing[~mask].sum())
    return Mended(_bridging(stretch, mask) if bridged else stretch, kept, mask, bridged)


def stream(values: Any) -> Iterator[Array]:
    return (values[part] for part in blocks(values.shape[0], int(np.prod(values.shape[1:])) or 1))


def _flat(block: Array) -> Array:
    return block.reshape(len(block), -1)


def _longest_stretch(present: Array) -> range:
    """The longest run of snapshots whose gaps can all be bridged."""
    numbers = np.flatnonzero(present)
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > LONGEST_BRIDGED + 1) + 1)
    longest = max(runs, key=len)
    return range(longest[0], longest[-1] + 1)


def _bridging(values: LazySamples, mask: Array) -> LazySamples:
    offsets = np.r_[-REACH:0, 1 : REACH + 1]

    def compute(start: int, stop: int) -> Array:
        first, last = max(start - REACH, 0), min(stop + REACH, values.shape[0])
        padding = (first - start + REACH, stop + REACH - last), (0, 0)
        around = np.pad(_flat(values[first:last]), padding, constant_values=np.nan)
        result = around[REACH:-REACH].copy()
        times, channels = np.nonzero(np.isnan(result) & ~mask.ravel())
        near = around[times[:, None] + REACH + offsets, channels[:, None]]
        patterns, kinds = np.unique(~np.isnan(near), axis=0, return_inverse=True)
        weights = np.reshape([_weights(tuple(offsets[p])) for p in patterns], (-1, 2 * REACH + 1))
        chosen = weights[kinds.ravel()][:, offsets + REACH]
        result[times, channels] = (np.nan_to_num(near) * chosen).sum(axis=1)
        return result.reshape(-1, *mask.shape)

    return LazySamples(values.shape, values.dtype, compute)


@cache
def _weights(present: tuple[int, ...]) -> Array:
    """Lagrange's weights at 0. One-sided ones would amplify noise, so both sides give as many."""
    before, after = [n for n in present[::-1] if n < 0], [n for n in present if n > 0]
    side = min(len(before), len(after), SIDE)
    nodes = before[:side] + after[:side] or (before or after)[:1]
    weights = np.zeros(2 * REACH + 1)
    weights[np.add(nodes, REACH)] = BarycentricInterpolator(nodes, np.eye(len(nodes)))(0)
    return weights
