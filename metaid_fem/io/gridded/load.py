"""From files of one medium to records in one system of units."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...core.errors import InputError, Notice
from ...core.memory import format_bytes, require_memory
from ...data.field import Wavefield
from .assembly import assemble, doubts
from .contents import Contents, Undecided, Variable, format_shape
from .formats import read_contents, reading
from .layout import (
    Layout,
    Options,
    StoredAxis,
    completions,
    find_layout,
    in_units,
    without_clashing_units,
)
from .lists import frequency_text
from .names import space_letters
from .stacks import holds_snapshot, stacked
from .steps import Listed, Step


@dataclass(frozen=True, eq=False)
class Source:
    """A file and what was taken from it. For one file per snapshot, `path` is the first."""

    path: Path
    contents: Contents
    layout: Layout

    @property
    def files(self) -> list[Path]:
        return list(self.contents.files) or [self.path]

    def record(self, mask: Variable | None = None, *, streamed: bool = False) -> Wavefield:
        """`streamed` says that the estimator holds only a few snapshots at a time."""
        variable, shape = self.layout.variable, [len(axis.kept) for axis in self.layout.axes]
        item = variable.dtype.itemsize
        stored = format_bytes(math.prod(variable.shape) * item)
        with reading(self.path):
            require_memory(
                math.prod(shape[1:]) * (8 if streamed else shape[0]) * max(item, 4),
                f"Reading {variable.name} ({format_shape(variable.shape)}, {stored})",
                "Keep a part with --crop, as in --crop t=0:500,x=0:256.",
            )
        # An estimator that holds the record passes over it often, and small files are slow to open.
        variable = replace(variable, by_snapshot=variable.by_snapshot and streamed)
        return assemble(replace(self.layout, variable=variable), lambda: reading(self.path), mask)

    def notices(self) -> list[Notice]:
        return doubts(self.layout, f" in {self.path}")

    def facts(self) -> list[tuple[str, str]]:
        """What was taken, and from where, as labels and texts."""
        variable, layout = self.layout.variable, self.layout
        facts = [("file", f"{self.path} ({self.contents.format})")]
        facts += [("read as", remark) for remark in self.contents.remarks]
        facts += [
            ("field", f"{variable.name}, {format_shape(variable.shape)}, {variable.dtype.name}"),
            ("axes", f"{', '.join(layout.order)} {layout.order_source}"),
        ]
        for axis in layout.axes:
            label, text = _sampling_fact(axis)
            if axis.place is not None and (kept := axis.kept) != range(variable.shape[axis.place]):
                text += f"; {len(kept)} samples kept, {kept[0]} to {kept[-1]}"
            facts.append((label, text))
        if (letters := sorted(space_letters(layout.order))) != [*"xyz"[: len(letters)]]:
            facts.append(
                ("result", f"its x, y, z stand for the file's {', '.join(letters)} in turn")
            )
        return facts

    def to_dict(self) -> dict[str, Any]:
        first, *space = (axis.sampling for axis in self.layout.axes)
        dx = [step.size for step in space if isinstance(step, Step)]
        return {
            "path": str(self.path),
            "var": self.layout.variable.name,
            "shape": list(self.layout.variable.shape),
            "axes": self.layout.order,
            "dt": first.size if isinstance(first, Step) else None,
            "dx": dx if len(dx) == len(space) else None,
            "taken": [f"{label}: {text}" for label, text in self.facts()[1:]],
        }


def _sampling_fact(axis: StoredAxis) -> tuple[str, str]:
    sampling, count = axis.sampling, len(axis.kept)
    if not isinstance(sampling, Listed):
        return f"d{axis.letter}", f"{sampling} {sampling.source}"
    if axis.letter == "f":
        return "f", f"{frequency_text(sampling)} {sampling.source}"
    unit = f" in {sampling.unit}" if sampling.unit else ""
    if axis.letter == "p":
        return "points", f"{count}, with coordinates{unit} {sampling.source}"
    return axis.letter, f"{count} unevenly spaced places{unit} {sampling.source}"


def open_sources(
    paths: Sequence[Path], options: Options, open_files: contextlib.ExitStack
) -> list[Source]:
    """The records, all in the units of the first. They can be read until `open_files` closes."""
    _refuse_repeats(paths)
    listings = [read_contents(paths[0], open_files)]
    layouts: list[Layout] = []
    if len(paths) > 1 and holds_snapshot(paths[0], listings[0], options):
        series, options = stacked(paths, options, open_files)
        paths, listings = series.files[:1], [series]
    for path in paths:
        if layouts:
            listings.append(read_contents(path, open_files))
        with reading(path):
            layouts.append(settled_layout(listings[-1], options, several=len(paths) > 1))
    sources: list[Source] = []
    layouts = without_clashing_units(layouts, options)
    for path, contents, layout in zip(paths, listings, layouts, strict=True):
        with reading(path):
            sources.append(
                Source(path, contents, _matched(layout, sources[0]) if sources else layout)
            )
    return sources


def _refuse_repeats(paths: Sequence[Path]) -> None:
    seen = set()
    for path in filter(Path.exists, paths):
        if (identity := ((status := path.stat()).st_dev, status.st_ino)) in seen:
            raise InputError(
                f"{path}: It is given twice, which would shrink the errors. Give it once."
            )
        seen.add(identity)


def settled_layout(contents: Contents, options: Options, several: bool = False) -> Layout:
    """The layout, or one message that names all the flags that are missing."""
    try:
        return find_layout(contents, options)
    except Undecided as undecided:
        told = ("dt", "dx") if undecided.option in ("dt", "dx") else (undecided.option,)
        further = []
        with contextlib.suppress(InputError):
            full = next(completions(contents, options))[0]
            further = [
                f"--{name}"
                for name in ("axes", "frequency", "dt", "dx")
                if name not in told and getattr(full, name) != getattr(options, name)
            ]
        also = f" It needs {' and '.join(further)} too." if further else ""
        if several and undecided.option == "axes" and len(undecided.choices[0]) < 4:
            letters = "xyz"[: len(undecided.choices[0])]
            also += f" If each file is one snapshot and not a record, give --axes {letters}."
        raise InputError(f"{undecided}{also}") from None


def _matched(layout: Layout, first: Source) -> Layout:
    own, theirs = (sorted(space_letters(one.order)) for one in (layout, first.layout))
    if own and theirs and own != theirs and max(len(own), len(theirs)) > 1:
        raise InputError(
            f"Its space axes are {', '.join(own)}, and those of {first.path} are "
            f"{', '.join(theirs)}. Identify the files apart."
        )
    return in_units(layout, first.layout.units, str(first.path))
