"""P1 functions on a mesh with a boundary condition.

Three nested sets are numbered here. *Dofs* are DOLFINx's, one for each vertex. *Nodes* leave out
the periodic slaves, and carry the data. *Unknowns* leave out fixed boundary nodes as well, and
carry the solves.
"""

import copy
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import dolfinx
import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike
from petsc4py import PETSc

from ..core.arrays import Array
from ..core.checks import point
from ..core.errors import InputError, Notice
from ..media.boundary import Conditions, by_part, on_sides, summary
from ..media.pictures import Picture
from . import compat
from .assembly import Assembler
from .facets import Surface, Wall, facet_groups
from .meshes import Box, box_mesh
from .parallel import Gather, guard_against_hangs, reduced, together
from .periodic import tie_faces

BOUNDARIES = ("periodic", "dirichlet", "neumann", "window")
ALL = slice(None)


class Space:
    """P1 elements on a DOLFINx mesh of intervals, triangles or tetrahedra.

    Under MPI all ranks make it together, and each holds a part of the nodes.

    Parameters
    ----------
    mesh : dolfinx.mesh.Mesh
        Straight simplices that have the dimension d of their space.
    boundary : str, Boundary, list or dict
        "periodic", "dirichlet", "neumann", "absorbing", a `Boundary` or, for data whose
        surroundings are unknown, "window". A list gives one for each axis, or a pair for its two
        ends. A dictionary gives one for each facet tag, group or axis, and leaves the rest free.
    cell_tags, facet_tags : dolfinx.mesh.MeshTags, optional
        The tags by which a medium and `boundary` may be given.
    groups : dict, optional
        Names for those tags, as {(dimension, name): tag}.

    Attributes
    ----------
    points : ndarray, shape (d, N)
        This rank's nodes, without their periodic images. A wave's values stand at these.
    lower, upper : ndarray, shape (d,)
        The corners of the bounding box. The mesh's unit of length is that of all results.
    dimension : int
        d, which is 1, 2 or 3.
    boundary : str
        "periodic", "dirichlet", "neumann" or "mixed"; "window" if a wall absorbs or is driven.
    mesh, function_space, comm
        DOLFINx's mesh and its P1 space, and the MPI communicator.

    Examples
    --------
    >>> import dolfinx
    >>> from mpi4py import MPI
    >>> import metaid_fem as mf
    >>> mesh = dolfinx.mesh.create_unit_square(MPI.COMM_SELF, 4, 4)
    >>> space = mf.Space(mesh, ["periodic", "neumann"])
    >>> space.points.shape
    (2, 20)
    """

    # What the reader of the mesh has to say about it.
    notices: Sequence[Notice] = ()
    # The box that it was made as. `grid_shape` is set if no void has taken cells from that.
    source_box: Box | None = None
    grid_shape: tuple[int, ...] | None = None
    # False while a recording goes on that was begun with the local impedance on composites.
    has_effective_walls = True

    def __init__(
        self,
        mesh: Any,
        boundary: Conditions = "periodic",
        cell_tags: Any = None,
        facet_tags: Any = None,
        groups: Mapping[tuple[int, str], int] | None = None,
    ) -> None:
        self._take(mesh, cell_tags, groups)
        self._bound(boundary, facet_groups(mesh, facet_tags), gaps=False)

    @classmethod
    def box(
        cls,
        cells: int | Sequence[int],
        lower: ArrayLike = 0.0,
        upper: ArrayLike = 1.0,
        boundary: Conditions = "periodic",
        comm: MPI.Comm | None = None,
        voids: Picture | None = None,
    ) -> "Space":
        """P1 elements on an interval, a rectangle or a cuboid. Collective.

        Parameters
        ----------
        cells : int or sequence of int
            The cells along each of the one, two or three axes, at least 2. Each square is cut into
            two triangles, and each cube into six tetrahedra.
        lower, upper : float or array_like, shape (d,)
            The corners, in any unit of length.
        boundary : str, Boundary, list or dict
            As for `Space`. It holds on the sides of the box.
        comm : mpi4py.MPI.Comm, optional
            The ranks that hold the mesh; by default all.
        voids : picture, optional
            From `media.image` or `read_image`. The cells in its voids are left out, and leave a
            free boundary.

        Returns
        -------
        Space

        Examples
        --------
        >>> import metaid_fem as mf
        >>> space = mf.Space.box((8, 4), upper=(2, 1), boundary="dirichlet")
        >>> space.dimension, space.upper.tolist()
        (2, [2.0, 1.0])
        """
        box, space = Box.checked(cells, lower, upper, voids), cls.__new__(cls)
        boundary = on_sides(boundary, len(box.shape))
        parts = by_part(boundary, len(box.shape), {})
        if [condition.kind for condition in parts.values()] == ["periodic"] * 2 * len(box.shape):
            box, space.notices = box.without_islands()
        space.notices = [*space.notices, *box.thin_features()]
        space._take(box_mesh(MPI.COMM_WORLD if comm is None else comm, box))
        space.source_box = box
        if box.voids is None:
            space.grid_shape = box.shape
        else:
            space.lower, space.upper = box.lower, box.upper
        space._bound(boundary, {}, gaps=box.voids is not None)
        return space

    @classmethod
    def wrapped(cls, mesh: Any, axes: Sequence[int]) -> "Space":
        """Periodic along these axes wherever both faces have a node, and free elsewhere."""
        space = cls.__new__(cls)
        space._take(mesh)
        space._bound({"xyz"[axis]: "periodic" for axis in axes}, {}, gaps=True)
        return space

    def holding(self, nodes: Array) -> "Space":
        """A window: the same nodes, of which those marked are no unknowns either."""
        return self._with_fixed(self.is_fixed | nodes, "window")

    def unconstrained(self) -> "Space":
        """The same nodes, all of them unknowns."""
        return self._with_fixed(np.zeros_like(self.is_fixed), self.boundary)

    @cached_property
    def for_stepping(self) -> "Space":
        """Nodes on absorbing walls are given to an estimator, but unknown to a simulation."""
        if all(wall.condition.kind != "absorbing" for wall in self.walls):
            return self
        held = [wall for wall in self.walls if wall.condition.kind != "absorbing"]
        return self._with_fixed(self.nodes_on(held), self.boundary)

    def nodes_on(self, walls: Sequence[Wall]) -> Array:
        if not walls:
            return np.zeros(len(self.node_dofs), dtype=bool)
        dofs = np.concatenate([wall.dofs.ravel() for wall in walls])
        return self.summed(dofs, np.ones(len(dofs))) > 0

    def summed(self, dofs: Array, contributions: Array) -> Array:
        """At each node, the sum of the contributions that all ranks give to its dofs."""
        local = np.bincount(dofs.ravel(), contributions.ravel(), len(self.dof_points))
        return self.nodes_to_dofs.back(local, add=True)

    def to_function(self, values: Array) -> Any:
        """A DOLFINx Function with periodic images and ghosts filled in. Collective.

        Parameters
        ----------
        values : ndarray, shape (N,)
            One value at each of this rank's `points`.

        Returns
        -------
        dolfinx.fem.Function
            It lies in `function_space`, and is named "u".

        Examples
        --------
        >>> import metaid_fem as mf
        >>> space = mf.Space.box(4, boundary="neumann")
        >>> float(space.to_function(2 * space.points[0]).x.array.max())
        2.0
        """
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

    @property
    def fills_box(self) -> bool:
        return math.isclose(self.volume, np.prod(self.upper - self.lower))

    @cached_property
    def tag_numbers(self) -> set[int]:
        """The cell tags that occur on any rank."""
        local = [] if self.cell_tags is None else np.unique(self.cell_tags).tolist()
        return set().union(*self.comm.allgather(local))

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

    def _take(self, mesh: Any, cell_tags: Any = None, groups: Any = None) -> None:
        guard_against_hangs()
        self.mesh, self.comm, self.dimension = mesh, mesh.comm, int(mesh.topology.dim)
        vertices = compat.geometry_dofmap(mesh)
        _require_supported(mesh, vertices)
        self.function_space = dolfinx.fem.functionspace(mesh, ("Lagrange", 1))
        dofmap = self.function_space.dofmap
        self.owned_dofs = dofmap.index_map.size_local
        self.cell_dofs = dofmap.list[: mesh.topology.index_map(self.dimension).size_local]
        self.cell_tags = _tag_array(cell_tags, len(vertices), len(self.cell_dofs))
        self.groups: Mapping[tuple[int, str], int] = groups or {}

        vertex_of_dof = np.zeros(self.owned_dofs + dofmap.index_map.num_ghosts, dtype=np.int32)
        vertex_of_dof[dofmap.list] = vertices
        self.dof_points = mesh.geometry.x[vertex_of_dof, : self.dimension]
        self.input_ids = np.asarray(mesh.geometry.input_global_indices)[vertex_of_dof]
        self.lower = reduced(self.comm, self.dof_points.min(axis=0, initial=np.inf), MPI.MIN)
        self.upper = reduced(self.comm, self.dof_points.max(axis=0, initial=-np.inf), MPI.MAX)
        self.volume, self.spacing = self._measure()

    def _bound(self, boundary: Conditions, facets: Mapping[int, Array], gaps: bool) -> None:
        """Number the nodes and the unknowns. With `gaps`, periodic faces need not match."""
        # Each flat side of a composite has an impedance of its own.
        if boundary == "absorbing" and self.fills_box:
            boundary = on_sides(boundary, self.dimension)
        V, corners = self.function_space, (self.lower, self.upper)
        named = {n: tag for (d, n), tag in self.groups.items() if d == self.dimension - 1}
        tags = {name: tag for name, tag in named.items() if tag in facets}
        self.conditions = by_part(boundary, self.dimension, tags | {str(t): t for t in facets})
        surface = Surface(V, self.dof_points, self.input_ids, corners, facets)
        self.periodic_axes = surface.periodic_axes(self.conditions)
        self.walls = surface.walls(self.conditions, self.periodic_axes)
        self.boundary = summary(self.conditions, len(self.periodic_axes), self.dimension)
        self.seam = None
        is_node = np.ones(len(self.dof_points), dtype=bool)
        if self.periodic_axes:
            self.seam = tie_faces(V, self.dof_points, corners, self.periodic_axes, gaps)
            is_node[self.seam.slaves] = False
        self.node_dofs = np.flatnonzero(is_node[: self.owned_dofs])
        if self.grid_shape is not None:
            self.node_dofs = self._by_rows((self.upper - self.lower) / self.grid_shape)
        self.points = np.ascontiguousarray(self.dof_points[self.node_dofs].T)
        self._fix(self.nodes_on(self.walls))

    def _by_rows(self, spacings: Array) -> Array:
        """The inside of this rank's brick in the grid's order, as stencils need, and then its rim.

        PETSc cuts out a submatrix only if the nodes that other ranks see keep their order.
        """
        inside = np.ones(len(self.node_dofs), dtype=bool)
        for local, spacing in zip(self.dof_points.T, spacings, strict=True):
            x = local[self.node_dofs]
            depth = np.minimum(x - local.min(initial=np.inf), local.max(initial=-np.inf) - x)
            inside &= depth > 1.5 * spacing
        rows = self.node_dofs[inside]
        return np.append(rows[np.argsort(self.input_ids[rows])], self.node_dofs[~inside])

    def _fix(self, is_fixed: Array) -> None:
        self.is_fixed, self.unknown_nodes = is_fixed, np.flatnonzero(~is_fixed)
        self.unknown_dofs = self.node_dofs[self.unknown_nodes]
        fixed, unknowns = reduced(self.comm, [is_fixed.sum(), len(self.unknown_dofs)])
        if not unknowns:
            raise InputError("The mesh has no node off its boundary. Use a finer or larger one.")
        self.has_fixed_nodes = bool(fixed)
        constraint = self.seam and self.seam.constraint
        V = self.function_space
        self.assembler = Assembler(V, self.node_dofs, self.unknown_dofs, constraint)

    def _with_fixed(self, is_fixed: Array, boundary: str) -> "Space":
        other = copy.copy(self)
        vars(other).pop("for_stepping", None)
        other.boundary = boundary
        other._fix(is_fixed)
        return other

    def _edges(self, cells: Any) -> Array:
        """The edges from each cell's first corner, with shape (cells, d, d)."""
        dofs = self.cell_dofs[cells]
        return self.dof_points[dofs[:, 1:]] - self.dof_points[dofs[:, :1]]

    def slopes(self, cells: Any = ALL) -> Array:
        """The gradients of each cell's hat functions, with shape (cells, d + 1, d)."""
        others = np.linalg.inv(self._edges(cells)).transpose(0, 2, 1)
        return np.concatenate([-others.sum(axis=1, keepdims=True), others], axis=1)

    def cell_volumes(self, cells: Any = ALL) -> Array:
        edges = self._edges(cells)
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
