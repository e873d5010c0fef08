import pytest
from petsc4py import PETSc


@pytest.fixture
def options():
    """PETSc's options, of which those that the test sets are taken back."""
    database = PETSc.Options()
    before = set(database.getAll())
    yield database
    for name in set(database.getAll()) - before:
        database.delValue(name)
