"""A series without its cells: on a grid, or at scattered points. Nothing here is collective."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ...data.field import Grid, LazySamples, Points, Times, Wavefield
from ..gridded.contents import Variable, format_shape
from ..gridded.names import axis_letter
from .selection import Selection
from .source import reading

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


def as_field(
    selection: Selection, open_files: contextlib.ExitStack, mask: Array | None
) -> tuple[Wavefield, str]:
    """The field, on a grid if the points form one, and the file's names of its space axes.

    It can be read until `open_files` closes. `mask` comes from `mask_at_points`.
    """
    with reading(selection.series.path):
        read = open_files.enter_context(selection.reader())
    mesh, rows, axes = selection.mesh(cells_needed=False)
    unit = selection.series.time_unit
    if mesh.cell_type != "vertex":
        mesh.require_solid(selection.series.path)
    grid = regular_grid(mesh.points)
    places = np.arange(len(rows)) if grid is None else grid[0]
    stored_rows = rows[places]

    def compute(start: int, stop: int) -> Array:
        values = np.empty((stop - start, *places.shape))
        with reading(selection.series.path):
            for snapshot, number in zip(values, selection.numbers[start:stop], strict=True):
                snapshot[...] = read(number, slice(None))[stored_rows]
        return values

    corner = tuple(mesh.points.min(axis=0).tolist())
    field = Wavefield(
        LazySamples((len(selection.numbers), *places.shape), np.dtype(float), compute),
        Times(selection.dt, selection.start),
        Points(mesh.points) if grid is None else Grid(tuple(grid[1].tolist()), corner),
        units=(None, unit),
    )
    return field.masked(None if mask is None else mask[places]), axes


def mask_at_points(selection: Selection, stored: Variable) -> Array:
    """The mask at the points of `selection.mesh()`.

    `stored` has a value for each point of the file, before any crop and in the file's order. If
    the points form a grid it may have that shape, with the axes x, y, z unless it names others.
    """
    mask, rows = np.squeeze(stored.whole()), selection.mesh(cells_needed=False)[1]
    with reading(selection.series.path):
        count = len(selection.series.geometry(selection.name).points)
    if mask.shape == (count,):
        return mask[rows]
    whole, all_rows, _ = replace(selection, limits={}).mesh(cells_needed=False)
    grid = regular_grid(whole.points)
    letters = [axis_letter(stored.dims[axis]) for axis in stored.long_axes] if stored.dims else []
    mask = mask.transpose(np.argsort([*map(str, letters)])) if letters and all(letters) else mask
    if grid is None or mask.shape != grid[0].shape:
        shaped = "" if grid is None else f", or as a grid of {format_shape(grid[0].shape)}"
        raise InputError(
            f"The mask is {format_shape(mask.shape)}, and {selection.series.path} has {count} "
            f"points. Give one value for each, in the file's order{shaped}, or use --exclude."
        )
    at_rows = np.zeros(count, dtype=bool)
    at_rows[all_rows[grid[0]]] = mask
    return at_rows[rows]
