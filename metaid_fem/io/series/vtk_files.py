"""Single VTK files, XML or legacy. VTK reads them, since meshio refuses those of DOLFINx.

Call these functions in isolation. `visit` names one opening of a series: what was learnt about a
file holds for as long as it stays the same.
"""

import functools
import hashlib
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ..extras import optional
from .geometry import Geometry
from .vtk_cells import vtk_blocks
from .vtk_xml import Outline, outline

GHOSTS, VALID = "vtkGhostType", "vtkValidPointMask"
# The bits of GHOSTS that blank a point and a cell.
_HIDDEN_POINT, _HIDDEN_CELL = 2, 32
_TIMES = ("TimeValue", "TIME", "Time", "time")
_UNSTRUCTURED = ("UnstructuredGrid", "PolyData")
_STRUCTURED = ("ImageData", "RectilinearGrid", "StructuredGrid")


@dataclass(frozen=True)
class Summary:
    """`arrays` holds the centre and the number of components of each. `pieces` are other files."""

    arrays: dict[str, tuple[str, int]]
    time: float | None
    structured: bool
    pieces: list[Path]


def summarise(path: Path, visit: str, timed: bool) -> Summary:
    """The time is looked for only if `timed`, since VTK must read the file for it."""
    if _is_legacy(path):
        data, pieces = _legacy(path, visit), []
        structured = hasattr(data, "GetExtent")
        arrays = [
            (array.GetName() or "", centre, array.GetNumberOfComponents())
            for centre, held in (("point", data.GetPointData()), ("cell", data.GetCellData()))
            for array in map(held.GetArray, range(held.GetNumberOfArrays()))
            if array is not None
        ]
    else:
        xml = _outline(path, visit)
        structured = xml.kind.endswith(_STRUCTURED) and not xml.kind.endswith(_UNSTRUCTURED)
        arrays = [(array.name, array.centre, array.components) for array in xml.arrays]
        pieces = [path.parent / source for source in xml.sources]
        timed = timed and any(name in _TIMES and centre == "file" for name, centre, _ in arrays)
        data = _read(path, visit, _TIMES) if timed else None
    times = (data.GetFieldData().GetArray(name) for name in _TIMES if timed)
    time = next((float(array.GetComponent(0, 0)) for array in times if array is not None), None)
    # The cells of a grid are a grid of their own. A name on both stands for the points.
    kinds = {
        name: ("point" if structured else centre, components)
        for name, centre, components in sorted(arrays, key=lambda array: array[1] == "point")
        if centre in ("point", "cell") and not name.startswith("vtk")
    }
    return Summary(kinds, time, structured, pieces)


def read_geometry(path: Path, visit: str, name: str) -> Geometry:
    data = _read(path, visit, (name, GHOSTS), cells=True)
    points = _points(data)
    if hasattr(data, "GetExtent"):
        grid = _counts(data)
        if data.GetPointData().HasArray(name):
            return Geometry(points, grid=grid)
        nodes = points.reshape(*grid[::-1], 3)
        for axis in range(3):
            if (count := nodes.shape[axis]) > 1:
                nodes = (nodes.take(range(count - 1), axis) + nodes.take(range(1, count), axis)) / 2
        return Geometry(nodes.reshape(-1, 3), grid=nodes.shape[2::-1])
    ghosts = data.GetPointData().GetArray(GHOSTS)
    return Geometry(points, _blocks(data), None if ghosts is None else _numbers(ghosts) != 0)


def read_values(path: Path, visit: str, name: str) -> tuple[Array | None, bytes]:
    """The values with the shape (points, components), None without points, and the points' hash."""
    data = _read(path, visit, (name, VALID, GHOSTS))
    if not data.GetNumberOfPoints():
        return None, b""
    held, count, hidden = data.GetPointData(), data.GetNumberOfPoints(), _HIDDEN_POINT
    if not held.HasArray(name) and hasattr(data, "GetExtent"):
        held, count, hidden = data.GetCellData(), data.GetNumberOfCells(), _HIDDEN_CELL
    if (array := held.GetArray(name)) is None:
        raise InputError(f"It holds no {name!r}. Write it in every snapshot and piece.")
    if array.GetNumberOfTuples() != count:
        raise ValueError("the array does not fit the mesh")
    places = _placement(data) if data.IsA("vtkImageData") else _points(data)
    values = _numbers(array).reshape(count, -1).astype(float)
    # Resampling writes zeros at the points outside the mesh, and marks them.
    if held.HasArray(VALID):
        values[_numbers(held.GetArray(VALID)) == 0] = np.nan
    if held.HasArray(GHOSTS):
        values[_numbers(held.GetArray(GHOSTS)).astype(int) & hidden != 0] = np.nan
    return values, hashlib.sha256((places + 0.0).tobytes()).digest()


def _vtk(module: str) -> Any:
    return optional(f"vtkmodules.{module}", "Reading VTK files", "vtk")


def _numbers(array: Any) -> Array:
    return np.array(_vtk("util.numpy_support").vtk_to_numpy(array))


def _counts(data: Any) -> tuple[int, ...]:
    return tuple((np.diff(data.GetExtent())[::2] + 1).tolist())


def _placement(image: Any) -> Array:
    """The rows are an image's first point, its steps along the three axes, and their counts."""
    turn = image.GetDirectionMatrix()
    steps = np.array([[turn.GetElement(i, j) for i in range(3)] for j in range(3)])
    steps *= np.c_[list(image.GetSpacing())]
    return np.array([image.GetOrigin() + image.GetExtent()[::2] @ steps, *steps, _counts(image)])


def _points(data: Any) -> Array:
    if not data.GetNumberOfPoints():
        return np.zeros((0, 3))
    if data.IsA("vtkImageData"):
        indices = np.indices(_counts(data)[::-1]).reshape(3, -1)[::-1].T
        return _placement(data)[0] + indices @ _placement(data)[1:4]
    if data.IsA("vtkRectilinearGrid"):
        axes = (_numbers(getattr(data, f"Get{axis}Coordinates")()) for axis in "ZYX")
        return np.stack(np.meshgrid(*axes, indexing="ij")[::-1], -1).reshape(-1, 3).astype(float)
    return _numbers(data.GetPoints().GetData()).astype(float)


def _blocks(data: Any) -> list:
    if not data.GetNumberOfCells():
        return []
    if data.IsA("vtkPolyData"):
        converter = _vtk("vtkFiltersCore").vtkAppendFilter()
        converter.AddInputData(data)
        converter.Update()
        data = converter.GetOutput()
    offsets = _numbers(data.GetCells().GetOffsetsArray())
    corners = _numbers(data.GetCells().GetConnectivityArray())
    kinds = np.column_stack([_numbers(data.GetCellTypesArray()), np.diff(offsets)])
    blocks = []
    for number, size in np.unique(kinds, axis=0).tolist():
        starts = offsets[:-1][(kinds == (number, size)).all(axis=1)]
        blocks += vtk_blocks(number, corners[starts[:, None] + np.arange(size)])
    return blocks


def _is_legacy(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(16).lstrip().lower().startswith(b"# vtk")


@functools.lru_cache(maxsize=1)
def _outline(path: Path, visit: str) -> Outline:
    xml = outline(path)
    if not xml.kind.endswith((*_STRUCTURED, *_UNSTRUCTURED)):
        raise InputError(
            f"It holds a VTK {xml.kind or 'file of no known type'}, which is not read. Save "
            "it as one grid, for instance as .vtu after ParaView's filter Merge Blocks."
        )
    return xml


@functools.lru_cache(maxsize=1)
def _legacy(path: Path, visit: str) -> Any:
    reader = _vtk("vtkIOLegacy").vtkDataSetReader()
    for kind in ("Scalars", "Vectors", "Tensors", "Fields"):
        getattr(reader, f"ReadAll{kind}On")()
    reader.SetFileName(str(path))
    # This reader only warns when the data end early.
    return _run(reader, ("ErrorEvent", "WarningEvent"))


def _read(path: Path, visit: str, names: Collection[str], *, cells: bool = False) -> Any:
    if _is_legacy(path):
        return _legacy(path, visit)
    xml = _outline(path, visit)
    reader = getattr(_vtk("vtkIOXML"), f"vtkXML{xml.kind}Reader")()
    if not (xml.appended or xml.sources):
        reader.ReadFromInputStringOn()
        reader.SetInputString(xml.without_others(path, names, cells))
    else:
        reader.SetFileName(str(path))
        for array in xml.arrays:
            if array.name not in names and array.centre in ("point", "cell"):
                getattr(reader, f"Get{array.centre.title()}DataArraySelection")().DisableArray(
                    array.name
                )
    return _run(reader, ("ErrorEvent",))


def _run(reader: Any, events: tuple[str, ...]) -> Any:
    window, failures = _vtk("vtkCommonCore").vtkOutputWindow.GetInstance(), []
    for event in events:
        window.AddObserver(event, lambda *_: failures.append(True))
    try:
        reader.Update()
    finally:
        window.RemoveAllObservers()
    if failures or reader.GetOutput() is None:
        raise ValueError("VTK could not read it")
    return reader.GetOutput()
