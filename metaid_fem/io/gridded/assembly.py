"""From a layout to the wavefield that estimators take."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...core.errors import DataError, InputError
from ...data.field import Frequencies, Grid, LazySamples, Points, Samples, Times, Wavefield
from ...data.lattice import simplified
from .contents import Variable, format_shape
from .layout import Layout
from .names import axis_letter
from .snapshots import Guard, Snapshots
from .steps import Step


def assemble(layout: Layout, guard: Guard, mask: Variable | None = None) -> Wavefield:
    """Nothing is read yet. `mask` is not zero where the stored array is to be left out."""
    first, *space = layout.axes
    snapshots = Snapshots(layout, guard)
    values: Samples = snapshots.view() if layout.variable.is_view else snapshots
    left_out = _arranged(mask, layout, guard) if mask else None
    axis: Times | Frequencies
    if isinstance(first.sampling, Step):
        axis = Times(first.sampling.size, first.sampling.origin)
    else:
        with guard():
            values, frequencies = by_frequency(values, first.sampling.values)
        axis = Frequencies(frequencies)
    steps = [axis.sampling for axis in space if isinstance(axis.sampling, Step)]
    if len(steps) == len(space):
        grid = Grid(tuple(step.size for step in steps), tuple(step.origin for step in steps))
        return Wavefield(values, axis, grid, left_out, layout.units)
    coordinates = [axis.sampling.coordinates(len(axis.kept)) for axis in space]
    if space[0].letter != "p":
        coordinates = [grid.ravel() for grid in np.meshgrid(*coordinates, indexing="ij")]
    points = np.column_stack(coordinates)
    field = Wavefield(values, axis, Points(points), units=layout.units)
    flat = field.mapped((len(points),), lambda block: block.reshape(len(block), -1))
    return simplified(flat, None if left_out is None else left_out.ravel())


def by_frequency(values: Samples, frequencies: Array) -> tuple[Samples, Array]:
    """The rows of positive frequency, in ascending order. The others hold no further wave."""
    rows = np.argsort(frequencies)
    rows = rows[frequencies[rows] > 0]
    if not len(rows) or not np.isfinite(frequencies).all() or not np.diff(frequencies[rows]).all():
        raise DataError(
            "The frequencies must be finite and distinct, and one at least must be positive. They "
            f"are {', '.join(f'{f:g}' for f in frequencies[:8])}{', …' * (len(frequencies) > 8)}."
        )
    if np.array_equal(rows, np.arange(len(frequencies))):
        return values, frequencies

    def compute(start: int, stop: int) -> Array:
        return np.concatenate([values[row : row + 1] for row in rows[start:stop]])

    return LazySamples((len(rows), *values.shape[1:]), values.dtype, compute), frequencies[rows]


def _arranged(mask: Variable, layout: Layout, guard: Guard) -> Array:
    """The mask, turned, cropped and reversed as the field is."""
    first, *space = layout.axes
    lengths = {a.letter: layout.variable.shape[a.place] for a in space if a.place is not None}
    stored = [letter for letter in layout.order if letter in lengths]
    named = [axis_letter(mask.dims[axis]) or "" for axis in mask.long_axes] if mask.dims else []
    orders = [named] if sorted(named) == sorted(stored) else [stored, stored[::-1]]
    shape = [mask.shape[axis] for axis in mask.long_axes]
    order = next((order for order in orders if [lengths[n] for n in order] == shape), None)
    if order is None:
        with guard():
            raise InputError(
                f"The mask is {format_shape(mask.shape)}, and the field is "
                f"{format_shape([lengths[n] for n in stored])} along {', '.join(stored)} before "
                "any crop. Give one value for each point: true to leave it out."
            )
    axes = [replace(axis, place=mask.long_axes[order.index(axis.letter)]) for axis in space]
    once = replace(first, place=None, kept=range(1))
    return Snapshots(replace(layout, variable=mask, axes=(once, *axes)), guard)[:][0] != 0
