"""One pass over a record, to find when the waves are there and which way they travel."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from math import prod

import numpy as np
from scipy import fft, ndimage

from ..core.arrays import Array
from .field import Wavefield

BLOCK_SAMPLES = 2**21
FLANK = 0.25
PROBES = 12
LEAST_ANGLE = np.radians(30)
WEAKEST_DIRECTION = 0.02


@dataclass(frozen=True, eq=False)
class Activity:
    """`static` is the mean over time; `moments` are snapshots that share the activity evenly."""

    static: Array
    moments: Array

    @classmethod
    def of(cls, field: Wavefield) -> "Activity":
        count = field.values.shape[0]
        total, variances = np.zeros(field.values.shape[1:]), []
        for block in blocks(field, 0, count):
            total += block.sum(axis=0)
            variances.append(block.reshape(len(block), -1).var(axis=1))
        variance = np.concatenate(variances)
        # Noise adds the same variance to each snapshot. So does a steady wave, so a little stays.
        activity = np.cumsum(np.maximum(variance - 0.99 * np.quantile(variance, 0.25), 0.0))
        shares = (np.arange(PROBES) + 0.5) / PROBES
        return cls(total / count, np.searchsorted(activity, shares * activity[-1]))

    @property
    def typical(self) -> int:
        return int(self.moments[PROBES // 2])


def blocks(field: Wavefield, start: int, stop: int) -> Iterator[Array]:
    step = max(BLOCK_SAMPLES // prod(field.values.shape[1:]), 1)
    for first in range(start, stop, step):
        yield read(field, first, min(first + step, stop))


def read(field: Wavefield, start: int, stop: int) -> Array:
    """A copy of some snapshots, in double precision."""
    return np.array(field.values[start:stop], dtype=float, order="C")


def taper(*shape: int) -> Array:
    """A window with sin² flanks, against leakage from the edges of the record."""
    edges = [np.minimum(np.arange(n) + 0.5, np.arange(n)[::-1] + 0.5) / n for n in shape]
    flanks = [np.sin(np.pi / 2 * np.minimum(edge / FLANK, 1.0)) ** 2 for edge in edges]
    return reduce(np.multiply.outer, flanks)


def strong_directions(field: Wavefield, activity: Activity) -> list[Array]:
    """Up to d unit vectors, well apart, along which the spatial spectrum has its highest peaks."""
    if field.dimension == 1:
        return [np.ones(1)]
    shape = np.array(activity.static.shape)
    window = taper(*shape)
    power = sum(
        np.abs(fft.fftn(window * (read(field, moment, moment + 1)[0] - activity.static))) ** 2
        for moment in activity.moments
    )
    power = np.maximum(power - 5 * np.median(power), 0.0)
    cycles = np.meshgrid(*(fft.fftfreq(n, 1 / n) for n in shape), indexing="ij", sparse=True)
    # A peak tells its direction the better, the more cycles it has across the record.
    score = power * np.sqrt(sum(axis**2 for axis in cycles))
    peaks = np.argwhere(
        (score == ndimage.maximum_filter(score, 3, mode="wrap"))
        & (score > WEAKEST_DIRECTION * score.max())
    )
    found: list[Array] = []
    for peak in peaks[np.argsort(-score[tuple(peaks.T)])][:200]:
        vector = _centroid(power, (peak + shape // 2) % shape - shape // 2) / (shape * field.dx)
        if not vector.any():
            continue
        direction = vector / np.linalg.norm(vector) * np.sign(vector[np.abs(vector).argmax()])
        if all(abs(direction @ other) < np.cos(LEAST_ANGLE) for other in found):
            found.append(direction)
    return found[: field.dimension] or [np.eye(field.dimension)[0]]


def _centroid(power: Array, peak: Array) -> Array:
    """The place of a peak between the bins, in cycles across the record."""
    around = peak[:, None] + np.indices((3,) * len(peak)).reshape(len(peak), -1) - 1
    return np.average(around, axis=1, weights=power[tuple(around % np.c_[list(power.shape)])])
