import numpy as np
import pytest

CASE = """
[mesh]
cells = {cells}
boundary = "{boundary}"
[medium]
{medium}
[initial]
{initial}
[time]
duration = {duration}
dt = {dt}
{more}
"""
MATRICES = {
    1: [[0.7]],
    2: [[1.0, 0.3], [0.3, 0.6]],
    3: [[1.0, 0.3, -0.1], [0.3, 0.6, 0.2], [-0.1, 0.2, 0.8]],
}


@pytest.fixture
def matrices():
    return {dimension: np.array(matrix) for dimension, matrix in MATRICES.items()}


@pytest.fixture
def case_text():
    """A case of 20 steps in a constant medium, unless told otherwise."""

    def text(cells=(8, 7), **changes):
        settings = {"boundary": "periodic", "initial": "rich = true", "more": ""}
        settings |= {"medium": f"mu = {MATRICES[len(cells)]}", "duration": 0.4, "dt": 0.02}
        return CASE.format(cells=list(cells), **settings | changes)

    return text


@pytest.fixture
def make_case(case_text, shared_path):
    from metaid_fem.fem.parallel import WORLD, on_root
    from metaid_fem.io.cases import read_case

    def make(*arguments, **changes):
        path = shared_path / "case.toml"
        WORLD.Barrier()
        on_root(WORLD, lambda: path.write_text(case_text(*arguments, **changes)))
        return read_case(path)

    return make


@pytest.fixture
def stored():
    """The first `count` snapshots of a recording, read without our reader."""
    import h5py

    def read(path, count=None):
        with h5py.File(path.with_suffix(".h5"), "r") as file:
            return np.array([file[f"u/{n}"] for n in range(count or len(file["u"]))])

    return read
