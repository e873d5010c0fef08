"""Files of arrays and tables, opened by one process."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from ..core.errors import DataError, InputError
from ..data.field import Wavefield
from ..io.gridded.arrays import options_of
from ..io.gridded.load import open_sources
from ..io.gridded.masks import mask_variable
from ..io.kinds import is_mesh_file
from .records import Reading, Records

_RENUMBERED = "These indices count from the first sample kept, towards larger coordinates."


class GridRecords(Records):
    def __init__(self, paths: Sequence[Path], reading: Reading) -> None:
        super().__init__(reading)
        for path in filter(is_mesh_file, paths):
            raise InputError(
                f"{path} is a recording on a mesh, and other files are on grids. "
                "Identify the two kinds apart."
            )
        options = options_of(
            reading.var, reading.axes, reading.dt, reading.dx, reading.crop, reading.frequency
        )
        with contextlib.ExitStack() as open_files:
            self._sources = sources = open_sources(paths, options, open_files)
            self.inputs = [source.to_dict() for source in sources]
            self.facts = [fact for source in sources for fact in source.facts()]
            self.notices = [notice for source in sources for notice in source.notices()]
            self.units, self.boundary = sources[0].layout.units, reading.boundary or "window"
            self.push(self._explain_indices)
            self.push(open_files.pop_all())

    def stored(self, *, streamed: bool = False) -> list[Wavefield]:
        mask = mask_variable(self.reading.mask) if self.reading.mask else None
        return [source.record(mask, streamed=streamed) for source in self._sources]

    def files_of(self, number: int) -> list[Path]:
        return self._sources[number].files

    def _explain_indices(self, _: object, error: BaseException | None, __: object) -> None:
        renumbered = any(source.layout.renumbers for source in self._sources)
        if isinstance(error, DataError) and "index" in error.data and renumbered:
            error.args = (f"{error} {_RENUMBERED}",)
