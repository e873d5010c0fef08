"""HDF5, and the formats built on it: NetCDF-4 and MATLAB v7.3."""

import contextlib
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ..hdf5_files import open_hdf5
from ..recording.layout import is_recording
from . import netcdf, solvers
from .attributes import as_variables, described
from .contents import Contents, Index, Variable, as_text, in_memory
from .matlab import counted_from_one
from .names import is_meep_name

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
_BOOKKEEPING = re.compile(r"CLASS|NAME|TITLE|VERSION|FLAVOR|(DIMENSION|REFERENCE|PYTABLES)_.*")
# Meep ends the name of a snapshot's file with its time, or with the number of its time step.
_MEEP_SNAPSHOT = re.compile(r".*-(?:(\d{6,}\.\d\d)|\d{9})\.h5")


def read(path: Path, open_files: contextlib.ExitStack) -> Contents:
    try:
        file = open_files.enter_context(open_hdf5(path))
    except BlockingIOError:
        raise InputError("Another program is writing to it. Close it there first.") from None
    if is_recording(file):
        index = path.with_suffix(".xdmf")
        raise InputError(f"It holds the data of a recording on a mesh. Give {index} instead.")
    nodes = [file]
    file.visititems(lambda _, node: nodes.append(node))
    with path.open("rb") as raw:
        if raw.read(6) == b"MATLAB":
            return Contents("MATLAB v7.3", [v for node in nodes for v in _matlab_variables(node)])
    if solvers.is_vtkhdf(file):
        arrays = [_variable(n) for n in nodes if _holds_values(n) and n.name.startswith("/VTKHDF/")]
        return solvers.read_vtkhdf(file, arrays)
    if solvers.is_kwave(file):
        return solvers.read_kwave(file, [_variable(node) for node in filter(_holds_values, nodes)])
    if any(map(_is_netcdf, nodes)):
        groups = [node.name for node in nodes if isinstance(node, h5py.Group)]
        listed = netcdf.in_groups(path, groups, open_files)
        return Contents("NetCDF-4", [_checked(v, file.get(v.name)) for v in listed])
    variables = []
    for node in nodes:
        attributes = _attributes(node)
        if _holds_values(node):
            variables.append(_with_dimensions(node))
        stated = {
            key: value for key, value in attributes.items() if not _BOOKKEEPING.fullmatch(key)
        }
        variables += as_variables(_path(node), stated)
    if (name := _MEEP_SNAPSHOT.fullmatch(path.name)) and all(
        is_meep_name(v.name) for v in variables
    ):
        variables = [
            replace(v, dims=v.dims if any(v.dims) else [*"xyz"[: len(v.shape)]]) for v in variables
        ]
        if name[1]:
            variables.append(in_memory("the time in the name", ("time",), float(name[1])))
    return Contents("HDF5", variables)


def _is_netcdf(node: Any) -> bool:
    """Older versions of the library leave no mark but those on the dimensions."""
    marked = "_NCProperties" in node.attrs or "_Netcdf4Dimid" in node.attrs
    return marked or (as_text(node.attrs.get("NAME")) or "").startswith(_BARE_DIMENSION)


def _path(node: Any) -> tuple[str, ...]:
    return tuple(part for part in node.name.split("/") if part)


def _attributes(node: Any) -> dict[str, Any]:
    attributes = {}
    for key in node.attrs:
        # h5py has no NumPy type for some attributes. None of those is a spacing or a name.
        with contextlib.suppress(OSError, TypeError):
            attributes[key] = node.attrs[key]
    return attributes


def _holds_values(node: Any) -> bool:
    return isinstance(node, h5py.Dataset) and node.shape is not None


def _variable(dataset: Any) -> Variable:
    path, attributes = _path(dataset), _attributes(dataset)
    name, dtype = "/".join(path), dataset.dtype
    if h5py.check_string_dtype(dtype) and dataset.size <= 4:
        return in_memory(name, path, as_text(dataset[()]) or "")
    # DASCore marks its times, which are nanoseconds, in this way.
    stamps = any(np.any(attributes.get(key)) for key in ("is_datetime64", "is_timedelta64"))
    if stamps:
        dtype = np.dtype("timedelta64[ns]")

    def read_slices(index: Index) -> Array:
        values = np.asarray(dataset[index])
        return values.astype(dtype) if stamps else values

    stored = Variable(name, path, dataset.shape, dtype, read_slices)
    return described(_checked(stored, dataset), attributes)


def _checked(variable: Variable, dataset: Any) -> Variable:
    """The variable, which names a missing compression filter when it is read."""

    def read_slices(index: Index) -> Array:
        _require_filters(dataset)
        return variable.read(index)

    return replace(variable, read=read_slices) if _holds_values(dataset) else variable


def _require_filters(dataset: Any) -> None:
    layout = dataset.id.get_create_plist()
    for code, _, _, name in map(layout.get_filter, range(layout.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            raise InputError(
                f"{dataset.name} is compressed with the filter {as_text(name) or code}, which is "
                "not installed. Point HDF5_PLUGIN_PATH to it, or save the file with gzip."
            )


def _with_dimensions(dataset: Any) -> Variable:
    variable = _variable(dataset)
    if not variable.shape:
        return variable
    # Meep appends snapshots along a last, unlimited axis.
    appended = [length is None for length in dataset.maxshape] == [False] * (dataset.ndim - 1) + [
        True
    ]
    if appended and 2 <= dataset.ndim <= 4 and is_meep_name(variable.name) and not dataset.attrs:
        return replace(variable, dims=[*"xyz"[: dataset.ndim - 1], "t"])
    dims, scales = [], []
    for dimension in dataset.dims:
        scale = dimension[0] if len(dimension) else None
        dims.append(dimension.label or (None if scale is None else _path(scale)[-1]))
        scales.append(_variable(scale) if _holds_values(scale) else None)
    return replace(variable, dims=dims, scales=scales)


def _matlab_variables(node: Any) -> list[Variable]:
    """MATLAB stores arrays by columns, so HDF5 lists their axes in reverse."""
    if not _holds_values(node) or "MATLAB_empty" in node.attrs or node.name.startswith("/#"):
        return []
    kind, path = as_text(node.attrs.get("MATLAB_class")), _path(node)
    return _matlab_values(".".join(path), path, node, kind)


def _matlab_values(name: str, path: tuple[str, ...], node: Any, kind: str | None) -> list[Variable]:
    if kind == "char":
        return [in_memory(name, path, "".join(map(chr, node[()].ravel())))]
    if h5py.check_ref_dtype(node.dtype):
        return _matlab_elements(path, node, kind)
    if "MATLAB_object_decode" in node.attrs:
        return []
    stored = _variable(node)
    dtype = np.dtype(bool) if kind == "logical" else stored.dtype
    flipped = Variable(name, path, stored.shape[::-1], dtype, lambda i: stored.read(i[::-1]).T)
    return [counted_from_one(flipped)]


def _matlab_elements(path: tuple[str, ...], node: Any, kind: str | None) -> list[Variable]:
    """The arrays in a cell array, or in one field of a struct array."""
    variables = []
    for number, reference in enumerate(node[()].ravel(), 1):
        target = node.file[reference]
        if _holds_values(target) and not h5py.check_ref_dtype(target.dtype):
            if kind == "cell":
                place = (*path, f"{{{number}}}")
                name = ".".join(path) + place[-1]
            else:
                place = (*path[:-1], f"({number})", path[-1])
                name = f"{'.'.join(path[:-1])}({number}).{path[-1]}"
            inner = as_text(target.attrs.get("MATLAB_class"))
            variables += _matlab_values(name, place, target, inner)
    return variables
