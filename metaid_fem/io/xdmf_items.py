"""The arrays and meshes that an XDMF file describes."""

import contextlib
import math
import re
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import h5py
import numpy as np

from ..core.arrays import Array
from ..core.cells import CORNERS, Block
from ..core.errors import InputError
from ..core.memory import require_memory
from .hdf5_files import open_hdf5

_SHAPES = {"polyline": "interval", "edge": "interval", "wedge": "prism", "quad": "quadrilateral"}
_SHAPES |= {"tri": "triangle", "tet": "tetrahedron", "hex": "hexahedron"}
_SHAPES |= {shape: shape for shape in CORNERS}
# The numbers that stand before each cell of a mixed topology. Its first three also state a size.
_MIXED = {1: "polyvertex", 2: "polyline", 3: "polygon", 4: "triangle", 5: "quad", 6: "tet"}
_MIXED |= {7: "pyramid", 8: "wedge", 9: "hex", 34: "edge_3", 35: "quad_9", 36: "tri_6"}
_MIXED |= {37: "quad_8", 38: "tet_10", 39: "pyramid_13", 40: "wedge_15", 41: "wedge_18"}
_MIXED |= {48: "hex_20", 49: "hex_24", 50: "hex_27"}


@dataclass(frozen=True)
class Item:
    """An array: a dataset of `file`, or numbers in the XML itself."""

    shape: tuple[int, ...]
    file: Path | None
    text: str


@dataclass(frozen=True)
class MeshItems:
    """`points` has one item, or one for each coordinate. `base` numbers the first point."""

    points: tuple[Item, ...]
    coordinates: int
    cells: Item
    cell_type: str
    cell_size: int | None
    base: int


class Document:
    def __init__(self, path: Path) -> None:
        self._path, self.root = path, ElementTree.parse(path).getroot()
        if self.root.tag != "Xdmf":
            raise InputError(f"It is XML of the kind {self.root.tag}, not XDMF. Check its ending.")
        self._included: dict[tuple[str, str], Element] = {}

    def item(self, parent: Element, number: int = 0) -> Item:
        item = self._followed(parent.findall("DataItem")[number])
        storage, form = item.get("Format", "XML"), item.get("ItemType", "Uniform")
        if storage not in ("XML", "HDF") or form != "Uniform":
            raise InputError(
                f"Its {parent.tag} is stored as binary, as a slab or as a function. Write each "
                "array as an HDF5 dataset of its own, as DOLFINx and meshio do."
            )
        _refuse_attribute(item, "Major", "Row")
        shape, text = tuple(map(int, item.attrib["Dimensions"].split())), (item.text or "").strip()
        if storage == "XML":
            return Item(shape, None, text)
        file, _, dataset = text.rpartition(":")
        return Item(shape, self._path.parent / file, dataset)

    def mesh_items(self, grid: Element) -> MeshItems:
        topology, geometry = (self._part(tag, grid) for tag in ("Topology", "Geometry"))
        cell_type = topology.get("TopologyType", topology.get("Type", "")).lower()
        layout = geometry.get("GeometryType", geometry.get("Type", "XYZ")).upper()
        if layout not in ("X", "XY", "XYZ", "X_Y", "X_Y_Z") or cell_type.endswith("mesh"):
            raise InputError(
                f"Its mesh is of the kind {cell_type} with {layout} geometry. Write an "
                "unstructured mesh, or give a grid's HDF5 file itself."
            )
        _refuse_attribute(topology, "Order")
        _refuse_attribute(geometry, "Origin")
        points = tuple(self.item(geometry, n) for n in range(1 + layout.count("_")))
        size = topology.get("NodesPerElement")
        base = int(topology.get("BaseOffset") or topology.get("Offset") or 0)
        cells, coordinates = self.item(topology), len(layout.replace("_", ""))
        return MeshItems(points, coordinates, cells, cell_type, int(size) if size else None, base)

    def _part(self, tag: str, grid: Element) -> Element:
        """The grid's own, or that of the grid which it includes: by name, or else the first."""
        if (element := grid.find(tag)) is not None:
            return self._followed(element)
        include = grid.find("{*}include")
        pointer = "" if include is None else include.get("xpointer", "")
        if (tag, pointer) not in self._included:
            name = re.search(r"@Name=(['\"])(.*?)\1", pointer)
            named = (g for g in self.root.iter("Grid") if not name or g.get("Name") == name[2])
            if (
                target := next((part for other in named for part in other.iter(tag)), None)
            ) is None:
                raise InputError("It holds no mesh. Call write_mesh before write_function.")
            self._included[tag, pointer] = target
        return self._included[tag, pointer]

    def _followed(self, element: Element) -> Element:
        if (pointer := element.get("Reference")) is None:
            return element
        pointer = (element.text or "").strip() if pointer == "XML" else pointer
        with contextlib.suppress(SyntaxError):
            if (target := self.root.find("." + pointer.removeprefix("/Xdmf"))) is not None:
                return target
        raise InputError(f"It refers to {pointer}, which is not in it. Write it again.")


class Arrays(contextlib.ExitStack):
    """Keeps the last HDF5 file open, since a series has either one or one for each step."""

    _path: Path | None = None

    def read(self, item: Item, rows: slice = slice(None)) -> Array:
        if item.file is None:
            return np.array(item.text.split(), dtype=float).reshape(item.shape)[rows]
        if item.file != self._path:
            self.close()
            self._file, self._path = self.enter_context(open_data(item.file)), item.file
        dataset = self._file.get(item.text)
        if not isinstance(dataset, h5py.Dataset) or dataset.size != math.prod(item.shape):
            raise InputError(
                f"{item.file} has no dataset {item.text} of shape {item.shape}. The two files are "
                "from different runs, or the writer was not closed. Write them again."
            )
        if dataset.shape[:1] != item.shape[:1]:
            return dataset[()].reshape(item.shape)[rows]
        return dataset[rows]

    def points(self, mesh: MeshItems) -> Array:
        size = sum(math.prod(item.shape) for item in (mesh.cells, *mesh.points))
        require_memory(32 * size, "Reading its mesh", "Use a machine with more memory.")
        columns = np.column_stack([self.read(item).ravel() for item in mesh.points])
        return columns.reshape(-1, mesh.coordinates).astype(float)

    def blocks(self, mesh: MeshItems) -> list[Block]:
        """In the file's order only if its topology is not mixed."""
        numbers = self.read(mesh.cells).astype(np.int64).ravel()
        if mesh.cell_type == "mixed":
            kinds = _unmixed(numbers)
        else:
            wide = mesh.cells.shape[1:] not in ((), (1,))
            size = mesh.cell_size or (mesh.cells.shape[-1] if wide else _size(mesh.cell_type))
            kinds = [(mesh.cell_type, numbers.reshape(-1, size))]
        return [
            Block(_shape(kind, cells.shape[1]), cells - mesh.base)
            for kind, cells in kinds
            if kind != "polyvertex"
        ]


def open_data(path: Path) -> h5py.File:
    if not path.is_file():
        raise InputError(f"Its data are in {path}, which is missing. Put that file beside it.")
    try:
        return open_hdf5(path)
    except BlockingIOError:
        raise InputError(f"{path} is still being written. Wait until it is closed.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error}). Write or copy it again.") from None


def _refuse_attribute(element: Element, name: str, usual: str = "") -> None:
    if element.get(name, usual) != usual:
        raise InputError(
            f"Its {element.tag} has the attribute {name}, which is not read. Write it without, as "
            "DOLFINx and meshio do."
        )


def _shape(kind: str, size: int) -> str:
    polygon = {3: "triangle", 4: "quadrilateral"}.get(size) if kind == "polygon" else None
    shape = _SHAPES.get(kind.partition("_")[0], polygon)
    if shape is None or (kind == "polyline" and size != 2):
        raise InputError(
            f"It has {kind} cells of {size} points. Write intervals, triangles, quadrilaterals, "
            "tetrahedra, hexahedra, prisms or pyramids."
        )
    return shape


def _size(kind: str) -> int:
    if kind == "polyvertex":
        return 1
    return int(kind.partition("_")[2] or len(CORNERS[_shape(kind, 2)]))


def _unmixed(numbers: Array) -> list[tuple[str, Array]]:
    starts: dict[tuple[str, int], list[int]] = {}
    place, listed = 0, numbers.tolist()
    while place < len(listed):
        kind, sized = _MIXED[listed[place]], listed[place] <= 3
        size = listed[place + 1] if sized else _size(kind)
        if not 0 < size <= len(listed):
            raise ValueError(f"a cell has {size} points")
        starts.setdefault((kind, size), []).append(place + 1 + sized)
        place += 1 + sized + size
    return [(kind, numbers[np.c_[s] + np.arange(size)]) for (kind, size), s in starts.items()]
