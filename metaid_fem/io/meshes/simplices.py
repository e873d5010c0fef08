"""The simplices of a mesh file, checked."""

import functools
import hashlib
import itertools
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...core.arrays import Array
from ...core.cells import CORNERS, split
from ...core.checks import point
from ...core.errors import InputError, Notice
from ...core.memory import require_memory
from ..isolation import in_isolation
from ..results import checksum
from .abaqus import read_abaqus
from .contents import MeshContents, cell_tags, facet_groups
from .from_gmsh import is_gmsh, physical_names, read_gmsh, require_whole
from .from_meshio import read_with_meshio
from .from_xdmf import read_xdmf

_READERS = {".inp": read_abaqus, ".xdmf": read_xdmf, ".xmf": read_xdmf}


@dataclass(frozen=True)
class Simplices:
    """`points` has shape (N, d), and `cells` (M, d + 1). `tags` are the cells' groups.

    `facets` holds the corners (F, d) of each group of facets by its tag, and `names` the tag of
    each pair (dimension, name).
    """

    points: Array
    cells: Array
    tags: Array | None
    facets: dict[int, Array] = field(default_factory=dict)
    names: dict[tuple[int, str], int] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)


def describe_file(path: Path) -> tuple[dict[tuple[int, str], int], str]:
    """The tag of each pair (dimension, name), and a checksum that changes with the mesh."""
    if is_gmsh(path):
        return physical_names(path), checksum([path])
    # Other formats may keep their arrays in further files.
    mesh = read_simplices(path)
    digest = hashlib.sha256(repr(mesh.names).encode())
    for array in (mesh.points, mesh.cells, mesh.tags, *mesh.facets.values()):
        digest.update(b"" if array is None else array.tobytes())
    return mesh.names, digest.hexdigest()


def read_simplices(path: Path) -> Simplices:
    """The cells of the highest dimension, cut into simplices, and the points that they use."""
    contents = _contents(path)
    dimension = _checked_dimension(path, contents)
    pieces = split(contents.points, contents.blocks)
    starts = np.cumsum([0, *(len(block.cells) for block in contents.blocks)])

    def simplices(corners: int) -> tuple[Array, Array]:
        """Those with so many corners, and the cells that they came from."""
        chosen = [(np.zeros((0, corners), dtype=int), np.zeros(0, dtype=int))]
        for (cells, parents), start in zip(pieces, starts, strict=False):
            chosen += [(cells, start + parents)] if cells.shape[1] == corners else []
        return np.concatenate([c for c, _ in chosen]), np.concatenate([p for _, p in chosen])

    cells, parents = simplices(dimension + 1)
    used = np.unique(cells)
    renumbered = np.full(len(contents.points), -1)
    renumbered[used] = np.arange(len(used))
    tags, cell_names = cell_tags(path, contents, dimension)
    members, facet_names = facet_groups(contents, dimension - 1)
    corners, owners = simplices(dimension)
    facets = {tag: renumbered[corners[np.isin(owners, rows)]] for tag, rows in members.items()}
    mesh = Simplices(
        _flattened(path, contents.points[used], dimension),
        renumbered[cells],
        None if tags is None else tags[parents],
        {tag: rows[(rows >= 0).all(axis=1)] for tag, rows in facets.items()},
        {(dimension, name): tag for name, tag in cell_names.items()}
        | {(dimension - 1, name): tag for name, tag in facet_names.items()},
        list(contents.notices),
    )
    _require_joined(path, mesh)
    return mesh


def _contents(path: Path) -> MeshContents:
    family = [path, *(file for file in path.parent.iterdir() if file.stem == path.stem)]
    require_memory(12 * path.stat().st_size, f"Reading {path}", "Use a coarser mesh.")
    size = sum(file.stat().st_size for file in set(family) if file.is_file())
    damaged = f"{path} is damaged, cut short or not meshed. Generate the mesh and save it again."
    if is_gmsh(path):
        require_whole(path)
        return _gmsh_contents(path, checksum([path]), size, damaged)
    if read := _READERS.get(path.suffix.lower()):
        return in_isolation(read, path, size=size, damaged=damaged)
    if path.suffix.lower() in (".msh", ".geo"):
        damaged = f"{path} is not a Gmsh mesh. Generate the mesh in Gmsh, and save it as .msh."
        if path.suffix.lower() == ".geo" or not path.read_bytes().lstrip().startswith(b"("):
            raise InputError(damaged)
    return in_isolation(read_with_meshio, path, path, size=size, damaged=damaged)


@functools.lru_cache(maxsize=2)
def _gmsh_contents(path: Path, digest: str, size: int, damaged: str) -> MeshContents:
    """A study reads one cell for many tilings, and starting Gmsh takes longer than reading it."""
    return in_isolation(read_gmsh, path, size=size, damaged=damaged)


def _checked_dimension(path: Path, contents: MeshContents) -> int:
    dimension = max((block.dimension for block in contents.blocks if len(block.cells)), default=0)
    if not dimension:
        raise InputError(f"{path} has no cells: it is cut short or not meshed. Mesh and save it.")
    for block in contents.blocks:
        cells, count = block.cells, len(contents.points)
        is_whole = cells.ndim == 2 and cells.shape[1] >= len(CORNERS[block.shape])
        if not is_whole or ((cells < 0) | (cells >= count)).any():
            raise InputError(
                f"{path} is damaged: a cell uses a node that is not there. Save it again."
            )
    if contents.points.ndim != 2 or not dimension <= contents.points.shape[1] <= 3:
        raise InputError(f"{path} is damaged: its points do not fit its cells. Save it again.")
    if not (np.abs(contents.points) < 1e100).all():
        raise InputError(f"{path} has coordinates that are not finite. Save it again.")
    return dimension


def _flattened(path: Path, points: Array, dimension: int) -> Array:
    extent = np.ptp(points, axis=0)
    if (extent[dimension:] > 1e-9 * extent.max()).any():
        home, body = ("along x", "surface") if dimension == 1 else ("in the xy plane", "volume")
        raise InputError(
            f"{path} has only {dimension}D cells, and they do not lie {home}. If a {body} is "
            "meant, mesh it and put it in a physical group, since Gmsh saves only those."
        )
    return np.ascontiguousarray(points[:, :dimension])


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


def holes(path: Path, mesh: Simplices, *, fills_box: bool) -> list[Notice]:
    """A warning if the mesh has more than one boundary, or leaves out part of its box."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    x, dimension = mesh.points, mesh.points.shape[1]
    if dimension == 1:
        return []
    sides = list(itertools.combinations(range(dimension + 1), dimension))
    facets = np.sort(mesh.cells, axis=1)[:, sides].reshape(-1, dimension)
    facets = facets[np.lexsort(facets.T)]
    shared = (facets[1:] == facets[:-1]).all(axis=1)
    rim = facets[~(np.append(shared, False) | np.append(False, shared))]
    if fills_box:
        gaps = np.abs(x[rim][:, :, None] - [x.min(axis=0), x.max(axis=0)]).max(axis=1)
        inner = rim[(gaps > 1e-6 * np.ptp(x, axis=0)).all(axis=(1, 2))]
    else:
        edges = np.repeat(rim[:, 0], dimension), rim.ravel()
        graph = coo_array((np.ones(rim.size, dtype=bool), edges), shape=(len(x), len(x)))
        labels = connected_components(graph, directed=False)[1]
        inner = rim[labels[rim[:, 0]] != labels[x[:, 0].argmin()]]
    if not len(inner):
        return []
    body = "surface" if dimension == 2 else "volume"
    message = (
        f"{path} has a hole, whose edge passes {point(x[inner[0]].mean(axis=0))}. It counts as "
        f"empty, whatever the medium says there. If it should be filled, put its {body} in a "
        "physical group, since Gmsh saves only those."
    )
    return [Notice("mesh-hole", message)]
