"""XDMF time series: ours, and those of DOLFINx's XDMFFile, legacy FEniCS and meshio."""

import contextlib
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import h5py
import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.memory import require_memory
from ..recording.layout import is_recording, read_header
from .source import NODAL_SCALAR, Mesh, Read, Series, SeriesVariable, kind_of, reading

_CELL_TYPES = {"polyline": "interval", "edge_3": "curved interval", "triangle_6": "curved triangle"}
_CELL_TYPES |= {"tetrahedron_10": "curved tetrahedron"}
_CENTRES = {"node": "point", "other": "degree of freedom"}


@dataclass(frozen=True)
class _Item:
    """An array: a dataset of `file`, or numbers in the XML itself."""

    shape: tuple[int, ...]
    file: Path | None
    text: str


@dataclass(frozen=True)
class _MeshItems:
    points: _Item
    cells: _Item
    cell_type: str
    coordinates: int


class XdmfSeries(Series):
    format, sliceable = "XDMF", True

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._items: dict[str, list[_Item]] = {}
        # For each variable its meshes, as an ordered set.
        self._meshes: dict[str, dict[_MeshItems, None]] = {}
        root = ElementTree.parse(path).getroot()
        if root.tag != "Xdmf":
            raise InputError(f"It is XML of the kind {root.tag}, not XDMF. Check its ending.")
        included: dict[tuple[str, str], Element] = {}
        for grid in root.iter("Grid"):
            if attributes := grid.findall("Attribute"):
                parts = (_part(tag, grid, root, included) for tag in ("Topology", "Geometry"))
                mesh = self._mesh_items(*parts)
                for attribute in attributes:
                    self._add(attribute, grid.find("Time"), mesh)
        if items := self._items.get("u"):
            self._adopt_own(items[0].file)

    def mesh(self, name: str) -> Mesh:
        first, *others = self._meshes[name]
        size = 32 * (math.prod(first.cells.shape) + math.prod(first.points.shape))
        require_memory(size, "Reading its mesh", "Use a machine with more memory.")
        with _Arrays() as arrays:
            points, cells = arrays.read(first.points), arrays.read(first.cells)
            for other in others:
                pairs = ((points, other.points), (cells, other.cells))
                if not all(np.array_equal(array, arrays.read(item)) for array, item in pairs):
                    raise InputError("Its mesh changes in time. Write all snapshots on one mesh.")
        points = points.reshape(-1, first.coordinates).astype(float)
        if (count := self._items[name][0].shape[0]) != len(points):
            raise InputError(
                f"{name} has {count} values for {len(points)} points. Write the function "
                "together with its own mesh."
            )
        return Mesh(points, cells.reshape(first.cells.shape).astype(np.int64), first.cell_type)

    def data_files(self, name: str) -> list[Path]:
        return [item.file for item in self._items[name] if item.file is not None]

    @contextlib.contextmanager
    def reader(self, name: str) -> Iterator[Read]:
        with _Arrays() as arrays:
            yield lambda index, rows: arrays.read(self._items[name][index], rows).ravel()

    def velocity(self, rows: slice) -> Array:
        with h5py.File(self._items["u"][0].file, "r") as file:
            return file["velocity"][rows]

    def _add(self, attribute: Element, time: Element | None, mesh: _MeshItems) -> None:
        name, item = attribute.get("Name", "unnamed"), self._item(attribute)
        centre = attribute.get("Center", "Node").lower()
        kind = kind_of(_CENTRES.get(centre, centre), math.prod(item.shape[1:]))
        value = None if time is None else time.get("Value")
        variable = self.variables.setdefault(name, SeriesVariable(kind))
        variable.times.append(None if value is None else float(value))
        self._items.setdefault(name, []).append(item)
        self._meshes.setdefault(name, {})[mesh] = None

    def _mesh_items(self, topology: Element, geometry: Element) -> _MeshItems:
        cell_type = topology.get("TopologyType", topology.get("Type", "")).lower()
        layout = geometry.get("GeometryType", geometry.get("Type", "XYZ"))
        if layout not in ("X", "XY", "XYZ") or cell_type.endswith("mesh") or cell_type == "mixed":
            raise InputError(
                f"Its mesh is of the kind {cell_type} with {layout} geometry. Write an "
                "unstructured mesh with one type of cell, or give a grid's HDF5 file itself."
            )
        cell_type = _CELL_TYPES.get(cell_type, cell_type)
        return _MeshItems(self._item(geometry), self._item(topology), cell_type, len(layout))

    def _item(self, parent: Element) -> _Item:
        item = parent.findall("DataItem")[0]
        storage, form = item.get("Format", "XML"), item.get("ItemType", "Uniform")
        if storage not in ("XML", "HDF") or form != "Uniform" or "Reference" in item.attrib:
            raise InputError(
                f"Its {parent.tag} is stored as binary, as a slab or by reference. Write each "
                "array as an HDF5 dataset of its own, as DOLFINx and meshio do."
            )
        shape, text = tuple(map(int, item.attrib["Dimensions"].split())), (item.text or "").strip()
        if storage == "XML":
            return _Item(shape, None, text)
        file, _, dataset = text.rpartition(":")
        return _Item(shape, self.path.parent / file, dataset)

    def _adopt_own(self, heavy: Path | None) -> None:
        """The HDF5 file knows best how far a run has come: a full disk stops the index first."""
        if heavy is None:
            return
        with _open(heavy) as file:
            if not is_recording(file):
                return
            header, status = self.own = read_header(file)
        shape, steps = self._items["u"][0].shape, range(status.recorded)
        self.format = "recording of metaid simulate"
        self.variables["u"] = SeriesVariable(NODAL_SCALAR, [index * header.dt for index in steps])
        self._items["u"] = [_Item(shape, heavy, f"/u/{index}") for index in steps]


class _Arrays(contextlib.ExitStack):
    """Keeps the last HDF5 file open, since a series has either one or one for each step."""

    _path: Path | None = None

    def read(self, item: _Item, rows: slice = slice(None)) -> Array:
        if item.file is None:
            return np.array(item.text.split(), dtype=float).reshape(item.shape)[rows]
        if item.file != self._path:
            self.close()
            self._file, self._path = self.enter_context(_open(item.file)), item.file
        dataset = self._file.get(item.text)
        if not isinstance(dataset, h5py.Dataset) or dataset.size != math.prod(item.shape):
            raise InputError(
                f"{item.file} has no dataset {item.text} of shape {item.shape}. The two files are "
                "from different runs, or the writer was not closed. Write them again."
            )
        return dataset[rows]


def _open(path: Path) -> h5py.File:
    if not path.is_file():
        raise InputError(f"Its data are in {path}, which is missing. Put that file beside it.")
    with reading(path):
        return h5py.File(path, "r")


def _part(
    tag: str, grid: Element, root: Element, included: dict[tuple[str, str], Element]
) -> Element:
    """The grid's own, or that of the grid which it includes: by name, or else the first."""
    if (own := grid.find(tag)) is not None:
        return own
    include = grid.find("{*}include")
    pointer = "" if include is None else include.get("xpointer", "")
    if (tag, pointer) not in included:
        name = re.search(r"@Name=(['\"])(.*?)\1", pointer)
        named = (each for each in root.iter("Grid") if not name or each.get("Name") == name[2])
        if (found := next((part for each in named for part in each.iter(tag)), None)) is None:
            raise InputError("It holds no mesh. Call write_mesh before write_function.")
        included[tag, pointer] = found
    return included[tag, pointer]
