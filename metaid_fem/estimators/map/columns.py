"""A record as the columns of the equation, smoothed, thinned out and tapered.

Along the axes on which μ is constant, smoothing costs nothing, and each place that remains gives
one *row* of the equation over the varying axes. A complex field gives two rows a frequency.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...core.errors import DataError
from ...core.memory import require_memory
from ...data.field import Wavefield
from ...signal.filters import Banded, Derivatives, Orders, along_last_axes, from_band
from ...signal.tapers import beside_mask, tukey
from .equation import Equation
from .sampling import Sampling
from .scales import Scales

# The tapers rise over these lengths, in 1/k.
RAMP_VARYING, RAMP_CONSTANT = 3.0, 4.0
# Samples that are read at a time, and samples that are worked on at a time.
SLAB, CHUNK = 2**22, 2**18
# Neighbouring rows overlap, so that each holds about this fraction of an independent one.
INDEPENDENT = 0.6
SIGNS = np.array([-1, 1], np.float32)


@dataclass(frozen=True, eq=False)
class Columns:
    """`values` has the axes (column, row, varying axes…), and holds the factor `taper` over those.

    White noise of variance 1 gives each row the `covariances` between two derivatives along the
    constant axes. `draw(random, count)` gives that many samples of those derivatives, as arrays
    (count, row). `independent` counts the rows that are so. Each value stands for `samples`,
    and `error` is the relative error of the derivatives.
    """

    equation: Equation
    values: Array
    axes: list[Sampling]
    taper: Array
    covariances: dict[tuple[Orders, Orders], Array]
    draw: Callable[[np.random.Generator, int], dict[Orders, Array]]
    independent: float
    samples: int
    error: float

    def chunks(self, samples: int = CHUNK) -> Iterator[slice]:
        count, step = self.values.shape[1], max(samples // self.taper.size, 1)
        return (slice(start, start + step) for start in range(0, count, step))


def of_time_record(
    field: Wavefield, scales: Scales, axes: list[Sampling], equation: Equation
) -> Columns:
    varying, constant = ([axes[a] for a in kind] for kind in (equation.varying, equation.constant))
    values = _derivatives(field, scales, axes, equation)
    in_time = _taper(axes[:1], None, RAMP_CONSTANT if equation.over == "space" else RAMP_VARYING)
    ramp = RAMP_CONSTANT if equation.over == "time" else RAMP_VARYING
    in_space = _taper(axes[1:], field.mask, ramp)
    if equation.over == "space":
        weights, taper = np.sqrt(in_time), in_space
    elif equation.over == "time":
        weights, taper = np.sqrt(in_space), in_time
        values = values.reshape(*values.shape[:2], -1).swapaxes(1, 2)[:, in_space.ravel() > 0]
    else:
        weights, taper, values = np.ones(()), np.multiply.outer(in_time, in_space), values[:, None]
    kept = weights.ravel() > 0
    rows = weights.ravel()[kept].astype(np.float32)
    keys = sorted({equation.split(orders)[0] for column in equation.columns for orders in column})
    covariances = {
        (a, b): math.prod(
            axis.covariances(p, q)[0] for axis, p, q in zip(constant, a, b, strict=True)
        )
        for a, b in itertools.product(keys, keys)
    }
    if equation.over == "space":
        _remove_mean(values, rows, axes[0], covariances)
    values *= taper.astype(np.float32)
    values *= rows.reshape(-1, *[1] * taper.ndim)

    def draw(random: np.random.Generator, count: int) -> dict[Orders, Array]:
        white = random.choice(SIGNS, (count, *(axis.count for axis in constant)))
        noise = Derivatives(white, [axis.derivatives for axis in constant])
        return {key: noise[key].reshape(count, -1)[:, kept] * rows for key in keys}

    independent = (rows**2).sum() ** 2 / (rows**4).sum() * INDEPENDENT ** len(constant)
    by_row = {
        pair: covariance * rows.astype(float) ** 2 for pair, covariance in covariances.items()
    }
    return Columns(
        equation, values, varying, taper, by_row, draw, max(independent, 1.0), *_of_axes(axes)
    )


def of_frequencies(
    field: Wavefield, scales: Scales, axes: list[Sampling], equation: Equation, time_unit: float
) -> Columns:
    """At the frequency ω, ∂_t is the factor −iω. The rows are real and imaginary parts."""
    taper = _taper(axes, field.mask, RAMP_VARYING)
    fields = np.where(False if field.mask is None else field.mask, 0, field.values[:])
    rates = 2 * np.pi * np.asarray(field.frequencies) * time_unit
    # Without this weight, noise at frequencies far above the waves would swamp them.
    weights = 1 / np.maximum(rates / (2 * scales.frequency * time_unit), 1) ** 3
    factors: dict[Orders, Array] = {
        (q,): weights * (-1j * rates) ** q for q in equation.time_orders
    }

    def rows(amplitudes: Array, axis: int) -> Array:
        return np.concatenate([amplitudes.real, amplitudes.imag], axis, dtype=np.float32)

    values = _allocate(equation, 2 * len(rates), axes)
    in_time = {q: rows((fields.T * f).T / scales.amplitude, 0) for (q,), f in factors.items()}
    _fill(values, in_time, axes, equation)
    values *= taper.astype(np.float32)

    def draw(random: np.random.Generator, count: int) -> dict[Orders, Array]:
        real, imaginary = np.hsplit(random.choice(SIGNS, (count, 2 * len(rates))), 2)
        return {key: rows((real + 1j * imaginary) * f, 1) for key, f in factors.items()}

    pairs = itertools.product(factors, factors)
    covariances = {(a, b): np.tile((factors[a] * factors[b].conj()).real, 2) for a, b in pairs}
    independent = 2 * (weights**2).sum() ** 2 / (weights**4).sum()
    return Columns(equation, values, axes, taper, covariances, draw, independent, *_of_axes(axes))


def _of_axes(axes: list[Sampling]) -> tuple[int, float]:
    return math.prod(axis.width for axis in axes), max(axis.error for axis in axes)


def _allocate(equation: Equation, rows: int, space: list[Sampling]) -> Array:
    shape = (len(equation.columns), rows, *(len(axis.firsts) for axis in space))
    require_memory(8 * math.prod(shape), "This map", "Crop the field.")
    return np.empty(shape, np.float32)


def _derivatives(
    field: Wavefield, scales: Scales, axes: list[Sampling], equation: Equation
) -> Array:
    """The columns with the axes (column, t, x, ...), from slabs of snapshots."""
    time, *space = axes
    values, frame = _allocate(equation, len(time.firsts), space), scales.background.size
    # Slabs overlap by a kernel's length, which a few rows at a time would read too often.
    at_a_time, chunk = max(SLAB // (frame * time.stride), 6), max(CHUNK // frame, 1)
    for start in range(0, len(time.firsts), at_a_time):
        firsts = time.firsts[start : start + at_a_time]
        slab = _read(field, scales, firsts[0], firsts[-1] + len(time.kernels[0]))
        matrices = {
            q: Banded(from_band(firsts - firsts[0], time.kernels[q], len(slab)))
            for q in equation.time_orders
        }
        in_time = {q: matrix(slab, 0) for q, matrix in matrices.items()}
        for first in range(0, len(firsts), chunk):
            part = slice(first, min(first + chunk, len(firsts)))
            rows = values[:, start + part.start : start + part.stop]
            _fill(rows, {q: block[part] for q, block in in_time.items()}, space, equation)
    return values


def _read(field: Wavefield, scales: Scales, start: int, stop: int) -> Array:
    stored = field.values[start:stop]
    precise = np.float32 if np.dtype(stored.dtype).itemsize <= 4 else float
    with np.errstate(all="ignore"):
        slab = np.subtract(stored, scales.background.astype(precise), dtype=precise, order="C")
        slab /= scales.amplitude
    if field.mask is not None:
        slab[:, field.mask] = 0.0
    return slab.astype(np.float32, copy=False)


def _fill(
    values: Array, in_time: dict[int, Array], space: list[Sampling], equation: Equation
) -> None:
    """Set the columns from the field's derivatives in time, by their order."""
    filters = [axis.derivatives for axis in space]
    in_space = {q: Derivatives(block, filters) for q, block in in_time.items()}
    for target, (first, *others) in zip(values, equation.columns, strict=True):
        target[...] = in_space[first[0]][first[1:]]
        for orders in others:
            target += in_space[orders[0]][orders[1:]]


def _remove_mean(
    values: Array, rows: Array, time: Sampling, covariances: dict[tuple[Orders, Orders], float]
) -> None:
    """A mean of equations is an equation. Taking it away removes any static background."""
    weights = rows**2 / (rows**2).sum()
    for column in values:
        column -= np.tensordot(weights, column, 1)
    means = [weights @ from_band(time.firsts, kernel, time.count) for kernel in time.kernels]
    for a, b in covariances:
        covariances[a, b] -= means[a[0]] @ means[b[0]]


def _taper(axes: list[Sampling], mask: Array | None, ramp: float) -> Array:
    """Zero where a kernel touches the mask, and rising smoothly from there and from the edges."""
    counts, spacings = [len(axis.firsts) for axis in axes], [axis.spacing for axis in axes]
    taper = tukey(counts, np.clip(np.divide(ramp, spacings), 3, np.add(counts, 1) / 3), inset=1)
    if mask is None or not mask.any():
        return taper
    sums = [Banded(from_band(a.firsts, np.ones(len(a.kernels[0])), a.count)) for a in axes]
    clear = along_last_axes(mask.astype(np.float32), sums) == 0
    if not clear.any():
        raise DataError(
            "No part of the field is wide enough for a map: each derivative needs "
            f"{' × '.join(str(len(axis.kernels[0])) for axis in axes)} points in one piece."
        )
    return taper * beside_mask(clear, max(ramp, 3 * max(spacings)), spacings)
