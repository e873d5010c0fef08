"""Variables that a file stores in pieces, or several in one: complex arrays and lists of points."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from .contents import Index, Variable
from .names import is_meep_name, split_unit, words_of

_WORD_START = r"(?:(?<![a-zA-Z])|(?<=[a-z])(?=[A-Z]))"
_REAL = re.compile(rf"{_WORD_START}(re|Re|RE|real|Real|REAL)(?![a-z])|(?:^|(?<=[._]))[rR]$")
_IMAGINARY = ("im", "imag", "imaginary", "i")
_COMPLEX_AXIS = re.compile(r"(_pfnc_)?complex|ri|re_?im|real_?imag", re.IGNORECASE)
_POINTS = re.compile(r"points?|pos(itions?)?|coord(inate)?s|xyz?|nodes|sensors|receivers|locations")


def recombined(variables: list[Variable]) -> list[Variable]:
    """The variables as their author means them. The pieces stay, so that --var can name one."""
    variables = [_with_complex_type(variable) for variable in variables]
    for compose in (_pairs, _meep_spectra, _columns):
        composed = list(compose(variables))
        parts = {part for _, pieces in composed for part in pieces}
        variables = [replace(v, is_part=True) if v in parts else v for v in variables]
        variables += [whole for whole, _ in composed]
    return variables


def complex_pairs(names: Sequence[str]) -> Iterator[tuple[int, int]]:
    """Which names belong together as re and im, `u_real` and `u_imag`, or `ez.r` and `ez.i`."""
    numbers = {name.lower(): number for number, name in enumerate(names)}
    for number, name in enumerate(names):
        for match in _REAL.finditer(name):
            partners = (
                f"{name[: match.start()]}{word}{name[match.end() :]}" for word in _IMAGINARY
            )
            if partner := next(
                (partner for partner in partners if partner.lower() in numbers), None
            ):
                yield number, numbers[partner.lower()]
                break


def whole_name(real_part: str) -> str:
    return _REAL.sub("", real_part).strip(" ._/()")


def _joined(real: Array, imaginary: Array) -> Array:
    values = real.astype(np.result_type(real, imaginary, np.complex64))
    values.imag = imaginary
    return values


def _with_complex_type(stored: Variable) -> Variable:
    """Both parts may be the members of a compound type, or lie along a last axis of length two."""
    members = stored.dtype.names or ()
    if len(members) == 2 and (pair := next(complex_pairs(members), None)):
        real, imaginary = (members[number] for number in pair)
        if stored.dtype[real].kind not in "iuf":
            return stored

        def read_members(index: Index) -> Array:
            return _joined((values := stored.read(index))[real], values[imaginary])

        dtype = np.result_type(stored.dtype[real], np.complex64)
        return replace(stored, dtype=dtype, read=read_members)
    last = stored.dims[-1] if len(stored.dims) > 1 and stored.dtype.kind in "iuf" else None
    if not _COMPLEX_AXIS.fullmatch(last or "") or stored.shape[-1] != 2:
        return stored
    return replace(
        stored,
        shape=stored.shape[:-1],
        dtype=np.result_type(stored.dtype, np.complex64),
        read=lambda index: _joined(*np.moveaxis(stored.read((*index, slice(None))), -1, 0)),
        dims=stored.dims[:-1],
        scales=stored.scales[:-1],
    )


def _pairs(variables: list[Variable]) -> Iterator[tuple[Variable, list[Variable]]]:
    arrays = [v for v in variables if v.long_axes and v.dtype.kind in "iuf"]
    for first, second in complex_pairs([v.name for v in arrays]):
        if arrays[first].shape == arrays[second].shape:
            taken = {v.name for v in variables}
            yield _pair(arrays[first], arrays[second], taken), [arrays[first], arrays[second]]


def _pair(real: Variable, imaginary: Variable, taken: set[str]) -> Variable:
    name = whole_name(real.name)
    if name in {"", *taken}:
        name = f"{real.name}+{imaginary.name}"
    return replace(
        real,
        name=name,
        path=(*real.path[:-1], whole_name(real.path[-1]) or name),
        dtype=np.result_type(real.dtype, imaginary.dtype, np.complex64),
        read=lambda index: _joined(real.read(index), imaginary.read(index)),
    )


def _meep_spectra(variables: list[Variable]) -> Iterator[tuple[Variable, list[Variable]]]:
    """Meep's `output_dft` writes one dataset for each frequency: ez_0, ez_1 and so on."""
    named = {v.name: v for v in variables if v.dtype.kind == "c" and is_meep_name(v.name)}
    for stem in [name.removesuffix("_1") for name in named if name.endswith("_1")]:
        count = sum(name.startswith(f"{stem}_") for name in named)
        rows = [row for number in range(count) if (row := named.get(f"{stem}_{number}"))]
        if len(rows) == count and len({row.shape for row in rows}) == 1 and len(rows[0].shape) < 4:
            yield _spectrum(stem, rows), rows


def _spectrum(name: str, rows: list[Variable]) -> Variable:
    def read(index: Index) -> Array:
        return np.stack([row.read(index[1:]) for row in rows[index[0]]])

    shape = (len(rows), *rows[0].shape)
    return Variable(name, (name,), shape, rows[0].dtype, read, dims=[*"fxyz"[: len(shape)]])


def _columns(variables: list[Variable]) -> Iterator[tuple[Variable, list[Variable]]]:
    """An array such as `points`, with two or three columns or rows, holds x, y and z."""
    for points in variables:
        named = points.dtype.kind in "iuf" and _POINTS.fullmatch("".join(words_of(points.path[-1])))
        if named and len(points.shape) == 2 and 2 <= min(points.shape) <= 3 < max(points.shape):
            yield from ((_column(points, n), [points]) for n in range(min(points.shape)))


def _column(points: Variable, number: int) -> Variable:
    def read(index: Index) -> Array:
        values = points.whole()
        return (values.T if points.shape[1] < points.shape[0] else values)[number][index]

    letter, unit = "xyz"[number], points.unit or split_unit(points.path[-1])[1]
    path = (*points.path[:-1], letter)
    return Variable(
        f"{letter} of {points.name}", path, (max(points.shape),), points.dtype, read, unit
    )
