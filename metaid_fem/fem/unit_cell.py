"""A whole copy of a periodic cell on each rank, with its matrices for SciPy.

Bloch waves are complex and PETSc is real here. So DOLFINx assembles on the dofs, and the periodic
constraint is applied with its Bloch phase: u = exp(i k·x) v, where v has one value on each node.
The copy is numbered alike however the mesh was partitioned, so no result depends on the ranks.
"""

from typing import Any

import numpy as np
import scipy.sparse
import scipy.sparse.linalg
from mpi4py import MPI

from ..core.arrays import Array
from ..media.coefficient import Coefficient, require_positive, varies
from ..media.periods import Modulation, midpoints
from .cell_media import sampler
from .meshes import mesh_from_arrays
from .parallel import require_shared_memory, together
from .space import ALL, Space

# A complex LU factorisation of n nodes takes about factor · n^power bytes, by dimension.
FACTOR_BYTES = {1: (400, 1.0), 2: (350, 1.2), 3: (200, 1.52)}
# The course of a modulation is followed closely in this many cells.
FOLLOWED = 64


class UnitCell:
    """`period` is that of the modulation, or 0 at rest. `points` are those of the dofs.

    Making one is collective, as are the methods that say so.
    """

    def __init__(
        self, space: Space, mu: Coefficient, density: Coefficient, period: float | None
    ) -> None:
        self.comm, self._space, self.period = space.comm, space, period or 0.0
        self._media = {"mu": mu, "The density": density}
        self.dimension, self.lengths = space.dimension, space.upper - space.lower
        self.size = self.comm.allreduce(len(space.node_dofs))
        self.require_room(factorisations=1, numbers=100 * self.size)

        vertices, first = np.unique(self._joined(space.input_ids), return_index=True)
        points = self._joined(space.dof_points - space.lower)[first]
        nodes = self._joined(space.numbering(space.node_dofs))[first]
        cells = np.searchsorted(vertices, self._joined(space.input_ids[space.cell_dofs]))
        cells.sort(axis=1)
        order = np.lexsort(cells.T)
        mesh, origins = mesh_from_arrays(MPI.COMM_SELF, cells[order], points, order)
        self._order = np.asarray(origins)
        self._copy = copy = Space(mesh, "neumann")
        self.points, self.centroids = copy.points.T, copy.centroids
        _, first, nodes = np.unique(nodes[copy.input_ids], return_index=True, return_inverse=True)
        self._nodes = np.argsort(np.argsort(first))[nodes]
        self.spacings = np.ptp(copy.dof_points[copy.cell_dofs], axis=1).mean(axis=0)
        self._modulations = [
            self._modulation(name, period) for name in self._media if period is not None
        ]

    def samples(self, count: int) -> tuple[Array, Array]:
        """μ and ρ at even instants, each of the shape (count, components, cells). Collective."""
        self.require_room(factorisations=0, numbers=10 * count * len(self._order))
        mu, density = (self._series(name, midpoints(count, self.period)) for name in self._media)
        return mu, density

    @property
    def highest_harmonic(self) -> int:
        return max(modulation.highest_harmonic for modulation in self._modulations)

    def sampling_error(self, count: int) -> float:
        return sum(modulation.sampling_error(count) for modulation in self._modulations)

    def matrix(self, kind: str, values: Array) -> Any:
        """The "mass" or "stiffness" matrix on the dofs, for values of shape (components, cells)."""
        assembled = self._copy.assembler.weighted(kind, values)
        return scipy.sparse.csr_array(assembled.getValuesCSR()[::-1], assembled.getSize())

    def constraint(self, wavevector: Array | None = None) -> Any:
        """The matrix that takes v on the nodes to u on the dofs."""
        count = len(self.points)
        phases = np.ones(count) if wavevector is None else np.exp(1j * (self.points @ wavevector))
        return scipy.sparse.csr_array((phases, self._nodes, np.arange(count + 1)))

    def require_room(self, factorisations: int, numbers: float) -> None:
        """Refuse to hold this many factorisations and complex numbers on each rank. Collective."""
        factor, power = FACTOR_BYTES[self.dimension]
        needed = factorisations * factor * self.size**power + 16 * numbers
        job = f"A cell of {self.size:,} nodes, of which each rank holds a whole copy,"
        require_shared_memory(self.comm, needed * self.comm.size, job)

    def _modulation(self, name: str, period: float) -> Modulation:
        random = np.random.default_rng(0)
        changes = np.ptp(self._series(name, random.uniform(0, period, 12)), axis=0).any(axis=0)
        cells = random.permutation(np.flatnonzero(changes == changes.any()))[:FOLLOWED]
        modulation = Modulation(
            lambda times: self._series(name, times, cells).reshape(len(times), -1), period
        )
        modulation.require_periodic(name)
        return modulation

    def _series(self, name: str, times: Array, cells: Any = ALL) -> Array:
        """The values in these cells of the copy, each from the rank that has it."""
        space, medium = self._space, self._media[name]
        wanted, places = np.unique(self._order[cells], return_inverse=True)
        local = wanted - (self.comm.exscan(len(space.cell_dofs)) or 0)
        local = local[(local >= 0) & (local < len(space.cell_dofs))]
        x, series = space.centroids[:, local], []
        with together(self.comm):
            sample = sampler(space, name, medium, local)
            for t in times if varies(medium) else times[:1]:
                series.append(sample(t) + np.zeros(len(local)))
                require_positive(name, series[-1], x, t)
        joined = self._joined(np.transpose(series))[places].T
        return np.broadcast_to(joined, (len(times), *joined.shape[1:]))

    def _joined(self, local: Array) -> Array:
        return np.concatenate(self.comm.allgather(local))


def factorised(matrix: Any) -> Any:
    """The LU factors of a matrix with a symmetric pattern and no need of pivoting."""
    return scipy.sparse.linalg.splu(
        matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )


def lumping(mass: Any) -> Any:
    """The lumped less the consistent mass matrix.

    The two err to opposite sides by the same amount, so half of this is the error of either.
    """
    return scipy.sparse.diags_array(mass.sum(axis=1)) - mass
