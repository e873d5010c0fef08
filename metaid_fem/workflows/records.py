"""The files of one medium, opened: what every command that takes wavefields starts from."""

import contextlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..core.errors import DataError, InputError, Notice
from ..data.crop import parse_crop
from ..data.field import Field
from ..io.gridded.layout import Options
from ..io.gridded.load import open_sources
from ..io.kinds import is_mesh_file
from ..io.results import checksum

_RENUMBERED = "These indices count from the first sample kept, towards larger coordinates."


@dataclass(frozen=True)
class Reading:
    """The flags that describe the files. None leaves the matter to them."""

    var: str | None = None
    axes: str | None = None
    dt: float | None = None
    dx: tuple[float, ...] | None = None
    crop: str | None = None
    boundary: str | None = None


class Records(contextlib.ExitStack):
    """Files that can be read until this context closes.

    `inputs` say in JSON what was taken from each, and `facts` say it to people. `units` are those
    of length and time. `notices` are doubts about the files.
    """

    inputs: list[dict[str, Any]]
    facts: list[tuple[str, str]]
    notices: list[Notice]
    units: tuple[str | None, str | None] = (None, None)
    boundary: str

    def fields(self, *, streamed: bool = False) -> list[Field]:
        """The records on regular grids. `streamed` says that few snapshots are held at a time."""
        raise NotImplementedError

    def alone(self, work: Callable[[], None]) -> None:
        """Do work that needs one process only."""
        work()

    def views(self) -> Iterable[tuple[str, bytes]]:
        """Captioned PNG pictures of records that are not on a grid."""
        return ()

    def files_of(self, number: int) -> list[Path]:
        return [Path(self.inputs[number]["path"])]

    def hashed_inputs(self) -> list[dict[str, Any]]:
        return [each | {"sha256": checksum(self.files_of(n))} for n, each in enumerate(self.inputs)]


class GridRecords(Records):
    def __init__(self, paths: Sequence[Path], reading: Reading) -> None:
        super().__init__()
        for path in filter(is_mesh_file, paths):
            raise InputError(
                f"{path} is a recording on a mesh, and other files are on grids. "
                "Identify the two kinds apart."
            )
        crop = parse_crop(reading.crop or "")
        options = Options(reading.var, reading.axes, reading.dt, reading.dx, crop)
        with contextlib.ExitStack() as open_files:
            self._sources = sources = open_sources(paths, options, open_files)
            self.inputs = [source.to_dict() for source in sources]
            self.facts = [fact for source in sources for fact in source.facts()]
            self.notices = [notice for source in sources for notice in source.notices()]
            self.units, self.boundary = sources[0].layout.units, reading.boundary or "window"
            self.push(self._explain_indices)
            self.push(open_files.pop_all())

    def fields(self, *, streamed: bool = False) -> list[Field]:
        return [source.field(streamed=streamed) for source in self._sources]

    def _explain_indices(self, _: object, error: BaseException | None, __: object) -> None:
        renumbered = any(source.layout.renumbers for source in self._sources)
        if isinstance(error, DataError) and "index" in error.data and renumbered:
            error.args = (f"{error} {_RENUMBERED}",)
