"""Single .vtu and .pvtu files. VTK reads their arrays, since meshio refuses those of DOLFINx."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from .source import Mesh, kind_of, reading

GHOSTS = "vtkGhostType"
# By VTK's number: the name and the corners. DOLFINx writes Lagrange cells (68 to 72) of any degree.
_CELLS = {3: ("interval", 2), 5: ("triangle", 3), 10: ("tetrahedron", 4)}
_CELLS |= {9: ("quadrilateral", 4), 12: ("hexahedron", 8), 8: ("pixel", 4), 11: ("voxel", 8)}
_SAME_SHAPE = {68: 3, 21: 3, 69: 5, 22: 5, 71: 10, 24: 10, 70: 9, 72: 12}


@dataclass(frozen=True, eq=False)
class Piece:
    """`ghosts` marks the points whose values another piece holds."""

    mesh: Mesh
    values: Array
    ghosts: Array


def pieces_of(path: Path) -> list[Path]:
    if path.suffix.lower() != ".pvtu":
        return [path]
    with reading(path):
        pieces = ElementTree.parse(path).getroot().iter("Piece")
        return [path.parent / piece.attrib["Source"] for piece in pieces]


def variables_in(path: Path) -> dict[str, str]:
    """The name and the kind of each array, found without decoding any."""
    found, centre = {}, None
    for element in _head(path):
        if element.tag != "DataArray":
            centre = {"PointData": "point", "CellData": "cell"}.get(element.tag)
        elif centre and not (name := element.get("Name", "")).startswith("vtk"):
            found[name] = kind_of(centre, int(element.get("NumberOfComponents") or 1))
    return found


def read_time(path: Path) -> float | None:
    """The time that VTK's and ParaView's writers store in the file itself."""
    if not any(element.get("Name") == "TimeValue" for element in _head(path)):
        return None
    array = _read(path).GetFieldData().GetArray("TimeValue")
    return None if array is None else float(array.GetTuple1(0))


def read_piece(path: Path, name: str) -> Piece:
    grid = _read(path)
    from vtkmodules.util.numpy_support import vtk_to_numpy

    if not grid.GetNumberOfCells():
        return Piece(Mesh(np.zeros((0, 3)), np.zeros((0, 0)), ""), np.zeros(0), np.zeros(0))
    points = vtk_to_numpy(grid.GetPoints().GetData()).astype(float)
    sizes = np.diff(vtk_to_numpy(grid.GetCells().GetOffsetsArray()))
    corners = vtk_to_numpy(grid.GetCells().GetConnectivityArray()).astype(np.int64)
    # Meshers add the cells of the boundary, which have fewer points.
    largest = sizes == sizes.max()
    cells = corners[np.repeat(largest, sizes)].reshape(-1, sizes.max())
    if len(np.setdiff1d(corners[np.repeat(~largest, sizes)], cells)) or not _one_shape(grid):
        raise InputError(f"{path} mixes types of cell. Write triangles only, or tetrahedra only.")
    number = grid.GetCellType(int(largest.argmax()))
    cell_type, count = _CELLS.get(_SAME_SHAPE.get(number, number), (f"VTK type {number}", None))
    if count not in (None, cells.shape[1]):
        cell_type = f"higher-degree {cell_type}"
    values, ghosts = (grid.GetPointData().GetArray(each) for each in (name, GHOSTS))
    if values is None:
        raise InputError(f"{path} holds no {name!r}. Write it in every piece.")
    marks = np.zeros(len(points), dtype=bool) if ghosts is None else vtk_to_numpy(ghosts) != 0
    return Piece(Mesh(points, cells, cell_type), vtk_to_numpy(values).astype(float), marks)


def _one_shape(grid: Any) -> bool:
    """Whether one type of cell has the highest dimension."""
    from vtkmodules.vtkCommonDataModel import vtkGenericCell

    types, cell, dimensions = grid.GetDistinctCellTypesArray(), vtkGenericCell(), []
    for index in range(types.GetNumberOfValues()):
        cell.SetCellType(int(types.GetTuple1(index)))
        dimensions.append(cell.GetCellDimension())
    return dimensions.count(max(dimensions)) == 1


def _head(path: Path) -> Iterator[ElementTree.Element]:
    """The elements before the appended data, which need not be XML."""
    with reading(path), path.open("rb") as file:
        for _, element in ElementTree.iterparse(file, events=("start",)):
            if element.tag == "AppendedData":
                return
            if element.tag == "VTKFile" and (kind := element.get("type")) != "UnstructuredGrid":
                raise InputError(f"It holds a VTK {kind}. Save it as an unstructured grid (.vtu).")
            yield element


def _read(path: Path) -> Any:
    try:
        from vtkmodules.vtkCommonCore import vtkObject
        from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader
    except ImportError:
        raise InputError("Reading VTK files needs VTK. Install pyvista, which brings it.") from None
    reader, failures = vtkXMLUnstructuredGridReader(), []
    reader.AddObserver("ErrorEvent", lambda *_: failures.append(path))
    reader.SetFileName(str(path))
    talkative = vtkObject.GetGlobalWarningDisplay()
    vtkObject.GlobalWarningDisplayOff()
    try:
        reader.Update()
    finally:
        vtkObject.SetGlobalWarningDisplay(talkative)
    if failures or not path.is_file():
        raise InputError(f"{path} is missing, damaged or cut short. Write or copy it again.")
    return reader.GetOutput()
