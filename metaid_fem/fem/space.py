"""P1 functions on a mesh with a boundary condition.

Three nested sets are numbered here. *Dofs* are DOLFINx's, one for each vertex. *Nodes* leave out
the periodic slaves, and carry the data. *Unknowns* leave out fixed boundary nodes as well, and
carry the solves.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import dolfinx
import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike
from petsc4py import PETSc

from ..core.arrays import Array
from ..core.checks import one_of, per_axis, point, whole
from ..core.errors import InputError
from . import compat
from .assembly import Assembler
from .meshes import box_mesh
from .parallel import Gather, guard_against_hangs, reduced, together
from .periodic import tie_faces

BOUNDARIES = ("periodic", "dirichlet", "neumann", "window")


class Space:
    """P1 elements on a DOLFINx mesh of intervals, triangles or tetrahedra.

    `boundary` is "periodic", "dirichlet", "neumann" or, for data whose surroundings are unknown,
    "window". `cell_tags` are DOLFINx MeshTags of the cells, for media given by tag.
    """

    def __init__(self, mesh: Any, boundary: str = "periodic", cell_tags: Any = None) -> None:
        guard_against_hangs()
        self.boundary = one_of("boundary", boundary, BOUNDARIES)
        self.mesh, self.comm, self.dimension = mesh, mesh.comm, int(mesh.topology.dim)
        vertices = compat.geometry_dofmap(mesh)
        _require_supported(mesh, vertices)
        self.grid_shape: tuple[int, ...] | None = None
        self.function_space = dolfinx.fem.functionspace(mesh, ("Lagrange", 1))
        dofmap = self.function_space.dofmap
        self.owned_dofs = dofmap.index_map.size_local
        self.cell_dofs = dofmap.list[: mesh.topology.index_map(self.dimension).size_local]
        self.cell_tags = _tag_array(cell_tags, len(vertices), len(self.cell_dofs))

        vertex_of_dof = np.zeros(self.owned_dofs + dofmap.index_map.num_ghosts, dtype=np.int32)
        vertex_of_dof[dofmap.list] = vertices
        self.dof_points = mesh.geometry.x[vertex_of_dof, : self.dimension]
        self.input_ids = np.asarray(mesh.geometry.input_global_indices)[vertex_of_dof]
        self.lower = reduced(self.comm, self.dof_points.min(axis=0, initial=np.inf), MPI.MIN)
        self.upper = reduced(self.comm, self.dof_points.max(axis=0, initial=-np.inf), MPI.MAX)
        self.volume, self.spacing = self._measure()

        self.seam = None
        is_node = np.ones(len(vertex_of_dof), dtype=bool)
        if boundary == "periodic":
            self.seam = tie_faces(self.function_space, self.dof_points, self.lower, self.upper)
            is_node[self.seam.slaves] = False
        is_unknown = is_node.copy()
        self.has_fixed_nodes = boundary in ("dirichlet", "window")
        if self.has_fixed_nodes:
            is_unknown[self._boundary_dofs()] = False
        self._is_unknown = is_unknown
        self._number(np.flatnonzero(is_node[: self.owned_dofs]))
        if not self.comm.allreduce(len(self.unknown_dofs)):
            raise InputError("The mesh has no node off its boundary. Use a finer or larger one.")

    @classmethod
    def box(
        cls,
        cells: int | Sequence[int],
        lower: ArrayLike = 0.0,
        upper: ArrayLike = 1.0,
        boundary: str = "periodic",
        comm: MPI.Comm | None = None,
    ) -> "Space":
        """A box with this many cells along each of its one, two or three axes."""
        shape = tuple(whole("cells", n, least=2) for n in np.ravel(cells).tolist())
        if not 1 <= len(shape) <= 3:
            raise InputError(f"cells is {cells!r}. Give one, two or three numbers.")
        low, high = per_axis("lower", lower, len(shape)), per_axis("upper", upper, len(shape))
        if not (high > low).all():
            raise InputError(
                f"The box from {point(low)} to {point(high)} is empty. Put upper above lower."
            )
        one_of("boundary", boundary, BOUNDARIES)
        space = cls(box_mesh(MPI.COMM_WORLD if comm is None else comm, shape, low, high), boundary)
        space.grid_shape = shape
        space._number_by_rows((high - low) / shape)
        return space

    def to_function(self, values: Array) -> Any:
        """A DOLFINx Function from values at `points`, with periodic images and ghosts filled in."""
        function = dolfinx.fem.Function(self.function_space, name="u")
        function.x.array[:] = self.nodes_to_dofs(values)
        return function

    @cached_property
    def nodes_to_dofs(self) -> Gather:
        return Gather(self.comm, len(self.node_dofs), self.numbering(self.node_dofs))

    @cached_property
    def centroids(self) -> Array:
        corners = (self.dof_points[dofs] for dofs in self.cell_dofs.T)
        return np.ascontiguousarray(sum(corners, np.zeros(1)).T) / (self.dimension + 1)

    def numbering(self, chosen: Array) -> Array:
        """For each local dof, its global place (or its master's) among the chosen ones, else −1."""
        numbers = np.full(self.owned_dofs, -1)
        numbers[chosen] = (self.comm.exscan(len(chosen)) or 0) + np.arange(len(chosen))
        local = np.arange(len(self.dof_points), dtype=np.int32)
        dofs = self.function_space.dofmap.index_map.local_to_global(local)
        if self.seam is not None:
            dofs[self.seam.slaves] = self.seam.masters
        return Gather(self.comm, self.owned_dofs, dofs)(numbers).astype(np.int64)

    def to_unknowns(self, values: Array) -> Array:
        return values[self.unknown_nodes] if self.has_fixed_nodes else values

    def to_nodes(self, unknowns: Array) -> Array:
        """A new array, with zeros at fixed nodes."""
        if not self.has_fixed_nodes:
            return unknowns.copy()
        values = np.zeros(len(self.node_dofs))
        values[self.unknown_nodes] = unknowns
        return values

    def _number(self, node_dofs: Array) -> None:
        self.node_dofs = node_dofs
        self.unknown_nodes = np.flatnonzero(self._is_unknown[node_dofs])
        self.unknown_dofs = node_dofs[self.unknown_nodes]
        self.points = np.ascontiguousarray(self.dof_points[node_dofs].T)
        constraint = self.seam and self.seam.constraint
        self.assembler = Assembler(self.function_space, node_dofs, self.unknown_dofs, constraint)

    def _number_by_rows(self, spacings: Array) -> None:
        """The inside of this rank's brick in the grid's order, as stencils need, and then its rim.

        PETSc cuts out a submatrix only if the nodes that other ranks see keep their order.
        """
        inside = np.ones(len(self.node_dofs), dtype=bool)
        for own, local, spacing in zip(self.points, self.dof_points.T, spacings, strict=True):
            depth = np.minimum(own - local.min(initial=np.inf), local.max(initial=-np.inf) - own)
            inside &= depth > 1.5 * spacing
        rows = self.node_dofs[inside]
        self._number(np.append(rows[np.argsort(self.input_ids[rows])], self.node_dofs[~inside]))

    def _edges(self) -> Array:
        """The edges from each cell's first corner, with shape (cells, d, d)."""
        return self.dof_points[self.cell_dofs[:, 1:]] - self.dof_points[self.cell_dofs[:, :1]]

    def slopes(self) -> Array:
        """The gradients of each cell's hat functions, with shape (cells, d + 1, d)."""
        others = np.linalg.inv(self._edges()).transpose(0, 2, 1)
        return np.concatenate([-others.sum(axis=1, keepdims=True), others], axis=1)

    def cell_volumes(self) -> Array:
        edges = self._edges()
        if self.dimension == 2:
            return np.abs(edges[:, 0, 0] * edges[:, 1, 1] - edges[:, 0, 1] * edges[:, 1, 0]) / 2
        return np.abs(np.linalg.det(edges)) / math.factorial(self.dimension)

    def release_dropped(self) -> None:
        """Under MPI, petsc4py frees the objects that Python has dropped only when told to."""
        PETSc.garbage_cleanup(self.comm)

    def _measure(self) -> tuple[float, float]:
        volumes = self.cell_volumes()
        volume, count = reduced(self.comm, [volumes.sum(), len(volumes)])
        with together(self.comm):
            if not (volumes > 1e-14 * volume / count).all():
                where = point(self.centroids[:, volumes.argmin()])
                raise InputError(f"The cell at {where} has no volume. Repair the mesh.")
        return volume, (math.factorial(self.dimension) * volume / count) ** (1 / self.dimension)

    def _boundary_dofs(self) -> Array:
        if self.dimension == 1:
            # DOLFINx 0.9 takes the vertices between ranks for ends too. An end has one cell.
            cells = dolfinx.fem.Function(self.function_space).x
            np.add.at(cells.array, self.cell_dofs, 1)
            cells.scatter_reverse(dolfinx.la.InsertMode.add)
            return np.flatnonzero(cells.array[: self.owned_dofs] == 1)
        topology = self.mesh.topology
        topology.create_connectivity(self.dimension - 1, self.dimension)
        facets = dolfinx.mesh.exterior_facet_indices(topology)
        return dolfinx.fem.locate_dofs_topological(self.function_space, self.dimension - 1, facets)


def _require_supported(mesh: Any, vertices: Array) -> None:
    dimension = mesh.topology.dim
    if vertices.shape[1] != dimension + 1 or mesh.geometry.dim != dimension:
        raise InputError(
            f"The mesh has {dimension}D cells of {vertices.shape[1]} points in "
            f"{mesh.geometry.dim}D space. Use straight intervals, triangles or tetrahedra that "
            "have the dimension of their space."
        )
    if np.dtype(PETSc.ScalarType) != np.float64 or mesh.geometry.x.dtype != np.float64:
        raise InputError("PETSc and the mesh must be real and in double precision. Use that build.")


def _tag_array(tags: Any, local_cells: int, owned_cells: int) -> Array | None:
    if tags is None:
        return None
    if isinstance(tags, np.ndarray):
        return tags[:owned_cells]
    array = np.zeros(local_cells, dtype=int)
    array[tags.indices] = tags.values
    return array[:owned_cells]
