"""From files of one medium to fields in one system of units."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError, Notice
from ...core.memory import format_bytes, require_memory
from ...data.field import Field
from .contents import Contents, Undecided, format_shape
from .formats import read_contents, reading
from .layout import Layout, Options, completions, find_layout, in_units, without_clashing_units
from .snapshots import Snapshots


@dataclass(frozen=True, eq=False)
class Source:
    """A file and what was taken from it."""

    path: Path
    contents: Contents
    layout: Layout

    def field(self, *, streamed: bool = False) -> Field:
        """`streamed` says that the estimator holds only a few snapshots at a time."""
        variable, (time, *space) = self.layout.variable, self.layout.axes
        shape = [len(axis.kept) for axis in self.layout.axes]
        item = variable.dtype.itemsize
        stored = format_bytes(math.prod(variable.shape) * item)
        with reading(self.path):
            require_memory(
                math.prod(shape[1:]) * (8 if streamed else shape[0]) * max(item, 4),
                f"Reading {variable.name} ({format_shape(variable.shape)}, {stored})",
                "Keep a part with --crop, as in --crop t=0:500,x=0:256.",
            )
        return Field(
            Snapshots(self.path, self.layout),
            time.step.size,
            tuple(axis.step.size for axis in space),
            tuple(axis.step.origin for axis in self.layout.axes),
            time.step.unit,
            space[0].step.unit,
        )

    def notices(self) -> list[Notice]:
        notices = list(self.layout.notices)
        if Snapshots(self.path, self.layout).is_complex:
            message = (
                f"{self.layout.variable.name} in {self.path} is complex, and its real part was "
                "used. That obeys the same law, unless the values are an envelope or a spectrum."
            )
            notices.append(Notice("real-part", message))
        return notices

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
            text = f"{axis.step} {axis.step.source}"
            if (kept := axis.kept) != range(variable.shape[axis.place]):
                text += f"; {len(kept)} samples kept, {kept[0]} to {kept[-1]}"
            facts.append((f"d{axis.letter}", text))
        if (letters := [axis.letter for axis in layout.axes[1:]]) != [*"xyz"[: len(letters)]]:
            facts.append(
                ("result", f"its x, y, z stand for the file's {', '.join(letters)} in turn")
            )
        return facts

    def to_dict(self) -> dict[str, Any]:
        time, *space = self.layout.axes
        return {
            "path": str(self.path),
            "var": self.layout.variable.name,
            "shape": list(self.layout.variable.shape),
            "axes": self.layout.order,
            "dt": time.step.size,
            "dx": [axis.step.size for axis in space],
            "taken": [f"{label}: {text}" for label, text in self.facts()[1:]],
        }


def open_sources(
    paths: Sequence[Path], options: Options, open_files: contextlib.ExitStack
) -> list[Source]:
    """The files, all in the units of the first. They can be read until `open_files` closes."""
    listings, layouts = [], []
    for number, path in enumerate(paths):
        listings.append(read_contents(path, open_files))
        with reading(path):
            if any(path.samefile(earlier) for earlier in paths[:number]):
                raise InputError("It is given twice, which would shrink the errors. Give it once.")
            layouts.append(_settled(listings[-1], options))
    sources: list[Source] = []
    layouts = without_clashing_units(layouts, options)
    for path, contents, layout in zip(paths, listings, layouts, strict=True):
        with reading(path):
            sources.append(
                Source(path, contents, _matched(layout, sources[0]) if sources else layout)
            )
    return sources


def _settled(contents: Contents, options: Options) -> Layout:
    try:
        return find_layout(contents, options)
    except Undecided as undecided:
        if undecided.option in ("dt", "dx"):
            raise
        # One message names all the flags that are missing, not only the first.
        further = []
        with contextlib.suppress(InputError):
            full = next(completions(contents, options))[0]
            further = [
                f"--{name}"
                for name in ("axes", "dt", "dx")
                if name != undecided.option and getattr(full, name) != getattr(options, name)
            ]
        also = f" It needs {' and '.join(further)} too." if further else ""
        raise InputError(f"{undecided}{also}") from None


def _matched(layout: Layout, first: Source) -> Layout:
    own, theirs = (sorted(one.order.replace("t", "")) for one in (layout, first.layout))
    if own != theirs and max(len(own), len(theirs)) > 1:
        raise InputError(
            f"Its space axes are {', '.join(own)}, and those of {first.path} are "
            f"{', '.join(theirs)}. Identify the files apart."
        )
    return in_units(layout, first.layout.units, str(first.path))


def read_mask(path: Path) -> Array:
    """One value for each point in space: not zero where it is left out."""
    with reading(path):
        return np.load(path, allow_pickle=False)
