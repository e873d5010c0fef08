"""A series on a mesh as the input of an estimator. Nothing here is collective."""

import contextlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError, Notice
from ...data.field import Frequencies, LazySamples, Points, Times, Wavefield
from ...data.lattice import lattice_of
from ..gridded.assembly import by_frequency
from ..gridded.contents import Variable, format_shape
from ..gridded.names import axis_letter
from ..guard import reading
from .selection import Selection


class SeriesInput(contextlib.ExitStack):
    """It can be read until this context closes.

    `letters` are the file's names of the axes in space, once its mesh has been read. `excluded`
    are the regions where a recording says that the law does not hold.
    """

    def __init__(self, selection: Selection) -> None:
        super().__init__()
        series, self.selection, self.letters = selection.series, selection, ""
        self.path, self.boundary = series.path, selection.boundary
        self.units = (None, selection.time_unit)
        self.excluded = series.recording.header.excluded if series.recording else ()

    @property
    def files(self) -> list[Path]:
        files = [self.path, *self.selection.series.data_files(self.selection.name)]
        return [file for file in files if not file.is_dir()]

    def notices(self) -> list[Notice]:
        return self.selection.notices

    def facts(self) -> list[tuple[str, str]]:
        """What was taken, as labels and texts."""
        chosen, numbers = self.selection, self.selection.numbers
        total = len(chosen.series.variables[chosen.name].times)
        kept = "" if len(numbers) == total else f" of {total}, {numbers[0]} to {numbers[-1]}"
        region = (f"{low:g} ≤ {axis} ≤ {high:g}" for axis, (low, high) in chosen.limits.items())
        sampling = "dt", f"{chosen.dt:.8g}"
        if (f := chosen.frequencies) is not None:
            sampling = "f", f"{f.min():.8g} to {f.max():.8g} in cycles, for the file's times"
        return [
            ("file", f"{self.path} ({chosen.series.format})"),
            ("field", f"{chosen.label}, {len(numbers)} snapshots{kept}"),
            sampling,
            ("boundary", ", ".join([self.boundary, *region])),
        ]

    def to_dict(self) -> dict[str, Any]:
        chosen, taken = self.selection, [f"{label}: {text}" for label, text in self.facts()[1:]]
        dt = None if chosen.imaginary else chosen.dt
        return {"path": str(self.path), "var": chosen.label, "dt": dt, "taken": taken}

    def wavefield(self, mask: Variable | None = None, *, streamed: bool = False) -> Wavefield:
        """The values without the cells: on a grid if the points form one, or else at points."""
        chosen = self.selection
        with reading(self.path):
            parts = (
                [chosen, replace(chosen, name=chosen.imaginary)] if chosen.imaginary else [chosen]
            )
            readers = [self.enter_context(part.reader()) for part in parts]
        mesh, rows, self.letters = chosen.mesh(cells_needed=False)
        if mesh.cell_type != "vertex":
            mesh.require_solid(self.path)
        scattered = Points(mesh.points), np.arange(len(rows))
        geometry, numbers = lattice_of(mesh.points, holes=False) or scattered
        stored_rows, dtype = rows[numbers], np.dtype(complex if chosen.imaginary else float)

        def compute(start: int, stop: int) -> Array:
            values = np.empty((stop - start, *numbers.shape), dtype)
            with reading(self.path):
                for snapshot, number in zip(values, chosen.numbers[start:stop], strict=True):
                    real, *imaginary = (read(number, slice(None))[stored_rows] for read in readers)
                    snapshot[...] = real + 1j * imaginary[0] if imaginary else real
            return values

        values = LazySamples((len(chosen.numbers), *numbers.shape), dtype, compute)
        field = Wavefield(values, Times(chosen.dt, chosen.start), geometry, units=self.units)
        if chosen.frequencies is not None:
            with reading(self.path):
                rising, frequencies = by_frequency(values, chosen.frequencies)
            field = replace(field, values=rising, axis=Frequencies(frequencies))
        left_out = self.mask_at_points(mask)
        return field if left_out is None else field.masked(left_out[numbers])

    def mask_at_points(self, stored: Variable | None) -> Array | None:
        """The mask at the points of `selection.mesh()`.

        `stored` has a value for each point of the file, before any crop and in the file's order.
        If the points form a grid it may have that shape, with the axes x, y, z or those it names.
        """
        if stored is None:
            return None
        chosen = self.selection
        mask, rows = np.squeeze(stored.whole()), chosen.mesh(cells_needed=False)[1]
        with reading(self.path):
            count = len(chosen.series.geometry(chosen.name).points)
        if mask.shape == (count,):
            return mask[rows]
        whole, all_rows, _ = replace(chosen, limits={}).mesh(cells_needed=False)
        lattice = lattice_of(whole.points, holes=False)
        letters = [axis_letter(stored.dims[n]) for n in stored.long_axes] if stored.dims else []
        if letters and all(letters):
            mask = mask.transpose(np.argsort([*map(str, letters)]))
        if lattice is None or mask.shape != lattice[1].shape:
            shaped = f", or as a grid of {format_shape(lattice[1].shape)}" if lattice else ""
            raise InputError(
                f"The mask is {format_shape(mask.shape)}, and {self.path} has {count} points. "
                f"Give one value for each, in the file's order{shaped}, or use --exclude."
            )
        at_rows = np.zeros(count, dtype=bool)
        at_rows[all_rows[lattice[1]]] = mask
        return at_rows[rows]
