"""Parallel lines along one axis, from a grid, from scattered points or from a mesh.

A Bloch wave is exp(ikx) times a function of the period a. So at samples that lie a apart it is a
plain wave, and each place within the cell gives one more line.
"""

import itertools
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse, spatial

from ....core.arrays import Array
from ....core.errors import InputError
from ....data.lattice import fills_grid, levels
from .. import rules
from ..sensors import Sensors

# More lines than this are replaced by their leading singular vectors, which hold the same waves.
MOST_LINES = 8
# Lines that lack the same samples form a strip. The largest strips are used.
MOST_STRIPS = 3


@dataclass(eq=False)
class Strip:
    """Lines with the same ascending places `x`. `gather` maps the sensors to (place, line).

    Wavenumbers count modulo `zone`. The survey sets the places' `weights`, and the `cuts`, which
    are the indices at which the amplitudes start afresh.
    """

    x: Array
    gather: sparse.csr_array
    zone: float
    weights: Array
    cuts: list[int] = field(default_factory=list)

    def values(self, at_sensors: Array) -> Array:
        """From the axes (taper, sensor, shot) to (taper, place, line)."""
        shape = len(at_sensors), len(self.x), -1
        lines = np.reshape([self.gather @ tapered for tapered in at_sensors], shape)
        lines = lines * self.weights[:, None]
        if lines.shape[2] <= MOST_LINES:
            return lines
        left, sizes, _ = np.linalg.svd(lines.reshape(-1, lines.shape[2]), full_matrices=False)
        return (left * sizes)[:, :MOST_LINES].reshape(shape)


def strips_of(sensors: Sensors, axis: int, period: float | None) -> list[Strip]:
    if sensors.dimension == 1 and period is None:
        order = np.argsort(sensors.points[:, 0], kind="stable")
        gather = sparse.eye_array(sensors.count, format="csr")[order]
        zone = float(abs(sensors.aliases).min())
        return [Strip(sensors.points[order, 0], gather, zone, np.ones(sensors.count))]
    points = np.roll(sensors.points, -axis, axis=1)
    x, *across = axes = _axes(points)
    steps = [np.median(np.diff(places)) if len(places) > 1 else 1.0 for places in axes]
    places = x[:, None] if period is None else _cells(x, steps[0], period)
    nodes = np.stack(np.meshgrid(places.ravel(), *across, indexing="ij"), axis=-1)
    gather, known = _interpolation(points / steps, nodes.reshape(-1, len(axes)) / steps)
    known, strips = known.reshape(len(places), -1), list[Strip]()
    index, zone = np.arange(known.size).reshape(known.shape), 2 * np.pi / (period or steps[0])
    while len(strips) < MOST_STRIPS and known.any():
        patterns = np.unique(known.T, axis=0)
        covers = patterns.astype(float) @ ~known == 0
        best = np.argmax(patterns.sum(axis=1) * covers.sum(axis=1))
        kept, lines = patterns[best], covers[best]
        if kept.sum() < min(len(places), rules.FEWEST_SENSORS):
            break
        rows = index[np.ix_(kept, lines)].ravel()
        strips.append(Strip(places[kept, 0], gather[rows], zone, np.ones(kept.sum())))
        known[:, lines] = False
    return strips


def _axes(points: Array) -> list[Array]:
    """The coordinates of the grid that the points fill, or of an even one as dense as they."""
    extent = points.max(axis=0)
    firsts, indices = zip(*map(levels, points.T), strict=True)
    axes = [x[first] for x, first in zip(points.T, firsts, strict=True)]
    if fills_grid(indices):
        return axes
    spanned = extent[[len(x) > 1 for x in axes]]
    step = np.exp((np.log(spanned).sum() - np.log(len(points))) / len(spanned))
    counts = np.maximum(np.rint(extent / step), 1)
    return [(np.arange(n) + 1 / 2) * length / n for n, length in zip(counts, extent, strict=True)]


def _cells(x: Array, step: float, period: float) -> Array:
    """Places with the axes (cell, place in the cell)."""
    inner = np.linspace(0, period, max(round(period / step), 1), endpoint=False)
    cells = int((x[-1] - x[0] - inner[-1] + step / 2) // period) + 1
    if cells <= rules.FEWEST_SENSORS / 2 or 2 * period <= step:
        raise InputError(
            f"The field is {x[-1] - x[0]:.4g} long and its samples lie {step:.4g} apart, which "
            f"does not suit the period {period:g}. Give --period in the unit of the input. The "
            "field must hold at least four cells."
        )
    return x[0] + period * np.arange(cells)[:, None] + inner


def _interpolation(points: Array, nodes: Array) -> tuple[sparse.csr_array, Array]:
    """The map from points to nodes by moving least squares, and the nodes at which it is sound.

    Lengths are in steps of the grid. A node on a point takes that point's value.
    """
    tree = spatial.cKDTree(points)
    distance, nearest = tree.query(nodes)
    apart = distance > rules.SAME_SPEED
    pairs = list(itertools.combinations_with_replacement(range(points.shape[1] + 1), 2))
    distance, near = tree.query(nodes[apart], min(2 * len(pairs), len(points)))
    offsets = (points[near] - nodes[apart, None]) / distance[:, -1:, None]
    linear = np.concatenate([np.ones((*near.shape, 1)), offsets], axis=2)
    terms = np.stack([linear[..., i] * linear[..., j] for i, j in pairs], axis=2)
    weights = np.linalg.pinv(terms / distance[..., None] ** 2)[:, 0] / distance**2
    rows = np.r_[np.flatnonzero(~apart), np.flatnonzero(apart).repeat(near.shape[1])]
    entries = np.r_[np.ones((~apart).sum()), weights.ravel()]
    columns = np.r_[nearest[~apart], near.ravel()]
    known = ~apart
    # Within a hole or beyond an edge the fit extrapolates, and so amplifies the noise.
    known[apart] = (np.linalg.norm(weights, axis=1) < 2) & np.isclose(weights.sum(axis=1), 1)
    return sparse.csr_array((entries, (rows, columns)), (len(nodes), len(points))), known
