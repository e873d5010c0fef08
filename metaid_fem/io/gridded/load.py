"""Files of arrays, and arrays in memory, as inputs in one system of units."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...core.errors import InputError, Notice, flag
from ...core.law import Units
from ...core.memory import format_bytes, require_memory
from ...data.field import Wavefield
from ..guard import reading
from .assembly import assemble
from .contents import Contents, Undecided, Variable, format_shape
from .formats import read_contents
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
class ArrayInput:
    """An array and what was taken from it. For one file per snapshot, `path` is the first.

    For an array in memory, `path` names it among several.
    """

    path: Path | str | None
    contents: Contents
    layout: Layout
    boundary = "window"
    excluded = ()

    @property
    def units(self) -> Units:
        return self.layout.units

    @property
    def letters(self) -> str:
        """The input's names of the axes in space. Scattered points have none."""
        return "".join(sorted(space_letters(self.layout.order)))

    @property
    def files(self) -> list[Path]:
        return list(self.contents.files) or [Path(str(self.path))]

    def wavefield(self, mask: Variable | None = None, *, streamed: bool = False) -> Wavefield:
        """`streamed` says that the estimator holds only a few snapshots at a time."""
        variable, shape = self.layout.variable, [len(axis.kept) for axis in self.layout.axes]
        item = variable.dtype.itemsize
        stored = format_bytes(math.prod(variable.shape) * item)
        with reading(self.path):
            require_memory(
                math.prod(shape[1:])
                * (8 if streamed or variable.is_view else shape[0])
                * max(item, 4),
                f"Reading {variable.name} ({format_shape(variable.shape)}, {stored})",
                f"Keep a part with {flag('crop')}, such as t=0:500,x=0:256.",
            )
        # An estimator that holds the record passes over it often, and small files are slow to open.
        variable = replace(variable, by_snapshot=variable.by_snapshot and streamed)
        return assemble(replace(self.layout, variable=variable), lambda: reading(self.path), mask)

    def notices(self) -> list[Notice]:
        """Doubts about the layout, and what the record loses."""
        layout = self.layout
        if layout.variable.dtype.kind != "c" or isinstance(layout.axes[0].sampling, Listed):
            return list(layout.notices)
        place = f" in {self.path}" if self.path else ""
        message = (
            f"{layout.variable.name}{place} is complex, and its real part was used. That obeys the "
            "same law, unless the values are an envelope or a spectrum."
        )
        return [*layout.notices, Notice("real-part", message)]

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


def open_arrays(
    given: Sequence[Path | Contents], options: Options, open_files: contextlib.ExitStack
) -> list[ArrayInput]:
    """The records, all in the units of the first. They can be read until `open_files` closes."""
    paths = [item for item in given if isinstance(item, Path)]
    _refuse_repeats(paths)
    inputs: list[ArrayInput] = []
    for number, item in enumerate(given, 1):
        name = item if isinstance(item, Path) else f"Record {number}" if given[1:] else None
        contents = read_contents(item, open_files) if isinstance(item, Path) else item
        may_stack = number == 1 and 1 < len(paths) == len(given)
        if may_stack and holds_snapshot(paths[0], contents, options):
            contents, options = stacked(paths, options, open_files)
            name = contents.files[0]
        with reading(name):
            layout = _settled_layout(
                contents, options, several=len(paths) > 1 and not contents.files
            )
        inputs.append(ArrayInput(name, contents, layout))
        if contents.files:
            break
    layouts = without_clashing_units([source.layout for source in inputs], options)
    for number, (source, layout) in enumerate(zip(inputs, layouts, strict=True)):
        with reading(source.path):
            converted = in_units(layout, layouts[0].units, str(inputs[0].path))
        inputs[number] = replace(source, layout=converted)
    return inputs


def _refuse_repeats(paths: Sequence[Path]) -> None:
    seen = set()
    for path in filter(Path.exists, paths):
        if (identity := ((status := path.stat()).st_dev, status.st_ino)) in seen:
            raise InputError(
                f"{path}: It is given twice, which would shrink the errors. Give it once."
            )
        seen.add(identity)


def _settled_layout(contents: Contents, options: Options, several: bool) -> Layout:
    """The layout, or one message that names all the flags that are missing."""
    try:
        return find_layout(contents, options)
    except Undecided as undecided:
        told = ("dt", "dx") if undecided.option in ("dt", "dx") else (undecided.option,)
        further = []
        with contextlib.suppress(InputError):
            full = next(completions(contents, options))[0]
            further = [
                flag(name)
                for name in ("axes", "frequency", "dt", "dx")
                if name not in told and getattr(full, name) != getattr(options, name)
            ]
        also = f" It needs {' and '.join(further)} too." if further else ""
        if several and undecided.option == "axes" and len(undecided.choices[0]) < 4:
            letters = "xyz"[: len(undecided.choices[0])]
            also += f" If each file is one snapshot and not a record, give {flag('axes', letters)}."
        raise InputError(f"{undecided}{also}") from None
