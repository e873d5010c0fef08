"""Simplex meshes of boxes and from arrays."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.checks import per_axis, point, whole
from ..core.errors import InputError, Notice
from ..core.torus import simplices
from ..media.islands import has_thin_parts, islands
from ..media.pictures import Picture
from . import compat
from .parallel import Gather, block, require_shared_memory

# Peak memory of simulating and identifying, measured by benchmarks/run.py.
BYTES_PER_CELL = {1: 1400, 2: 1300, 3: 1050}


def require_room(comm: MPI.Comm, cells: int, dimension: int) -> None:
    require_shared_memory(comm, cells * BYTES_PER_CELL[dimension], f"A mesh of {cells:,} cells")


@dataclass(frozen=True, eq=False)
class Box:
    """`shape` counts the cells along each axis. Those in the voids of `voids` are left out."""

    shape: tuple[int, ...]
    lower: Array
    upper: Array
    voids: Picture | None = None

    @classmethod
    def checked(cls, cells: Any, lower: ArrayLike, upper: ArrayLike, voids: Any) -> "Box":
        shape = tuple(whole("cells", n, least=2) for n in np.ravel(cells).tolist())
        if not 1 <= len(shape) <= 3:
            raise InputError(f"cells is {cells!r}. Give one, two or three numbers.")
        low, high = per_axis("lower", lower, len(shape)), per_axis("upper", upper, len(shape))
        if not (high > low).all():
            raise InputError(
                f"The box from {point(low)} to {point(high)} is empty. Put upper above lower."
            )
        if voids is not None and not isinstance(voids, Picture):
            raise InputError("voids is no picture. Give one from media.image or read_image.")
        return cls(shape, low, high, voids if voids is not None and voids.has_voids else None)

    def without_islands(self) -> tuple["Box", list[Notice]]:
        """In a periodic solid they would add their mass, and never move with a wave."""
        if self.voids is None:
            return self, []
        solid = self.voids.pixels >= 0
        loose = islands(solid)
        if not 0 < loose.sum() < solid.sum():
            return self, []
        message = (
            f"{loose.sum() / solid.sum():.2%} of the picture's solid hangs free in its voids, "
            "where no wave reaches it. It is taken for void too."
        )
        voids = replace(self.voids, pixels=np.where(loose, -1, self.voids.pixels))
        return replace(self, voids=voids), [Notice("islands", message)]

    def thin_features(self) -> list[Notice]:
        """A warning if a void, or the solid between two, may fall between the cells' centroids."""
        if self.voids is None or not has_thin_parts(self.voids, self.shape):
            return []
        message = (
            "The picture has voids, or solid between voids, thinner than a cell. They may vanish "
            f"from the mesh, and a gap or a bridge with them. Give it {self.voids.shape} cells."
        )
        return [Notice("thin-voids", message)]

    def points(self, numbers: Array) -> Array:
        index = np.column_stack(np.unravel_index(numbers, tuple(n + 1 for n in self.shape)))
        return self.lower + (self.upper - self.lower) * (index / self.shape)


def box_mesh(comm: MPI.Comm, box: Box) -> Any:
    """DOLFINx's default mesh of a box, with each rank building its own brick of it."""
    shape, dimension = box.shape, len(box.shape)
    require_room(comm, math.prod(shape) * math.factorial(dimension), dimension)
    grid = tuple(n + 1 for n in shape)
    bricks = np.empty(dimension, dtype=int)
    bricks[np.argsort(-np.array(shape), kind="stable")] = MPI.Compute_dims(comm.size, dimension)
    place = np.unravel_index(comm.rank, tuple(bricks))
    ranges = [np.array(block(*axis), dtype=int) for axis in zip(shape, bricks, place, strict=True)]
    first_corners = np.ravel_multi_index(np.meshgrid(*ranges, indexing="ij"), grid).ravel()
    offsets = np.ravel_multi_index(tuple(np.moveaxis(simplices(dimension), -1, 0)), grid)
    cells = (first_corners[:, None, None] + offsets).reshape(-1, dimension + 1)
    if box.voids is not None:
        centroids = sum(map(box.points, cells.T), np.zeros(1)).T / (dimension + 1)
        cells = cells[~box.voids.is_void(centroids, box.lower, box.upper)]
        if not comm.allreduce(len(cells)):
            raise InputError("Every cell lies in a void. Use a mesh as fine as the picture.")
    stretch = block(math.prod(grid), comm.size, comm.rank)
    points = box.points(np.arange(stretch.start, stretch.stop))
    return compat.create_mesh(comm, cells, points, keep_cells=box.voids is None)


def mesh_from_arrays(
    comm: MPI.Comm, cells: Array, points: Array, tags: Array | None = None
) -> tuple[Any, Array | None]:
    """A partitioned mesh and its cells' tags, from any spread of the arrays over the ranks."""
    require_room(comm, comm.allreduce(len(cells)), points.shape[1])
    mesh = compat.create_mesh(comm, cells, points, keep_cells=False)
    if tags is None:
        return mesh, None
    origin = np.asarray(mesh.topology.original_cell_index)
    return mesh, Gather(comm, len(cells), origin)(tags).astype(int)
