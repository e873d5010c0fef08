"""One pass over a record, to find when the waves are there and which way they travel."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from ..core.arrays import Array
from ..signal.wavelength import Periodogram
from .field import Wavefield, snapshots

MOMENTS = 12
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
        for _, block in snapshots(field):
            total += block.sum(axis=0)
            variances.append(block.reshape(len(block), -1).var(axis=1))
        variance = np.concatenate(variances)
        # Noise adds the same variance to each snapshot. So does a steady wave, so a little stays.
        activity = np.cumsum(np.maximum(variance - 0.99 * np.quantile(variance, 0.25), 0.0))
        quantiles = (np.arange(MOMENTS) + 0.5) / MOMENTS
        return cls(total / count, np.searchsorted(activity, quantiles * activity[-1]))

    @property
    def typical(self) -> int:
        return int(self.moments[MOMENTS // 2])


def moving_part(field: Wavefield, numbers: Array) -> Array:
    """These snapshots, less any static background, and scaled to a peak of 1 against overflow."""
    stored = field.zeroed().values
    sample = np.concatenate([stored[n : n + 1] for n in numbers])
    if field.frequencies is None:
        sample = sample - sample.mean(axis=0, dtype=np.result_type(sample, float))
    return sample / (np.abs(sample).max() or 1.0)


def evenly(field: Wavefield, count: int) -> Array:
    """The numbers of up to `count` snapshots from the first to the last."""
    return np.unique(np.linspace(0, field.values.shape[0] - 1, count).astype(int))


def strong_directions(field: Wavefield, activity: Activity) -> list[Array]:
    """Up to d unit vectors, well apart, along which the spatial spectrum has its highest peaks."""
    if field.dimension == 1:
        return [np.ones(1)]
    shape = np.array(activity.static.shape)
    frames = np.concatenate([field.values[n : n + 1] for n in activity.moments]) - activity.static
    spectrum = Periodogram.of(frames / (np.abs(frames).max() or 1), np.ones(shape, bool), field.dx)
    power = np.maximum(spectrum.power - 5 * spectrum.floor, 0.0)
    cycles = np.meshgrid(*(fft.fftfreq(n, 1 / n) for n in shape), indexing="ij", sparse=True)
    # A peak tells its direction the better, the more cycles it has across the record.
    score = power * np.sqrt(sum(axis**2 for axis in cycles))
    peaks = np.argwhere(
        (score == ndimage.maximum_filter(score, 3, mode="wrap"))
        & (score > WEAKEST_DIRECTION * score.max())
    )
    directions: list[Array] = []
    for peak in peaks[np.argsort(-score[tuple(peaks.T)])][:200]:
        vector = _centroid(power, (peak + shape // 2) % shape - shape // 2) / (shape * field.dx)
        if not vector.any():
            continue
        direction = vector / np.linalg.norm(vector) * np.sign(vector[np.abs(vector).argmax()])
        if all(abs(direction @ other) < np.cos(LEAST_ANGLE) for other in directions):
            directions.append(direction)
    return directions[: field.dimension] or [np.eye(field.dimension)[0]]


def _centroid(power: Array, peak: Array) -> Array:
    """The place of a peak between the bins, in cycles across the record."""
    around = peak[:, None] + np.indices((3,) * len(peak)).reshape(len(peak), -1) - 1
    return np.average(around, axis=1, weights=power[tuple(around % np.c_[list(power.shape)])])
