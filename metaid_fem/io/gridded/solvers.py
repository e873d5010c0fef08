"""HDF5 files of programs whose arrays run z, y, x, by a specification and not by their labels."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from .contents import Contents, Index, Variable, as_text, in_memory


def is_vtkhdf(file: Any) -> bool:
    return "VTKHDF" in file


def read_vtkhdf(file: Any, arrays: list[Variable]) -> Contents:
    """An image's arrays have the axes ([t,] z, y, x), less leading ones of length one."""
    root, remedy = file["VTKHDF"], "Save it from ParaView as .pvd, or as .vti or .vtu files."
    if (kind := as_text(root.attrs.get("Type"))) != "ImageData":
        raise InputError(f"It is VTKHDF of the Type {kind}, and only ImageData is read. {remedy}")
    direction = np.reshape(root.attrs.get("Direction", np.eye(3)), (3, 3))
    if np.count_nonzero(direction) != 3 or not np.diag(direction).all():
        raise InputError(f"Its Direction turns the image away from the axes. {remedy}")
    times = [in_memory("Steps/Values", ("t",), root["Steps/Values"][()])] if "Steps" in root else []
    steps = np.diag(direction) * root.attrs["Spacing"]
    extent = np.reshape(root.attrs["WholeExtent"], (3, 2))
    fields = []
    for array in arrays:
        centre, name = array.path[-2:]
        if name in ("vtkValidPointMask", "vtkGhostType") and np.ptp(array.whole()):
            raise InputError(f"Its {name} marks points that are no part of the field. {remedy}")
        if centre.endswith("DataOffsets") and (np.diff(array.whole()) != 1).any():
            raise InputError(f"Its {centre} do not list the steps of {name} in turn. {remedy}")
        if centre not in ("PointData", "CellData") or name.startswith("vtk"):
            continue
        shift = 0.5 * (centre == "CellData")
        indices = [np.arange(low + shift, max(high, low + shift) + 0.25) for low, high in extent]
        places = zip("xyz", root.attrs["Origin"], steps, indices, strict=True)
        scales = [in_memory(x, (x,), origin + step * index) for x, origin, step, index in places]
        scales = [*times, *scales[: len(array.shape) - len(times)][::-1]]
        if array.shape != tuple(scale.shape[0] for scale in scales):
            continue  # It has several components.
        fields.append(replace(array, dims=[scale.path[0] for scale in scales], scales=scales))
    if not fields:
        raise InputError(f"It holds no scalar array that fits its WholeExtent. {remedy}")
    return Contents("VTKHDF", fields)


def is_kwave(file: Any) -> bool:
    numbers = (file.get(name) for name in ("Nx", "Ny", "Nz", "Nt", "dt", "dx"))
    return all(getattr(number, "shape", None) == (1, 1, 1) for number in numbers)


def read_kwave(file: Any, arrays: list[Variable]) -> Contents:
    """The output of k-Wave's compiled codes, which is in metres and seconds.

    A cuboid has the axes (t, z, y, x). Other sensors have (1, t, sensor), with x running fastest.
    """
    for name in ("axisymmetric_flag", "nonuniform_grid_flag"):
        if name in file and file[name][()].any():
            raise InputError(
                f"Its {name} is set, so its waves obey another law on its grid. Run k-Wave on a "
                "uniform Cartesian grid."
            )
    if as_text(file.attrs.get("file_type")) not in (None, "output"):
        raise InputError("By its file_type it is no output of k-Wave. Give the output file.")
    sizes = tuple(int(file[f"N{axis}"][0, 0, 0]) for axis in "zyx")
    spacings = {axis: file[f"d{axis}"][0, 0, 0] for axis in "txyz" if f"d{axis}" in file}
    beside = [
        in_memory(f"d{axis}", (f"d{axis}",), step, "s" if axis == "t" else "m")
        for axis, step in spacings.items()
    ]
    sensors = file["sensor_mask_index"][()].ravel() if "sensor_mask_index" in file else np.zeros(0)
    fields = []
    for array in arrays:
        is_series = array.shape[:1] == (1,) and not array.name.endswith(("_final", "_all"))
        if len(array.shape) == 4:
            fields.append(replace(array, dims=[*"tzyx"]))
        elif is_series and array.shape[2:] == (math.prod(sizes),) and array.shape[1] > 1:
            fields.append(_unravelled(array, sizes))
        elif is_series and array.shape[2:] == sensors.shape and array.shape[1] > 1:
            fields.append(replace(array, dims=[None, "t", "p"]))
    if not fields:
        raise InputError(
            "It is k-Wave's output, and does not say where its sensors are. Record a cuboid or "
            "the whole grid, or run k-Wave with --copy_sensor_mask."
        )
    if any("p" in field.dims for field in fields):
        indices = dict(zip("zyx", np.unravel_index(sensors.astype(int) - 1, sizes), strict=True))
        places = {x: float(str(spacings[x])) * indices[x] for x in indices if x in spacings}
        beside += [replace(in_memory(x, (x,), at, "m"), dims=["p"]) for x, at in places.items()]
    return Contents("k-Wave", [*fields, *beside])


def _unravelled(array: Variable, sizes: tuple[int, ...]) -> Variable:
    def read(index: Index) -> Array:
        return array.read((slice(None), index[0], slice(None))).reshape(-1, *sizes)[:, *index[1:]]

    return replace(array, shape=(array.shape[1], *sizes), read=read, dims=[*"tzyx"])
