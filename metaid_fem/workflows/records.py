"""The one way in: from files, arrays and DataArrays to the records of one medium."""

import contextlib
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.errors import (
    DataError,
    InputError,
    MetaidWarning,
    Notice,
    about,
    flag,
    spelled_as_keywords,
)
from ..core.law import Units
from ..data.checks import FEWEST_SAMPLES
from ..data.crop import Crop
from ..data.field import FEWEST_SNAPSHOTS, Wavefield
from ..data.mask import Exclusion, masked
from ..data.resample import on_grid
from ..estimators.diagnosis.wording import unheeded
from ..io.gridded.arrays import contents_of, has_time_or_frequency, mask_in_memory, options_of
from ..io.gridded.contents import Variable
from ..io.gridded.load import ArrayInput, open_arrays
from ..io.gridded.masks import mask_variable
from ..io.kinds import is_mesh_file
from ..io.results import checksum

if TYPE_CHECKING:
    from ..io.series.inputs import SeriesInput

FileName = str | os.PathLike[str]
# What the public functions take as `u`: one record, or several of one medium.
Given = ArrayLike | FileName | Sequence[ArrayLike | FileName]
OnRoot = Callable[[Callable[[], Any]], Any]


@dataclass(frozen=True)
class Reading:
    """The flags, or arguments, that describe the input. None leaves the matter to the input."""

    var: str | None = None
    axes: str | None = None
    dt: float | None = None
    dx: float | Sequence[float] | None = None
    crop: Crop = None
    boundary: str | None = None
    frequency: ArrayLike | None = None
    mask: ArrayLike | FileName | None = None
    exclude: str | Sequence[str] | None = None
    keep_sources: bool = False


class Records(contextlib.ExitStack):
    """Inputs of one medium in one system of units. They can be read until this context closes.

    `notices` are doubts about them, and grow as they are read.
    """

    def __init__(self, inputs: Sequence["ArrayInput | SeriesInput"], reading: Reading) -> None:
        super().__init__()
        self.inputs, self.reading = inputs, reading
        self.notices = [notice for source in inputs for notice in source.notices()]
        units, boundaries = {source.units for source in inputs}, {s.boundary for s in inputs}
        self.units: Units = units.pop() if len(units) == 1 else (None, None)
        shared = boundaries.pop() if len(boundaries) == 1 else "window"
        self.boundary: str = reading.boundary or shared
        self._left_out = [0.0] * len(inputs)
        self.push(self._explain_indices)

    def mask(self) -> Variable | None:
        given = self.reading.mask
        if isinstance(given, str | os.PathLike):
            return mask_variable(Path(given))
        return None if given is None else mask_in_memory(given)

    def stored(self, *, streamed: bool = False) -> list[Wavefield]:
        """The records as they are, with NaN for missing values. No snapshot is read yet.

        `streamed` says that the estimator holds only a few snapshots at a time.
        """
        mask = self.mask()
        fields = [source.wavefield(mask, streamed=streamed) for source in self.inputs]
        self.require_same_axes()
        if len({field.dimension for field in fields}) > 1:
            raise InputError("The records differ in their number of space axes. Give them apart.")
        return fields

    def cleaned(self, fields: Iterable[Wavefield]) -> list[Wavefield]:
        """The `stored` records without missing values, dead channels and excluded regions."""
        kept = []
        for source, field in zip(self.inputs, fields, strict=True):
            exclusion = Exclusion.of(None, self.reading.exclude, source.excluded)
            with about(source.path):
                kept.append(masked(field, exclusion, self.notices.append))
        self.note_left_out([field.left_out for field in kept])
        return kept

    def grids(self, fields: Iterable[Wavefield]) -> list[Wavefield]:
        """The same on regular grids, onto which scattered points and meshes are averaged."""
        return [on_grid(field) for field in self.cleaned(fields)]

    def require_same_axes(self) -> None:
        """A series tells its axes only once its mesh has been read."""
        spans = {source.letters for source in self.inputs}
        if len(spans) > 1 and max(map(len, spans)) > 1 and "" not in spans:
            raise InputError(
                f"The records span different axes ({', '.join(sorted(spans))}). Give them apart."
            )

    def note_left_out(self, fractions: Sequence[float]) -> None:
        self._left_out = list(map(max, self._left_out, fractions))

    def note_unused(self, *names: str, where: str) -> None:
        """Warn of those of the flags `names` that were given, since they do nothing `where`."""
        for name in names:
            if (value := getattr(self.reading, name)) is not None and value is not False:
                message = f"{flag(name)} does nothing {where}. Leave it out."
                self.notices.append(Notice("unused-flag", message))

    def with_notices(
        self, notices: Iterable[Notice], done: Sequence[str] = ()
    ) -> tuple[Notice, ...]:
        """An estimator's warnings, and those of the input that advise nothing already `done`."""
        return tuple(dict.fromkeys([*notices, *unheeded(self.notices, done)]))

    def facts(self) -> list[tuple[str, str]]:
        """What was taken, for people."""
        facts = [fact for source in self.inputs for fact in source.facts()]
        if not "xyz".startswith(letters := self.inputs[0].letters):
            facts.append(
                ("result", f"its x, y, z stand for the file's {', '.join(letters)} in turn")
            )
        for source, fraction in zip(self.inputs, self._left_out, strict=True):
            of = f" of {source.path}" if len(self.inputs) > 1 else ""
            if fraction:
                facts.append(("left out", f"{100 * fraction:.3g} % of the points{of}"))
        return facts

    def entries(self, *, hashed: bool = False) -> list[dict[str, Any]]:
        """What was taken, as the JSON key `inputs`."""
        entries = [source.to_dict() for source in self.inputs]
        for entry, source, fraction in zip(entries, self.inputs, self._left_out, strict=True):
            if fraction:
                entry["left_out"] = fraction
            if hashed:
                entry["sha256"] = checksum(source.files)
        return entries

    def _explain_indices(self, _: object, error: BaseException | None, __: object) -> None:
        renumbered = any(isinstance(s, ArrayInput) and s.layout.renumbers for s in self.inputs)
        if isinstance(error, DataError) and "index" in error.data and renumbered:
            error.args = (
                f"{error} These indices count from the first sample kept, towards larger "
                "coordinates.",
            )


def load(
    given: Sequence[Any],
    reading: Reading,
    points: ArrayLike | None = None,
    on_root: OnRoot = lambda work: work(),
) -> Records:
    """Open the `given` paths, arrays and DataArrays, and bring them into the units of the first.

    `points` are the places of the sensors of plain arrays. Under MPI, `on_root` lets one rank
    look at the files of a series on a mesh for all.
    """
    if not given:
        raise InputError("No record was given. If the names come from a pattern, check it.")
    items = [Path(item) if isinstance(item, str | os.PathLike) else item for item in given]
    meshes = [item for item in items if isinstance(item, Path) and is_mesh_file(item)]
    if 0 < len(meshes) < len(items):
        raise InputError(
            f"{meshes[0]} is a recording on a mesh, and other records are on grids. Give the two "
            "kinds apart."
        )
    with contextlib.ExitStack() as open_files:
        inputs: Sequence[ArrayInput | SeriesInput]
        if meshes:
            inputs = [*map(open_files.enter_context, _series(meshes, reading, on_root))]
        else:
            dx = reading.dx if points is None else None
            options = options_of(
                reading.var, reading.axes, reading.dt, dx, reading.crop, reading.frequency
            )
            listed = [
                item if isinstance(item, Path) else contents_of(item, reading, points)
                for item in items
            ]
            inputs = open_arrays(listed, options, open_files)
        records = Records(inputs, reading)
        records.push(open_files.pop_all())
    return records


@contextlib.contextmanager
def load_arguments(
    u: Given, reading: Reading, points: ArrayLike | None = None, shots: Sequence[Any] = ()
) -> Iterator[Records]:
    """`load` for a public function: `u` may be one record or several, and flags are keywords."""
    given, notices = _split(u, reading, points)
    with spelled_as_keywords(), load([*given, *shots], reading, points) as records:
        records.notices += notices
        yield records


def issue(notices: Iterable[Notice]) -> None:
    """For a public function whose result has no list of warnings."""
    for notice in notices:
        warnings.warn(MetaidWarning(notice), stacklevel=3)


def _split(u: Given, reading: Reading, points: ArrayLike | None) -> tuple[list[Any], list[Notice]]:
    """The records in `u`. A list or a tuple may also be one record, as `numpy.asarray` takes it."""
    if not isinstance(u, list | tuple):
        return [u], []
    if any(isinstance(item, str | os.PathLike) or has_time_or_frequency(item) for item in u):
        return list(u), []
    if not all(hasattr(item, "shape") for item in u):
        return [u], []
    if len(shapes := {np.shape(item) for item in u}) != 1:
        return list(u), []
    [shape], rows = shapes, np.shape(reading.frequency)  # type: ignore[arg-type]
    in_time = reading.dt is not None
    # The arguments may tell how many axes a record has.
    if isinstance(reading.axes, str):
        is_one = sum(map(str.isalpha, reading.axes)) > len(shape)
    elif points is not None or np.size(reading.dx) > 1:  # type: ignore[arg-type]
        space = 1 if points is not None else np.size(reading.dx)  # type: ignore[arg-type]
        is_one = space + (in_time or bool(rows)) > len(shape)
    elif len(shape) < 2 and (in_time or rows):
        is_one = True
    elif rows and not in_time and (shape[:1] == rows) != (rows == (len(u),)):
        is_one = rows == (len(u),)
    elif len(u) >= (FEWEST_SNAPSHOTS if isinstance(u, list) else FEWEST_SAMPLES):
        message = (
            f"The {len(u)} arrays in u were taken as the parts of one record. Give `axes` to "
            "confirm that, or to say that each is a record of its own."
        )
        return [u], [Notice("axes-assumed", message)]
    else:
        is_one = False
    return [u] if is_one else list(u), []


def _series(paths: Sequence[Path], reading: Reading, on_root: OnRoot) -> list["SeriesInput"]:
    # Their libraries take long to import, and arrays need none of them.
    from ..io.series.inputs import SeriesInput
    from ..io.series.opening import open_all
    from ..io.series.selection import select

    for name in ("axes", "dx"):
        if getattr(reading, name) is not None:
            raise InputError(
                f"{flag(name)} describes a grid, and a mesh has coordinates. Leave it out."
            )
    options = reading.var, reading.boundary, reading.crop, reading.dt, reading.frequency
    selections = on_root(lambda: [select(series, *options) for series in open_all(paths)])
    return [SeriesInput(selection) for selection in selections]
