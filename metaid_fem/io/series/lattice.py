"""A series whose points form a regular grid, as a gridded field. Nothing here is collective."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...data.field import Field
from ...data.points import PointField, Record
from .selection import Selection
from .source import Read, reading

# In spacings. Coordinates in single precision stay below it.
OFF_GRID = 1e-3


def regular_grid(points: Array) -> tuple[Array, Array] | None:
    """The number of the point at each place of the grid, and the spacings. None if it is none."""
    gaps = np.diff(np.sort(points, axis=0), axis=0)
    shape = 1 + (gaps > gaps.max(axis=0) / 2).sum(axis=0)
    if shape.min() < 2 or math.prod(shape.tolist()) != len(points):
        return None
    spacings = np.ptp(points, axis=0) / (shape - 1)
    places = (points - points.min(axis=0)) / spacings
    numbers = np.full(shape, -1)
    numbers[tuple(np.rint(places).astype(int).T)] = np.arange(len(points))
    if np.abs(places - np.rint(places)).max() > OFF_GRID or numbers.min() < 0:
        return None
    return numbers, spacings


def as_field(selection: Selection, read: Read) -> tuple[Record, str]:
    """The field, on a grid if the points form one, and the file's names of its space axes."""
    mesh, rows, axes = selection.mesh(cells_needed=False)
    unit = selection.series.time_unit
    if mesh.cell_type != "vertex":
        mesh.require_solid(selection.series.path)
    if (grid := regular_grid(mesh.points)) is None:
        values = _Snapshots(selection, read, rows)
        return PointField(values, mesh.points, selection.dt, selection.start, unit), axes
    numbers, spacings = grid
    values = _Snapshots(selection, read, rows[numbers])
    origin = (selection.start, *mesh.points.min(axis=0).tolist())
    return Field(values, selection.dt, tuple(spacings.tolist()), origin, unit), axes


@dataclass(frozen=True, eq=False)
class _Snapshots:
    selection: Selection
    read: Read
    rows: Array
    dtype = np.dtype(float)

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.selection.numbers), *self.rows.shape)

    def __getitem__(self, part: slice) -> Array:
        numbers = self.selection.numbers[part]
        values = np.empty((len(numbers), *self.rows.shape))
        with reading(self.selection.series.path):
            for snapshot, number in zip(values, numbers, strict=True):
                snapshot[...] = self.read(number, slice(None))[self.rows]
        return values
