"""The files of one medium, opened: what every command that takes wavefields starts from."""

import contextlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..core.errors import Notice, about
from ..data.field import Wavefield
from ..data.mask import Exclusion, masked
from ..data.regions import Region, parse_exclude
from ..data.resample import on_grid
from ..io.results import checksum


@dataclass(frozen=True)
class Reading:
    """The flags that describe the files. None leaves the matter to them."""

    var: str | None = None
    axes: str | None = None
    dt: float | None = None
    dx: tuple[float, ...] | None = None
    crop: str | None = None
    boundary: str | None = None
    frequency: float | None = None
    mask: Path | None = None
    exclude: tuple[str, ...] = ()
    keep_sources: bool = False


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
    default_method = "weak"

    def __init__(self, reading: Reading) -> None:
        super().__init__()
        self.reading = reading

    def stored(self, *, streamed: bool = False) -> list[Wavefield]:
        """The records as they are in the files, with NaN for missing values, and with --mask."""
        raise NotImplementedError

    def records(self, *, streamed: bool = False, as_points: bool = False) -> list[Wavefield]:
        """The records with their masks. `streamed` says that few snapshots are held at a time.

        `as_points` is for work on sparse sensors, which need not follow their neighbours.
        """
        found: list[Any] = self.stored(streamed=streamed)
        if as_points:
            found = list(map(Wavefield.as_points, found))
        for number, record in enumerate(found):
            with about(self.inputs[number]["path"]):
                found[number] = masked(record, self.exclusion(number), self.notices.append)
        self.note_left_out([record.left_out for record in found])
        return found

    def grids(self, *, streamed: bool = False) -> list[Wavefield]:
        """The same on regular grids, onto which scattered points and meshes are averaged."""
        return [on_grid(record) for record in self.records(streamed=streamed)]

    def exclusion(self, number: int) -> Exclusion:
        """The regions to leave out. Only the reader knows how the file of --mask is laid out."""
        return Exclusion(None, tuple(map(parse_exclude, self.reading.exclude)), self.known(number))

    def known(self, number: int) -> tuple[Region, ...]:
        """Where the file itself says that the law does not hold."""
        return ()

    def note_left_out(self, shares: Sequence[float]) -> None:
        """Say which share of each record's points was left out."""
        self.facts = [fact for fact in self.facts if fact[0] != "left out"]
        for entry, share in zip(self.inputs, shares, strict=True):
            if share := max(share, entry.get("left_out", 0.0)):
                entry["left_out"] = share
                of = f" of {entry['path']}" if len(shares) > 1 else ""
                self.facts.append(("left out", f"{100 * share:.3g} % of the points{of}"))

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
