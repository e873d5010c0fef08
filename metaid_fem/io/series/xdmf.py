"""XDMF time series: ours, and those of DOLFINx's XDMFFile, legacy FEniCS, meshio and scripts."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ..recording.layout import is_recording, read_header
from ..xdmf_items import Arrays, Document, Item, MeshItems, open_data
from .geometry import Geometry
from .source import Read, Recording, Series, SeriesVariable

_CENTRES = {"node": "point", "other": "degree of freedom"}


class XdmfSeries(Series):
    format, sliceable = "XDMF", True

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._items: dict[str, list[Item]] = {}
        # For each variable its meshes, as an ordered set.
        self._meshes: dict[str, dict[MeshItems, None]] = {}
        document = Document(path)
        for domain in document.root:
            for grid, time in _leaves(document, domain, None):
                for attribute in grid.findall("Attribute"):
                    self._add(attribute, document.item(attribute), time, document.mesh_items(grid))
        if items := self._items.get("u"):
            self._adopt_recording(items[0].file)

    def geometry(self, name: str) -> Geometry:
        first, *others = self._meshes[name]
        with Arrays() as arrays:
            points, blocks = arrays.points(first), arrays.blocks(first)
            cells = arrays.read(first.cells) if others else None
            for other in others:
                pairs = ((points, arrays.points(other)), (cells, arrays.read(other.cells)))
                if not all(np.array_equal(*pair) for pair in pairs):  # type: ignore[arg-type]
                    raise InputError(
                        "Its mesh changes in time, or is stored in pieces. Write all snapshots on "
                        "one whole mesh."
                    )
        for item in self._items[name]:
            if item.shape[0] != len(points):
                raise InputError(
                    f"{name} has {item.shape[0]} values for {len(points)} points. Write the "
                    "function together with its own mesh."
                )
        return Geometry(points, blocks)

    def data_files(self, name: str) -> list[Path]:
        return [item.file for item in self._items[name] if item.file is not None]

    @contextlib.contextmanager
    def reader(self, name: str) -> Iterator[Read]:
        with Arrays() as arrays:
            yield lambda index, rows: arrays.read(self._items[name][index], rows)

    def velocity(self, rows: slice) -> Array:
        with open_data(self.data_files("u")[0]) as file:
            return file["velocity"][rows]

    def _add(self, attribute: Element, item: Item, time: float | None, mesh: MeshItems) -> None:
        name, centre = attribute.get("Name", "unnamed"), attribute.get("Center", "Node").lower()
        count = sum(math.prod(part.shape) for part in mesh.points) // mesh.coordinates
        size = math.prod(item.shape)
        if centre == "node" and count and item.shape[0] != count and size % count == 0:
            # Scripts write a vector as one long list, or a scalar as a row.
            is_list = len(item.shape) == 1 and attribute.get("AttributeType") == "Vector"
            if is_list or size == count:
                item = Item((count, size // count), item.file, item.text)
        variable = SeriesVariable(_CENTRES.get(centre, centre), math.prod(item.shape[1:]))
        self.variables.setdefault(name, variable).times.append(time)
        self._items.setdefault(name, []).append(item)
        self._meshes.setdefault(name, {})[mesh] = None

    def _adopt_recording(self, heavy: Path | None) -> None:
        """The HDF5 file knows best how far a run has come: a full disk stops the index first."""
        if heavy is None:
            return
        with open_data(heavy) as file:
            if not is_recording(file):
                return
            header, status = self.recording = Recording(*read_header(file))
        shape, steps = self._items["u"][0].shape, range(status.recorded)
        self.format = "recording of metaid simulate"
        self.variables["u"] = SeriesVariable("point", 1, [index * header.dt for index in steps])
        self._items["u"] = [Item(shape, heavy, f"/u/{index}") for index in steps]


def _leaves(
    document: Document, parent: Element, inherited: float | None
) -> Iterator[tuple[Element, float | None]]:
    """All grids beneath `parent`, each with its own time or the one that its collection gives."""
    grids = parent.findall("Grid")
    listed = _listed_times(document, parent.find("Time"), len(grids)) or [inherited] * len(grids)
    for grid, given in zip(grids, listed, strict=True):
        stated = grid.find("Time[@Value]")
        time = given if stated is None else float(stated.attrib["Value"])
        yield grid, time
        yield from _leaves(document, grid, time)


def _listed_times(document: Document, time: Element | None, count: int) -> list[float | None]:
    kind = "" if time is None else time.get("TimeType", time.get("Type", "")).lower()
    if time is None or kind not in ("list", "hyperslab"):
        return []
    with Arrays() as arrays:
        numbers = arrays.read(document.item(time)).astype(float).ravel()
    if kind == "hyperslab":
        return (numbers[0] + numbers[1] * np.arange(count)).tolist()
    if len(numbers) != count:
        raise InputError(f"It lists {len(numbers)} times for {count} snapshots. Write it again.")
    return numbers.tolist()
