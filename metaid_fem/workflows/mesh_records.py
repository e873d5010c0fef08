"""Time series on meshes, opened on all ranks."""

import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from ..core.arrays import Array
from ..core.errors import InputError, MetaidError
from ..data.field import Wavefield
from ..data.mask import Exclusion
from ..data.regions import Region
from ..io.gridded.masks import mask_variable
from ..io.kinds import has_stack
from ..io.series.lattice import as_field, mask_at_points
from ..io.series.opening import open_all
from ..io.series.selection import Selection, select
from ..report.scenes import render
from .records import Reading, Records

if TYPE_CHECKING:
    from ..io.series.wave import RecordedWave

T = TypeVar("T")


class MeshRecords(Records):
    """Opening them and `waves` are collective. All else belongs inside `alone`."""

    default_method = "box" if has_stack() else "weak"

    def __init__(self, paths: Sequence[Path], flags: Reading) -> None:
        super().__init__(flags)
        self._selections = selections = _on_root(lambda: _select(paths, flags))
        self.inputs = [each.to_dict() for each in selections]
        self.facts = [fact for each in selections for fact in each.facts()]
        self.notices = [notice for each in selections for notice in each.notices]
        first, *others = {each.boundary for each in selections}
        self.boundary = "window" if others else first
        if all(each.series.time_unit == "s" for each in selections) and flags.dt is None:
            self.units = (None, "s")

    def waves(self) -> list["RecordedWave"]:
        from ..fem.parallel import WORLD
        from ..io.series.wave import RecordedWave

        waves = [RecordedWave(selection, WORLD) for selection in self._selections]
        self._take_axes([wave.axes for wave in waves])
        return waves

    def stored(self, *, streamed: bool = False) -> list[Wavefield]:
        found = [as_field(each, self, self._mask(each)) for each in self._selections]
        self._take_axes([axes for _, axes in found])
        return [field for field, _ in found]

    def known(self, number: int) -> tuple[Region, ...]:
        own = self._selections[number].series.own
        return own[0].excluded if own else ()

    def exclusion_at_nodes(self, number: int) -> Exclusion:
        """For one of the `waves`, with the file of --mask in the order of its mesh's points."""
        return replace(self.exclusion(number), mask=self._mask(self._selections[number]))

    def _mask(self, selection: Selection) -> Array | None:
        if self.reading.mask is None:
            return None
        return mask_at_points(selection, mask_variable(self.reading.mask))

    def alone(self, work: Callable[[], None]) -> None:
        _on_root(work)

    def files_of(self, number: int) -> list[Path]:
        selection = self._selections[number]
        files = [selection.series.path, *selection.series.data_files(selection.name)]
        return [file for file in files if not file.is_dir()]

    def views(self) -> Iterator[tuple[str, bytes]]:
        selection = self._selections[0]
        last = len(selection.numbers) - 1
        try:
            mesh, rows, axes = selection.mesh()
            if mesh.cells.shape[1] != len(axes) + 1:
                return
            with selection.reader() as read:
                fields = {
                    f"t = {selection.start + index * selection.dt:.6g}": read(
                        selection.numbers[index], slice(None)
                    )[rows]
                    for index in (0, last // 2, last)
                }
            picture = render(mesh.points, mesh.cells, fields)
        except (MetaidError, OSError, MemoryError) as error:
            print(f"metaid: warning: the report has no view of the mesh. {error}", file=sys.stderr)
        else:
            cuts = " on three cuts through the mesh" if len(axes) == 3 else ""
            yield f"The first, middle and last snapshot of {selection.label}{cuts}.", picture

    def _take_axes(self, axes: list[str]) -> None:
        if len(set(axes)) > 1:
            raise InputError(
                f"The files span different axes ({', '.join(axes)}). Identify them apart."
            )
        if not "xyz".startswith(axes[0]):
            text = f"its x, y, z stand for the file's {', '.join(axes[0])} in turn"
            self.facts.append(("result", text))


def _select(paths: Sequence[Path], flags: Reading) -> list[Selection]:
    for flag in ("axes", "dx"):
        if getattr(flags, flag) is not None:
            raise InputError(
                f"--{flag} describes a grid, and a mesh has coordinates. Leave it out."
            )
    options = flags.var, flags.boundary, flags.crop, flags.dt
    return [select(series, *options) for series in open_all(paths)]


def _on_root(work: Callable[[], T]) -> T:
    if not has_stack():
        return work()
    from ..fem.parallel import WORLD, on_root

    return on_root(WORLD, work)
