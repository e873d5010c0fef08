"""The simplices of a Gmsh file as arrays. Nothing here needs MPI."""

import contextlib
import io
import itertools
import re
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.checks import point
from ..core.errors import InputError, MissingStackError
from ..core.memory import require_memory
from .encoding import decode

_SIMPLICES = {1: "line", 2: "triangle", 3: "tetra"}
_NAME = re.compile(rb'\s*(\d)\s+(\d{1,10})\s+"(.*)"')


@dataclass(frozen=True)
class Simplices:
    """`points` has shape (N, d), and `cells` (M, d + 1). `tags` are the cells' physical groups."""

    points: Array
    cells: Array
    tags: Array | None


def physical_names(path: Path) -> dict[tuple[int, str], int]:
    """The tag of each pair (dimension, name), from the head of the file alone."""
    names = {}
    with _plain(path) as plain, plain.open("rb") as file:
        for line in file:
            if line.strip() in (b"$EndPhysicalNames", b"$Entities", b"$Nodes"):
                break
            if found := _NAME.match(line):
                names[int(found[1]), found[3].decode(errors="replace")] = int(found[2])
    return names


def read_simplices(path: Path) -> Simplices:
    """The cells of the highest dimension, and the points that they use."""
    mesh = _read(path)
    dimension = max((block.dim for block in mesh.cells if len(block)), default=0)
    if not dimension:
        raise InputError(f"{path} has no cells. Generate the mesh in Gmsh before saving it.")
    blocks = [n for n, block in enumerate(mesh.cells) if block.dim == dimension and len(block)]
    for n in blocks:
        _require_simplices(path, mesh.cells[n].type, dimension)
    corners = np.concatenate([mesh.cells[n].data for n in blocks])
    if not 0 <= corners.min() <= corners.max() < len(mesh.points):
        raise InputError(f"{path} is damaged: a cell uses a node that is not there. Save it again.")
    used, cells = np.unique(corners, return_inverse=True)
    points = _flattened(path, mesh.points[used], dimension)
    simplices = Simplices(points, cells.reshape(corners.shape), _tags(path, mesh, blocks))
    _require_joined(path, simplices)
    return simplices


@contextlib.contextmanager
def _plain(path: Path) -> Iterator[Path]:
    """The file itself or, if an editor has re-encoded it, a copy as Gmsh would write it."""
    with path.open("rb") as file:
        head = file.read(400)
    if re.match(rb"\$(MeshFormat|Comments)\r?\n", head):
        yield path
        return
    if re.search(rb"\$MeshFormat\s+[\d.]+\s+0", head.replace(b"\0", b"")) is None:
        raise InputError(
            f"{path} is not a Gmsh mesh of format 2.2 or 4. Export one from Gmsh as .msh, or "
            "convert it with `meshio convert --output-format gmsh22`."
        )
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "mesh.msh")
        copy.write_text("\n".join(decode(path.read_bytes()) or ()).lstrip(), encoding="utf-8")
        yield copy


def _read(path: Path) -> Any:
    try:
        import meshio
    except ImportError as error:
        raise MissingStackError("Mesh files need meshio, which is missing. Install it.") from error
    require_memory(12 * path.stat().st_size, f"Reading {path}", "Use a coarser mesh.")
    with _plain(path) as plain:
        with plain.open("rb") as file:
            file.seek(max(plain.stat().st_size - 4096, 0))
            # meshio takes a file that ends within its last number for a whole one.
            if not re.search(rb"\$End\w+[\s\x1a]*\Z", file.read()):
                raise InputError(f"{path} is cut short. Copy or save it again.")
        try:
            with warnings.catch_warnings(), contextlib.redirect_stderr(io.StringIO()):
                warnings.simplefilter("ignore")
                return meshio.gmsh.read(plain)
        except Exception as error:
            if "gmsh:physical" in str(error):
                raise InputError(
                    f"{path} has elements both in and outside physical groups. Put every surface "
                    "or volume in a group, and save without Mesh.SaveAll."
                ) from None
            raise InputError(
                f"{path} is damaged, cut short or not meshed ({error or type(error).__name__}). "
                "Generate the mesh and save it again, in format 4.1 or 2.2."
            ) from None


def _require_simplices(path: Path, kind: str, dimension: int) -> None:
    if kind == _SIMPLICES[dimension]:
        return
    if kind.startswith(_SIMPLICES[dimension]):
        raise InputError(
            f"{path} has cells of second or higher order ({kind}). Mesh it with "
            "Mesh.ElementOrder = 1."
        )
    raise InputError(
        f"{path} has {kind} cells, and only triangles and tetrahedra are supported. Mesh it "
        "without Recombine."
    )


def _flattened(path: Path, points: Array, dimension: int) -> Array:
    if not np.isfinite(points).all():
        raise InputError(f"{path} has coordinates that are not finite. Save it again.")
    extent = np.ptp(points, axis=0)
    if (extent[dimension:] > 1e-9 * extent.max()).any():
        home, body = ("along x", "surface") if dimension == 1 else ("in the xy plane", "volume")
        raise InputError(
            f"{path} has only {dimension}D cells, and they do not lie {home}. If a {body} is "
            "meant, mesh it and put it in a physical group, since Gmsh saves only those."
        )
    return np.ascontiguousarray(points[:, :dimension])


def _tags(path: Path, mesh: Any, blocks: list[int]) -> Array | None:
    groups = {name: sets for name, sets in mesh.cell_sets.items() if name in mesh.field_data}
    memberships = [[name for name, sets in groups.items() if len(sets[n])] for n in blocks]
    for shared in (*memberships, *_numbered_groups(path, mesh.cells[blocks[0]].dim)):
        if len(shared) > 1:
            raise InputError(
                f"{path} has cells in both physical groups {shared[0]} and {shared[1]}. Put each "
                "cell in one group."
            )
    if "gmsh:physical" not in mesh.cell_data:
        return None
    tags = np.concatenate([mesh.cell_data["gmsh:physical"][n] for n in blocks])
    return tags if tags.any() else None


def _numbered_groups(path: Path, dimension: int) -> list[list[int]]:
    """The groups of each entity in a text file of format 4, of which meshio keeps the first."""
    with _plain(path) as plain, plain.open("rb") as file:
        if not re.search(rb"\$MeshFormat\s+4\S*\s+0", file.read(400)):
            return []
        file.seek(0)
        head = [line.split() for line in itertools.takewhile(lambda s: b"$Nodes" not in s, file)]
    head = [words for words in head if words]
    if [b"$Entities"] not in head:
        return []
    counts, *entities = head[head.index([b"$Entities"]) + 1 :]
    first = sum(map(int, counts[:dimension]))
    # An entity's line has its tag, its bounding box, the number of its groups, and those.
    chosen = entities[first : first + int(counts[dimension])]
    return [[int(tag) for tag in words[8 : 8 + int(words[7])]] for words in chosen]


def _require_joined(path: Path, mesh: Simplices) -> None:
    """Parts that were meshed apart would act as if a crack ran between them."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    points, cells = mesh.points, np.sort(mesh.cells, axis=1)
    cells = cells[np.lexsort(cells.T)]
    if (twice := (cells[1:] == cells[:-1]).all(axis=1)).any():
        raise InputError(
            f"{path} has the cell at {point(points[cells[twice.argmax()]].mean(axis=0))} twice. "
            "Put each cell in one physical group."
        )
    remedy = "Join the parts in Gmsh with BooleanFragments or Coherence, and mesh it again."
    edges = np.repeat(cells[:, 0], cells.shape[1]), cells.ravel()
    graph = coo_array((np.ones(cells.size, dtype=bool), edges), shape=(len(points), len(points)))
    if (pieces := connected_components(graph, directed=False)[0]) > 1:
        raise InputError(f"{path} falls into {pieces} pieces that share no node. {remedy}")
    gaps = KDTree(points).query(points, k=2)[0][:, 1]
    if gaps.min() <= 1e-9 * np.median(gaps):
        raise InputError(f"{path} has two nodes at {point(points[gaps.argmin()])}. {remedy}")
