"""The columns of the law in the bins of the spectrum that hold signal."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ...core.arrays import Array
from ...core.law import ACCELERATION, Law
from ...signal.filters import Orders
from .noise import SAMPLE, NoisePower, threshold
from .spectrum import Transform

# The chance that a bin of pure noise is taken for signal.
CHANCE = 1e-4
# Fields cleaner than this, in variance relative to their own, weigh the same.
CLEANEST = 1e-6
# Bins weaker than this fraction of the strongest are left out.
DYNAMIC_RANGE = 1e-6
# A field keeps its clearest bins, up to this many or one in SAMPLES_PER_BIN samples.
MOST_BINS = 40_000
SAMPLES_PER_BIN = 1000


def operators(transform: Transform, law: Law) -> list[list[tuple[float, Orders]]]:
    """Those of the law and last u_tt, as sums of derivatives by samples."""
    steps, axes = np.array([axis.spacing for axis in transform.axes]), range(len(transform.axes))
    return [
        [(c / steps[[*along]].prod(), tuple(map(along.count, axes))) for c, along in operator]
        for operator in (*law.operators, ACCELERATION)
    ]


@dataclass(frozen=True, eq=False)
class Bins:
    """One field's bins. The last axis of every array runs over them."""

    transform: Transform
    index: tuple[Array, ...]
    columns: Array  # the weak value of each operator of the law, and last of u_tt
    covariance: Array  # between the columns, for white noise of variance 1
    power: Array  # of the field, smoothed
    model: NoisePower  # the noise that the fit assumes
    white: float  # its level if it is white
    coloured: NoisePower  # what to assume if the residual is too large for white noise

    @cached_property
    def noise(self) -> Array:
        return self.model.at(self.index)

    @cached_property
    def gain(self) -> Array:
        """The Wiener gain 1 − threshold/power, in the clusters of bins that noise cannot have made.

        One bin of noise in 10 000 passes the threshold, and a law could bend to meet it. So
        a cluster counts only if its peak would be rare in the whole spectrum.
        """
        axes, shape = self.transform.axes, [axis.length for axis in self.transform.axes]
        least = threshold(axes, CHANCE) * self.noise + DYNAMIC_RANGE * self.power.max(initial=0.0)
        gain = np.maximum(1 - least / self.power, 0.0)
        used = np.flatnonzero(gain)
        cluster = _clusters(np.array(self.index)[:, used], shape)
        peaks = self.power > 1.25 * threshold(axes, CHANCE / math.prod(shape)) * self.noise
        gain[used] *= np.isin(cluster, cluster[peaks[used]])
        return gain

    @property
    def precision(self) -> Array:
        """gain/σ², with σ² no lower than under the bulk of the signal.

        Faint harmonics and leakage lie where coloured noise is weak, and would outvote the waves.
        """
        weights = self.gain * self.power
        usual = np.exp(weights @ np.log(self.noise) / (weights.sum() or 1.0))
        return self.gain / (np.maximum(self.noise, usual) + CLEANEST)

    @property
    def wavenumbers(self) -> Array:
        """(ω, k_x, ...) in radians a sample."""
        axes = self.transform.axes
        return np.array([axis.wavenumbers[i] for axis, i in zip(axes, self.index, strict=True)])


def _clusters(index: Array, shape: list[int]) -> Array:
    """Label the groups of adjacent bins among those at `index`, which are in array order."""
    flat, links = np.ravel_multi_index(tuple(index), shape), []
    for step in np.eye(len(shape), dtype=int):
        beside = np.ravel_multi_index(tuple(index + step[:, None]), shape, mode="wrap")
        place = np.searchsorted(flat, beside) % max(len(flat), 1)
        linked = np.flatnonzero(flat[place] == beside)
        links.append([linked, place[linked]])
    pairs = np.hstack(links).astype(np.int32)
    graph = sparse.csr_array((np.ones(pairs.shape[1]), tuple(pairs)), (index.shape[1],) * 2)
    return sparse.csgraph.connected_components(graph, directed=False)[1]


def collect(
    transform: Transform, law: Law, power: Array, white: NoisePower, coloured: NoisePower
) -> Bins:
    """Find the bins of the smoothed `power` above the noise, and transform the field for those."""
    least = max(threshold(transform.axes, CHANCE) * white.level, DYNAMIC_RANGE * power.max())
    # Too many bins are thinned halfway to the noise's colour, or a slow drift crowds out the waves.
    colour = np.sqrt(coloured.profiles[0][transform.time.bins])[:, None]
    lines = power.reshape(len(power), -1)
    fraction = min(max(MOST_BINS / power.size, 2 / SAMPLES_PER_BIN), 1.0)
    sample = lines[:, :: power.size // SAMPLE | 1]
    bar = np.quantile(np.where(sample > least, sample, 0) / colour, 1 - fraction)
    flat = np.flatnonzero(lines > np.maximum(least, bar * colour).astype(power.dtype))
    frequency, *space = np.unravel_index(flat, power.shape)
    index, kept = (frequency + 1, *space), power.ravel()[flat].astype(float)
    return Bins(
        transform, index, *columns_of(transform, law, index), kept, white, white.level, coloured
    )


def columns_of(transform: Transform, law: Law, index: tuple[Array, ...]) -> tuple[Array, Array]:
    """The columns of the law in these bins, and their covariance."""
    sums = operators(transform, law)
    weak = transform.derivatives({orders for terms in sums for _, orders in terms}, index)
    total = np.zeros((len(sums), len(sums), len(index[0])))
    for p, r in itertools.combinations_with_replacement(range(len(sums)), 2):
        for (c, first), (d, second) in itertools.product(sums[p], sums[r]):
            in_time = transform.time.covariance[first[0], second[0], index[0]]
            in_space = transform.space.covariance(first[1:], second[1:], index[1:])
            total[p, r] += c * d * (in_time * in_space).real
        total[r, p] = total[p, r]
    return np.array([sum(c * weak[orders] for c, orders in terms) for terms in sums]), total
