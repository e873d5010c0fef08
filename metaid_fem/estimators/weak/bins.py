"""The columns of the law in the bins of the spectrum that hold signal."""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ...core.arrays import Array
from ...core.law import ACCELERATION, TERMS, Law
from ...data.field import blocks
from .noise import Floor, redundancy, smooth_and_find_floors, threshold
from .spectrum import Band, Orders, Transform

# Bins weaker than this share of the strongest are left out.
DYNAMIC_RANGE = 1e-6
# A field keeps its clearest bins, up to this many or one in SAMPLES_PER_BIN samples.
MOST_BINS = 40_000
SAMPLES_PER_BIN = 1000


def operators(spacings: tuple[float, ...]) -> list[list[tuple[float, Orders]]]:
    """Those of the law with all its terms and last u_tt, as sums of derivatives by samples."""
    every = [*Law(len(spacings) - 1, tuple(TERMS)).operators, ACCELERATION]
    axes = range(len(spacings))
    return [
        [
            (c / math.prod(spacings[a] for a in along), tuple(map(along.count, axes)))
            for c, along in each
        ]
        for each in every
    ]


@dataclass(frozen=True, eq=False)
class Bins:
    """One field's bins. The last axis of every array runs over them."""

    transform: Transform
    index: tuple[Array, ...]
    columns: Array  # the weak value of each operator
    covariance: Array  # between the columns, for white noise of variance 1
    power: Array  # of the field, smoothed
    floor: Floor
    white: float  # the floor's level if the noise is white
    coloured: Floor  # the floor to turn to if the residual is too large for white noise
    cutoff: float  # the power below which a bin has no say, however low the floor

    @property
    def noise(self) -> Array:
        return self.floor.at(self.index)

    @cached_property
    def gain(self) -> Array:
        """A Wiener-like gain, in the patches of bins that noise cannot have made.

        One bin of noise in 10 000 passes the gain's threshold, and a law could bend to meet it. So
        a patch counts only if its peak would be rare in the whole spectrum.
        """
        axes = self.transform.axes
        shape = [axis.length for axis in axes]
        clear = self.power / self.noise
        gain = np.maximum(1 - threshold(axes, 1e-4) / clear - self.cutoff / self.power, 0.0)
        used = np.flatnonzero(gain)
        if len(used):
            patch = _patches(np.array(self.index)[:, used], shape)
            peaks = clear[used] > 1.25 * threshold(axes, 1e-4 / math.prod(shape))
            gain[used] *= np.isin(patch, patch[peaks])
        return gain

    @property
    def usual_noise(self) -> float:
        """The floor under the bulk of the signal."""
        weights = self.gain * self.power
        return (
            float(np.exp(np.average(np.log(self.noise), weights=weights))) if weights.any() else 0.0
        )

    @property
    def redundancy(self) -> float:
        return redundancy(self.transform.axes)

    @property
    def wavenumbers(self) -> Array:
        """(ω, k_x, ...) in radians a sample."""
        axes = self.transform.axes
        return np.array([axis.wavenumbers[i] for axis, i in zip(axes, self.index, strict=True)])

    def rescaled(self, factor: float) -> "Bins":
        return replace(
            self,
            floor=Floor(factor * self.floor.level, self.floor.profiles, factor * self.floor.cap),
        )


def neighbours(index: Array, shape: list[int], axis: int) -> Array:
    """Pairs (bin, the next along `axis`) among the bins at `index`, which are in array order."""
    step = np.eye(len(shape), dtype=int)[axis]
    flat = np.ravel_multi_index(tuple(index), shape)
    beside = np.ravel_multi_index(tuple(index + step[:, None]), shape, mode="wrap")
    place = np.searchsorted(flat, beside) % max(len(flat), 1)
    linked = np.flatnonzero(flat[place] == beside)
    return np.array([linked, place[linked]], dtype=np.int32)


def _patches(index: Array, shape: list[int]) -> Array:
    """Label the groups of adjacent bins."""
    pairs = np.hstack([neighbours(index, shape, axis) for axis in range(len(shape))])
    graph = sparse.csr_array((np.ones(pairs.shape[1]), tuple(pairs)), (index.shape[1],) * 2)
    return sparse.csgraph.connected_components(graph, directed=False)[1]


def collect(transform: Transform, band: Band) -> Bins:
    """Find the bins that stand above the floor, then transform the field for those alone."""
    inside = transform.rows_within(band)
    power = transform.power()
    white, coloured = smooth_and_find_floors(power, transform.axes)
    power[~inside] = 0
    for a, axis in enumerate(transform.space, 1):
        # The sign of the Nyquist wavenumber is unknown.
        if axis.length % 2 == 0:
            np.moveaxis(power, a, 0)[axis.length // 2] = 0
    index, kept, cutoff = _select(transform, power, white, coloured)
    del power
    law = operators(tuple(axis.spacing for axis in transform.axes))
    wanted = {orders for operator in law for _, orders in operator}
    found = transform.derivatives(wanted, index) if len(kept) else dict.fromkeys(wanted, kept)
    columns = np.array([sum(c * found[orders] for c, orders in operator) for operator in law])
    covariance = _covariance(transform, law, index)
    return Bins(transform, index, columns, covariance, kept, white, white.level, coloured, cutoff)


def _select(
    transform: Transform, power: Array, white: Floor, coloured: Floor
) -> tuple[tuple[Array, ...], Array, float]:
    """The indices and the power of the bins that may count, and the power that none is below."""
    cutoff = DYNAMIC_RANGE * float(power.max())
    least = max(threshold(transform.axes, 1e-4) * white.level, cutoff)
    most = max(MOST_BINS, 2 * power.size // SAMPLES_PER_BIN)
    places: list[Array] = []
    clarities: list[Array] = []
    bar = 0.0

    def bins_at(flat: Array) -> tuple[Array, ...]:
        row, *space = np.unravel_index(flat, power.shape)
        return (row + 1, *space)

    for part in blocks(len(power), power[0].size):
        new = np.flatnonzero(power[part] > least) + part.start * power[0].size
        # Halfway to the coloured floor, so that neither red noise nor leakage crowds out a wave.
        clear = power.ravel()[new] / np.sqrt(coloured.at(bins_at(new)))
        places.append(new[clear > bar])
        clarities.append(clear[clear > bar])
        # Pruning only once the list has doubled keeps the cost linear.
        if sum(map(len, places)) > (most if part.stop == len(power) else 2 * most):
            clarity = np.concatenate(clarities)
            bar = np.partition(clarity, -most)[-most] * (1 + 1e-6)
            places, clarities = [np.concatenate(places)[clarity > bar]], [clarity[clarity > bar]]
    flat = np.concatenate(places)
    return bins_at(flat), power.ravel()[flat].astype(float), cutoff


def _covariance(
    transform: Transform, law: list[list[tuple[float, Orders]]], index: tuple[Array, ...]
) -> Array:
    """Windows are separable, so the covariance of two derivatives is a product over the axes."""
    covariance = np.zeros((len(law), len(law), len(index[0])))
    for p, r in itertools.combinations_with_replacement(range(len(law)), 2):
        for (c, first), (d, second) in itertools.product(law[p], law[r]):
            product = np.array(c * d)
            for axis, q, s, i in zip(transform.axes, first, second, index, strict=True):
                product = product * axis.covariance[q, s, i]
            covariance[p, r] += product.real
        covariance[r, p] = covariance[p, r]
    return covariance
