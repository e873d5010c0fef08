"""Spaces, operators, the midpoint stepper, □⁻¹ and cell problems on DOLFINx, PETSc and MPI.

Every call here is collective unless it says otherwise.
"""

from ..core.errors import MissingStackError

try:
    # Some builds of DOLFINx find their MPI library only once mpi4py has loaded it.
    import mpi4py.MPI  # noqa: F401  # isort: skip
    import dolfinx  # noqa: F401
    import petsc4py  # noqa: F401
except ImportError as error:
    raise MissingStackError(
        f"Finite element work needs DOLFINx 0.9 or later with PETSc, and here: {error}. In a "
        "checkout of metaid-fem, put ./run before your command and it provides them; "
        "docs/install.md also has the Docker and conda routes."
    ) from error
