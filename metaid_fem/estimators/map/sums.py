"""Sums over the rows of one record: the products of its columns, and what noise does to them.

With W_a the columns and G a Gaussian along the varying axes, the *products* are

    P_ab = Σ_rows (G W_a) · W_b.

G W holds little noise and serves as an instrumental variable, while W keeps the equation sharp.
Noise adds a *bias* to P, which is subtracted, and scatters it, which *realisations* of simulated
noise measure (a parametric bootstrap).
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...data.field import blocks
from ...signal.filters import Banded, Derivatives, Orders, along_last_axes, centred, gaussian
from .columns import CHUNK, Columns

# The standard deviation of G and of the kernels of W together, in 1/k.
SMOOTHING = 1.35
# The noise's variance is a local mean over at least this length, in 1/k, and this many samples.
NOISE_WIDTH, NOISE_SAMPLES = 1.2, 40
# Long records are compressed to this many random combinations of their rows.
COMBINATIONS = 32


def products(columns: Columns) -> Array:
    """P, with the axes (column, column, varying axes…)."""
    count, smooth = len(columns.values), _smoothing(columns)
    total = np.zeros((count, count, columns.taper.size), np.float32)
    for rows in columns.chunks():
        sharp = columns.values[:, rows]
        flat = sharp.reshape(*sharp.shape[:2], -1)
        for a in range(count):
            instrument = along_last_axes(sharp[a], smooth).reshape(flat.shape[1:])
            total[a] += np.einsum("rv,brv->bv", instrument, flat)
    return total.reshape(count, count, *columns.taper.shape)


@dataclass(frozen=True, eq=False)
class SimulatedNoise:
    """The noise of one record, measured by the residual Σ_a `factors[a]` W_a of a rough map.

    `variance` is its mean, and `bias` what it adds to the products. `instruments` holds the rows of
    σ G W, or random combinations of them. Then `mixes` numbers those of each constant derivative.
    """

    columns: Columns
    factors: Array
    variance: float
    bias: Array
    instruments: Array
    mixes: dict[Orders, Array] | None

    def realisations(self, random: np.random.Generator, count: int) -> Iterator[Array]:
        """Batches of Σ_rows (G W_a) · (the residual of simulated noise), shape (batch, a, axes…).

        Each noise is a product of signs along the constant and along the varying axes. It has
        the covariance of white noise, and its sum over the rows is one combination of them.
        """
        columns, equation = self.columns, self.columns.equation
        step = max(CHUNK // columns.taper.size, 1)
        for start in range(0, count, step):
            numbers = np.arange(start, min(start + step, count))
            noise = _white(columns, random, len(numbers))
            residuals: dict[Orders, Array] = {}
            for factor, column in zip(self.factors, equation.columns, strict=True):
                for key, orders in map(equation.split, column):
                    residuals[key] = residuals.get(key, 0) + factor * noise[orders]
            sums = self._combined(random, numbers)
            yield sum(sums[key] * residuals[key][:, None] for key in sums)  # type: ignore[misc]

    def _combined(self, random: np.random.Generator, numbers: Array) -> dict[Orders, Array]:
        if self.mixes is not None:
            return {
                key: self.instruments[pool[numbers % len(pool)]] for key, pool in self.mixes.items()
            }
        if not self.columns.equation.constant:
            return {(): self.instruments}
        drawn = self.columns.draw(random, len(numbers))
        return {key: np.tensordot(mix, self.instruments, 1) for key, mix in drawn.items()}


def noise_of(columns: Columns, factors: Array, random: np.random.Generator) -> SimulatedNoise:
    """The residual of a short kernel is nearly all noise, even where the map is rough."""
    values, taper = columns.values, columns.taper.astype(np.float32)
    pairs = list(columns.covariances)
    by_row = np.array([columns.covariances[pair] for pair in pairs], np.float32)
    responses = _responses(columns, factors, pairs).reshape(len(pairs), -1)
    mean = _local_mean(columns)
    cover = np.maximum(along_last_axes(taper**2, mean), 1e-12)
    mix, mixes = _combinations(columns, random)
    instruments = np.zeros(
        (values.shape[1] if mix is None else len(mix), len(values) - 1, *taper.shape), np.float32
    )
    weighted, second = np.zeros((len(pairs), taper.size)), _second_noise(columns, random)
    for rows in columns.chunks(4 * CHUNK):
        residual = np.einsum("a...,ar...->r...", factors, values[:, rows])
        response = np.maximum(by_row[:, rows].T @ responses, 1e-30).reshape(residual.shape)
        variance = along_last_axes(residual**2 / response, mean) / cover
        weighted += by_row[:, rows] @ variance.reshape(len(variance), -1)
        deviation = np.sqrt(variance, out=variance)
        for a in range(len(values) - 1):
            scaled = np.tensordot(second[a][0][rows], second[a][1], 1)
            scaled *= deviation
            scaled += values[a, rows]
            scaled *= deviation
            if mix is None:
                instruments[rows, a] = scaled
            else:
                instruments[:, a] += np.tensordot(mix[:, rows], scaled, 1)
    smooth = _smoothing(columns)
    for rows in blocks(len(instruments), instruments[0].size):
        instruments[rows] = along_last_axes(instruments[rows], smooth) * taper
    total = np.average(weighted[0], weights=taper.ravel() ** 2) / by_row[0].sum()
    bias = _bias(columns, dict(zip(pairs, weighted.reshape(-1, *taper.shape), strict=True)))
    return SimulatedNoise(columns, factors, float(total), bias, instruments, mixes)


def independent_values(columns: Columns, width: float) -> float:
    """About how many independent products a Gaussian mean of this width takes in."""
    lengths = [min(width, np.ptp(axis.places) / 3.5) for axis in columns.axes]
    return columns.independent * math.prod(max(2 * length / SMOOTHING, 1) for length in lengths)


def _second_noise(columns: Columns, random: np.random.Generator) -> list[tuple[Array, Array]]:
    """Columns of more white noise, each as a product of matrices (row, n) and (n, axes…).

    The products hold the noise twice, and a square scatters twice as much as a product of two
    independent noises. The realisations are such products, so their side of the data gets this
    second noise.
    """
    equation, taper = columns.equation, columns.taper.astype(np.float32)
    count = min(max(CHUNK // taper.size, 4), COMBINATIONS, columns.values.shape[1])
    by_row, noise = columns.draw(random, count), _white(columns, random, count)
    parts = [list(map(equation.split, column)) for column in equation.columns[:-1]]
    return [
        (
            np.vstack([by_row[key] for key, _ in derivatives]).T / np.float32(count**0.5),
            np.concatenate([noise[orders] for _, orders in derivatives]) * taper,
        )
        for derivatives in parts
    ]


def _white(columns: Columns, random: np.random.Generator, count: int) -> dict[Orders, Array]:
    """The derivatives of white noise along the varying axes."""
    shape = (count, *(axis.draws for axis in columns.axes))
    signs = 2 * random.integers(2, size=shape, dtype=np.int8) - 1
    return Derivatives(signs.astype(np.float32), [axis.responses for axis in columns.axes])


def _combinations(
    columns: Columns, random: np.random.Generator
) -> tuple[Array | None, dict[Orders, Array] | None]:
    """The weights of the rows in each combination, and which combinations each derivative has."""
    keys = {key for key, _ in columns.covariances}
    if columns.values.shape[1] <= COMBINATIONS * len(keys) or columns.values.size <= 8 * CHUNK:
        return None, None
    drawn = columns.draw(random, COMBINATIONS)
    numbers = np.arange(len(drawn) * COMBINATIONS).reshape(len(drawn), -1)
    return np.vstack(list(drawn.values())), dict(zip(drawn, numbers, strict=True))


def _pairs_of_terms(columns: Columns) -> Iterator[tuple[int, int, tuple[Orders, Orders], list]]:
    """For two columns and a derivative of each: their constant orders, and the others by axis."""
    equation = columns.equation
    parts = [(a, *equation.split(o)) for a, column in enumerate(equation.columns) for o in column]
    for (a, key_a, orders_a), (b, key_b, orders_b) in itertools.product(parts, parts):
        yield a, b, (key_a, key_b), list(zip(columns.axes, orders_a, orders_b, strict=True))


def _responses(columns: Columns, factors: Array, pairs: list[tuple[Orders, Orders]]) -> Array:
    """The residual's variance for white noise, split by the pair of constant orders."""
    responses = np.zeros((len(pairs), *columns.taper.shape), np.float32)
    for a, b, keys, orders in _pairs_of_terms(columns):
        if sum(p + q for _, p, q in orders) % 2 == 0:
            covariance = math.prod(float(axis.covariances(p, q)[0]) for axis, p, q in orders)
            responses[pairs.index(keys)] += covariance * factors[a] * factors[b]
    return responses


def _bias(columns: Columns, variances: dict[tuple[Orders, Orders], Array]) -> Array:
    """E P_ab(x) = σ²(x) χ(x) Σ_y G(y − x) χ(y) Cov(W_a(y), W_b(x)), with the taper χ."""
    count, taper = len(columns.values), columns.taper.astype(np.float32)
    gaussians = dict(zip(columns.axes, _gaussians(columns), strict=True))
    filters = {
        (axis, p, q): centred(g * axis.covariances(p, q, len(g) // 2), len(axis.firsts))
        for (axis, g), p, q in itertools.product(gaussians.items(), range(3), range(3))
    }
    weights = {keys: (variance * taper).astype(np.float32) for keys, variance in variances.items()}
    bias = np.zeros((count, count, *taper.shape), np.float32)
    for a, b, keys, orders in _pairs_of_terms(columns):
        bias[a, b] += weights[keys] * along_last_axes(taper, [filters[key] for key in orders])
    return bias


def _gaussians(columns: Columns) -> list[Array]:
    return [
        gaussian(max(SMOOTHING**2 - 2 * axis.variance, 0.5) ** 0.5 / axis.spacing)
        for axis in columns.axes
    ]


def _smoothing(columns: Columns) -> list[Banded]:
    return list(map(centred, _gaussians(columns), columns.taper.shape))


def _local_mean(columns: Columns) -> list[Banded]:
    # A Gaussian of the standard deviation s averages over 2√π s samples.
    fewest = NOISE_SAMPLES ** (1 / len(columns.axes)) / (2 * math.sqrt(math.pi))
    widths = [
        max(NOISE_WIDTH / axis.spacing, min(fewest, 2 * NOISE_WIDTH / axis.spacing))
        for axis in columns.axes
    ]
    return list(map(centred, map(gaussian, widths), columns.taper.shape))
