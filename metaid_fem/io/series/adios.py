"""ADIOS2 folders as DOLFINx's VTXWriter writes them: a step has one block from each rank."""

import contextlib
import functools
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar
from xml.etree import ElementTree

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ..extras import optional
from ..isolation import in_isolation
from .geometry import Geometry
from .source import Read, Series, SeriesVariable
from .vtk_cells import vtk_blocks

T = TypeVar("T")


class AdiosSeries(Series):
    format = "ADIOS2 from VTXWriter"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        path.stat()
        self._visit = uuid.uuid4().hex
        self._files = sorted(filter(Path.is_file, path.glob("*")))
        if not {"md.idx", "md.0"} <= {file.name for file in self._files}:
            raise InputError(
                "It is no folder with md.idx, md.0 and data.0 in it, as ADIOS2's engines BP4 and "
                "BP5 write. Copy the whole folder."
            )
        self._size = sum(file.stat().st_size for file in self._files)
        self.variables = self._ask(_variables)

    def geometry(self, name: str) -> Geometry:
        return Geometry.of_pieces(self._ask(_pieces))

    def data_files(self, name: str) -> list[Path]:
        return [file for file in self._files if file.suffix != ".json"]

    @contextlib.contextmanager
    def reader(self, name: str) -> Iterator[Read]:
        yield lambda index, rows: self._ask(_snapshot, name, index)[rows]

    def _ask(self, read: Callable[..., T], *arguments: Any) -> T:
        damaged = "It is damaged or cut short. Close the writer, and write or copy it again."
        given = self.path, self._visit, *arguments
        return in_isolation(read, *given, size=self._size, damaged=damaged, again=True)


# What follows runs in isolation.


class _Folder:
    def __init__(self, path: Path) -> None:
        adios2 = optional("adios2", "Reading .bp folders", "adios2")
        self._adios = adios2.Adios()
        self._io = self._adios.declare_io("series")
        # Without these it waits for a writer to add what is missing.
        self._io.set_parameters({"OpenTimeoutSecs": "0", "Threads": "1"})
        self._io.add_transport("File", {"Library": "fstream"})
        self.file = adios2.FileReader(self._io, str(path))

    def steps(self, name: str) -> int:
        variable = self.file.inquire_variable(name)
        return 0 if not variable else variable.steps()

    def shapes(self, name: str, step: int) -> list[list[int]]:
        blocks = self.file.engine.blocks_info(name, step)
        return [[int(count) for count in block["Count"].split(",")] for block in blocks]

    def blocks(self, name: str, step: int) -> list[Array]:
        return [
            self.file.read(name, block_id=block, step_selection=[step, 1]).reshape(shape)
            if all(shape)
            else np.zeros(shape, dtype=np.uint8)
            for block, shape in enumerate(self.shapes(name, step))
        ]

    def scalar(self, name: str, step: int) -> Any:
        return self.file.read(name, step_selection=[step, 1]).ravel()[0].item()

    @functools.cached_property
    def points(self) -> Array:
        return np.concatenate(self.blocks("geometry", 0))


@functools.lru_cache(maxsize=1)
def _open(path: Path, visit: str) -> _Folder:
    return _Folder(path)


def _variables(path: Path, visit: str) -> dict[str, SeriesVariable]:
    folder = _open(path, visit)
    if not folder.file.available_variables():
        raise InputError("It holds no step. Call the writer's write(t), and close it at the end.")
    if "vtk.xml" not in folder.file.available_attributes():
        raise InputError(
            "It is an ADIOS2 file that VTXWriter did not write, such as a checkpoint, and only "
            "those are read. Write the field with dolfinx.io.VTXWriter."
        )
    text = folder.file.read_attribute_string("vtk.xml")
    scheme = ElementTree.fromstring("".join(text))
    times = [folder.scalar("step", step) for step in range(folder.steps("step"))]
    variables = {}
    for tag, centre in (("PointData", "point"), ("CellData", "cell")):
        for name in (array.get("Name", "") for array in scheme.iterfind(f".//{tag}/DataArray")):
            if not name.startswith("vtk") and folder.steps(name) == len(times) > 0:
                components = [*folder.shapes(name, 0)[0], 1][1]
                variables[name] = SeriesVariable(centre, components, times)
    return variables


def _pieces(path: Path, visit: str) -> list[Geometry]:
    folder = _open(path, visit)
    number = folder.scalar("types", 0)
    parts = [folder.blocks(name, 0) for name in ("geometry", "connectivity")]
    # With VTXMeshPolicy.reuse, DOLFINx 0.11 writes the ghosts of the first step twice.
    parts.append(folder.blocks("vtkGhostType", folder.steps("vtkGhostType") - 1))
    # A row of the connectivity starts with its length.
    return [
        Geometry(points.astype(float), vtk_blocks(number, cells[:, 1:]), ghosts.ravel() != 0)
        for points, cells, ghosts in zip(*parts, strict=True)
    ]


def _snapshot(path: Path, visit: str, name: str, step: int) -> Array:
    folder = _open(path, visit)
    # With VTXMeshPolicy.reuse, only the first step has a mesh.
    if step < folder.steps("geometry"):
        points = np.concatenate(folder.blocks("geometry", step))
        if not np.array_equal(points, folder.points):
            raise InputError("Its mesh changes in time. Write all snapshots on one mesh.")
    return np.concatenate(folder.blocks(name, step))
