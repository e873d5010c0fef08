"""Average a field at scattered points, such as the nodes of a mesh, onto a regular grid.

This is moving least squares. A node g gets the value of the quadratic that fits best around it:

    u(g) = p(0),    p minimises Σ_j B((x_j − g)/h) · (p(x_j − g) − u_j)²,

where B is the cubic B-spline and h the grid's spacing. Long waves pass unchanged to third order in
h, and what is finer than h, such as a microstructure, is averaged away.
"""

import itertools
import math
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ..core.arrays import Array
from ..core.errors import DataError
from ..core.memory import require_memory
from ..signal.splines import spline_basis
from ..signal.wavelength import wavenumber_at_points
from .activity import evenly, moving_part
from .field import Grid, LazySamples, Wavefield

SAMPLES_PER_WAVELENGTH = 16
FEWEST_CELLS = 48
# A node whose value would have more than this variance, for points of variance 1, is extrapolated.
NOISIEST = 2.0


def on_grid(record: Wavefield) -> Wavefield:
    """A grid as it is. Points go onto a grid that is no finer than they are or the waves need."""
    if record.is_grid:
        return record
    points, extent = record.points, np.ptp(record.points, axis=0)
    if len(points) < 4**record.dimension or not extent.all():
        raise DataError(
            f"The {len(points)} points are too few, or too flat, to fill a grid in "
            f"{record.dimension}D. For a few sensors, use `metaid curve`."
        )
    spacing, pairs = _neighbours(points)
    if not len(pairs):
        raise DataError("Each point is listed many times. Check the coordinates.")
    wanted = 2 * np.pi / SAMPLES_PER_WAVELENGTH / _wavenumber(record, pairs)
    spacing = max(1.2 * spacing, min(wanted, extent.max() / FEWEST_CELLS))
    cells = np.maximum(np.floor(extent / spacing), 1).astype(int)
    return resampled(record, points.min(axis=0), extent / cells, tuple(cells + 1))


def resampled(
    record: Wavefield,
    lower: Array,
    spacings: Array,
    shape: tuple[int, ...],
    periodic: bool = False,
) -> Wavefield:
    """The record on this grid, masked where no points surround a node. Nothing is read yet."""
    require_memory(
        40 * 4 ** len(shape) * len(record.points) + 2000 * math.prod(shape),
        f"Averaging {len(record.points):,} points onto a grid",
        "Keep a part with --crop.",
    )
    weights = _averages((record.points - lower) / spacings, shape, periodic)
    variance = weights.multiply(weights).sum(axis=1)
    mask = ~((variance <= NOISIEST) & (np.abs(weights.sum(axis=1) - 1) < 1e-3)).reshape(shape)

    def compute(start: int, stop: int) -> Array:
        values = (weights @ record.values[start:stop].T).T.reshape(-1, *shape)
        return np.where(mask, np.nan, values)

    dtype = np.result_type(record.values.dtype, float)
    values = LazySamples((record.values.shape[0], *shape), dtype, compute)
    grid = Grid(tuple(spacings.tolist()), tuple(lower.tolist()))
    return replace(record, values=values, geometry=grid).masked(mask)


def _averages(places: Array, shape: tuple[int, ...], periodic: bool) -> sparse.csr_array:
    """The matrix from the points to the nodes. `places` count in cells from the first node."""
    (count, dimension), size = places.shape, math.prod(shape)
    cell = np.floor(places).astype(int)
    _, splines = spline_basis(places - cell, 1, 3)

    def reach(shifts: tuple[int, ...]) -> tuple[Array, Array, Array]:
        """For each point one of its nodes, its weight there, and its monomials about that node."""
        node = cell + shifts
        inside = periodic | ((node >= 0) & (node < shape)).all(axis=1)
        weight = math.prod(splines[:, axis, n + 1] for axis, n in enumerate(shifts)) * inside
        factors = [np.ones(count), *(places - node).T]
        monomials = [a * b for a, b in itertools.combinations_with_replacement(factors, 2)]
        return np.ravel_multi_index(tuple(node.T), shape, mode="wrap"), weight, np.array(monomials)

    all_shifts = list(itertools.product(range(-1, 3), repeat=dimension))
    terms = math.comb(dimension + 2, 2)
    moments = np.zeros((size, terms, terms))
    for node, weight, monomials in map(reach, all_shifts):
        for i, j in itertools.combinations_with_replacement(range(terms), 2):
            moments[:, j, i] += np.bincount(node, weight * monomials[i] * monomials[j], size)
    moments += np.tril(moments, -1).transpose(0, 2, 1)
    # Where the points cannot fix a quadratic, the faint penalty leaves a plane or a constant.
    moments += np.diag([1e-9] + [1e-6] * (terms - 1)) * np.maximum(moments[:, :1, :1], 1e-9)
    first_rows = np.linalg.inv(moments)[:, 0]
    nodes, entries = (
        np.empty((len(all_shifts), count), np.int32),
        np.empty((len(all_shifts), count)),
    )
    for row, (node, weight, monomials) in enumerate(map(reach, all_shifts)):
        nodes[row], entries[row] = node, weight * np.einsum("pm,mp->p", first_rows[node], monomials)
    starts = np.arange(0, nodes.size + 1, len(all_shifts))
    return sparse.csc_array((entries.T.ravel(), nodes.T.ravel(), starts), (size, count)).tocsr()


def _neighbours(points: Array) -> tuple[float, Array]:
    """The distance between points where they are sparse, and pairs of near ones."""
    dimension = points.shape[1]
    chosen = np.random.default_rng(0).permutation(len(points))[:2000]
    distances, near = KDTree(points).query(points[chosen], min(4**dimension + 1, len(points)))
    # k points fill a ball of the volume k h^d.
    ball = math.pi ** (dimension / 2) / math.gamma(dimension / 2 + 1)
    spacing = np.quantile(distances[:, -1], 0.8) * (ball / (near.shape[1] - 1)) ** (1 / dimension)
    pairs = np.c_[np.repeat(chosen, near.shape[1] - 1), near[:, 1:].ravel()]
    return float(spacing), pairs[np.any(points[pairs[:, 0]] != points[pairs[:, 1]], axis=1)]


def _wavenumber(record: Wavefield, pairs: Array) -> float:
    """Noise and microstructure raise it, which is safe."""
    sample = moving_part(record, evenly(record, 9))
    # Each frequency needs its waves resolved.
    groups = [sample] if record.frequencies is None else sample[:, None]
    return max(wavenumber_at_points(group, record.points, pairs) for group in groups) or math.inf
