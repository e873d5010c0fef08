"""Cut the sensors into patches of a few wavelengths, so that the cost grows as their number."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ....core.arrays import Array
from .. import rules
from ..contour import Contour
from ..sensors import Sensors
from ..spectra import FrequencyBin

# By dimension: neighbouring sensors are averaged while a patch has more of them than this.
MOST_POINTS = {2: 700, 3: 1500}
# Averaging stops at this many cells to a wavelength.
FEWEST_CELLS = 4
# By dimension, the usual width of a patch in wavelengths. It may grow by the factor WIDEST.
SPAN, WIDEST = {2: 4.0, 3: 1.6}, 3


@dataclass(frozen=True, eq=False)
class PatchShape:
    """Patches whose cells lie alike, and so share their algebra.

    `local` (cell, d) holds the cells' places from the middle, `weight` the root of the number of
    sensors in each, and `members` (cell, patch) their numbers. `centres` has the shape (patch, d).
    `blur` is the mean square distance of a sensor from the middle of its cell, along each axis.
    """

    local: Array
    weight: Array
    members: Array
    centres: Array
    blur: Array

    @functools.cached_property
    def window(self) -> Array:
        """Weights for the cells that fall to zero at the patch's edges."""
        return np.cos(np.pi / 2 * self.local / (abs(self.local).max(axis=0) + 1e-300)).prod(axis=1)

    def modes(self, contour: Contour) -> float:
        """About how many independent fields of a contour fit into one patch."""
        k, dimension = contour.outline.real, contour.dimension
        square = np.sum(self.local.T @ self.local * (k.T @ k)) / len(self.local) / len(k)
        radius = np.sqrt(square * (dimension + 2))
        return float(2 * (radius + 1) + 1 if dimension == 2 else (radius + 2) ** 2)


@dataclass(frozen=True, eq=False)
class Patches:
    """The data on patches of one shape, with the axes (moment, cell, patch and shot).

    `noise` is the covariance of the moments, if there are several. `kept` is the fraction of the
    power that was left when the sensors were averaged in cells.
    """

    shape: PatchShape
    values: Array
    noise: Array | None
    kept: float

    @property
    def centres(self) -> Array:
        return np.repeat(self.shape.centres, self.values.shape[2] // len(self.shape.centres), 0)


def cut(field: FrequencyBin, contours: list[Contour], span: float) -> list[Patches]:
    """Patches of `span` wavelengths, or wider ones where they need more sensors.

    A patch needs twice as many cells as it has modes. The list is empty if none has them.
    """
    reach = np.max([abs(contour.outline.real).max(axis=0) for contour in contours], axis=0)
    patches = []
    for shots in field.shots:
        average, shapes = _filled_shapes(shots.sensors, contours, 2 * np.pi / reach, span)
        values = shots.values
        if average is not None and shapes:
            values = np.array([average @ moment for moment in values])
        before, after = (np.linalg.norm(each[0]) ** 2 + 1e-100 for each in (shots.values, values))
        for shape in shapes:
            data = values[:, shape.members].reshape(len(values), len(shape.local), -1)
            patches.append(Patches(shape, data, shots.noise, float(after / before)))
    return patches


def _filled_shapes(
    sensors: Sensors, contours: list[Contour], wavelength: Array, span: float
) -> tuple[sparse.csr_array | None, list[PatchShape]]:
    while True:
        counts = np.clip(np.rint(sensors.extent / (span * wavelength) + 1 / 4), 1, sensors.shape)
        cell = _cell_size(sensors, wavelength, sensors.count / counts.prod())
        average, shapes = _layout(sensors, tuple(counts.astype(int)), cell)
        filled = [s for s in shapes if len(s.local) >= 2 * sum(map(s.modes, contours)) + 2]
        covered = sum(s.members.size for s in filled) / sum(s.members.size for s in shapes)
        span *= np.sqrt(2)
        if covered > 2 / 3 or span > WIDEST * SPAN[sensors.dimension] or counts.max() == 1:
            return average, filled


def _cell_size(sensors: Sensors, wavelength: Array, points: float) -> tuple[int, ...]:
    """How many steps of the sensors' grid go into a cell, along each axis."""
    dimension = sensors.dimension
    if points <= MOST_POINTS[dimension]:
        return (1,) * dimension
    sites = points * sensors.shape.prod() / sensors.count
    wanted = np.ceil((sites / MOST_POINTS[dimension]) ** (1 / dimension))
    allowed = np.minimum(
        wavelength / FEWEST_CELLS / sensors.pitch, sensors.shape / FEWEST_CELLS / 2
    )
    return tuple(np.maximum(np.minimum(wanted, allowed), 1).astype(int))


@functools.lru_cache(maxsize=8)
def _layout(
    sensors: Sensors, counts: tuple[int, ...], cell: tuple[int, ...]
) -> tuple[sparse.csr_array | None, list[PatchShape]]:
    average, index, places, weight, blur = _cells(sensors, cell)
    across = -(-sensors.shape // cell)
    if sensors.on_lattice:
        # Equal patches leave out a few cells at the far edges, and save most of the algebra.
        across = sensors.shape // cell
        box = index // np.maximum(across // counts, 1)
    else:
        box = index * counts // across
    inside = np.flatnonzero((box < counts).all(axis=1))
    number = np.ravel_multi_index(tuple(box[inside].T), counts)
    order = np.argsort(number, kind="stable")
    alike: dict[bytes, list[Array]] = {}
    for members in np.split(inside[order], np.flatnonzero(np.diff(number[order])) + 1):
        offsets = (
            np.rint((places[members] - places[members[0]]) / sensors.pitch / rules.ROUNDING) + 0.0
        )
        alike.setdefault(offsets.tobytes() + weight[members].tobytes(), []).append(members)
    shapes = []
    for group in alike.values():
        members, first = np.array(group).T, group[0]
        centres = places[members].mean(axis=0)
        local = places[first] - centres[0]
        shapes.append(PatchShape(local, weight[first], members, centres + sensors.origin, blur))
    return average, shapes


def _cells(
    sensors: Sensors, cell: tuple[int, ...]
) -> tuple[sparse.csr_array | None, Array, Array, Array, Array]:
    """The map from sensors to cells, and the cells' indices, places, weights and blur.

    A cell holds the sum of its sensors over the root of their number, which keeps noise white.
    The mean over a cell of a plane wave is the same wave, a little weaker.
    """
    if max(cell) == 1:
        return None, sensors.cells, sensors.points, np.ones(sensors.count), np.zeros(len(cell))
    index = sensors.cells // cell
    flat = np.ravel_multi_index(tuple(index.T), tuple(index.max(axis=0) + 1))
    _, first, owner = np.unique(flat, return_index=True, return_inverse=True)
    weight = np.sqrt(np.bincount(owner))
    average = sparse.csr_array((1 / weight[owner], (owner, np.arange(sensors.count))))
    places = average @ sensors.points / weight[:, None]
    blur = np.mean((sensors.points - places[owner]) ** 2, axis=0)
    return average, index[first], places, weight, blur
