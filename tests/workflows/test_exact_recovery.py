"""A constant full matrix comes back from unstructured meshes, wherever they lie."""

import numpy as np
import pytest
from case_files import MESHES, case_text, simulate_case, write_msh
from mpi4py import MPI
from scipy.spatial import KDTree

import metaid_fem as mf
from metaid_fem.fem.parallel import on_root
from metaid_fem.io.cases import read_case
from metaid_fem.io.meshes import read_simplices

WORLD = MPI.COMM_WORLD
MU = np.array([[2.0, 0.5, -0.3], [0.5, 1.0, 0.2], [-0.3, 0.2, 1.5]])
BOUNDARIES = ["periodic", "dirichlet", "neumann", "window"]
# The scale of lengths, the shift, and the scale of speeds.
PLACES = {
    "unit": (1, 0, 1),
    "4pi": (4 * np.pi, 0, 1),
    "millimetres": (1e-3, 0, 1500),
    "far": (1, 1e6 / 3, 1),
}


class Part(mf.Wave):
    """What a smaller mesh sees of a wave."""

    def __init__(self, whole, space):
        super().__init__(space, whole.dt, whole.steps)
        self.whole = whole
        self.nodes = KDTree(np.hstack(WORLD.allgather(whole.space.points)).T).query(space.points.T)[
            1
        ]

    def snapshots(self):
        return (np.concatenate(WORLD.allgather(u))[self.nodes] for _, u in self.whole)


def recovery_error(folder, dimension, boundary, place):
    scale, shift, speed = PLACES[place]
    names = ("drum", "cylinder") if boundary in ("dirichlet", "neumann") else ("rods", "spheres")
    mesh = read_simplices(MESHES / f"{names[dimension - 2]}.msh")
    points, mu = mesh.points * scale + shift, MU[:dimension, :dimension] * speed**2
    text = case_text(
        mu.tolist(),
        f"file = 'whole.msh'\nboundary = '{boundary.replace('window', 'neumann')}'",
        "[initial]\nrich = true\n"
        f"[time]\nduration = {0.3 * scale / speed}\ndt = {0.03 * scale / speed}",
    )
    inside = np.linalg.norm(mesh.points[mesh.cells].mean(axis=1) - 0.5, axis=1) < 0.45

    def write():
        write_msh(folder / "whole.msh", points, mesh.cells)
        if boundary == "window":
            write_msh(folder / "part.msh", points, mesh.cells[inside])
        (folder / "case.toml").write_text(text)

    on_root(WORLD, write)
    case = read_case(folder / "case.toml")
    wave = simulate_case(case)
    if boundary == "window":
        wave = Part(wave, mf.read_mesh(folder / "part.msh", "window"))
    return np.linalg.norm(mf.identify(wave).mu - mu) / np.linalg.norm(mu)


@pytest.mark.filterwarnings("ignore:.*boundary-jump")
@pytest.mark.parametrize(
    ("dimension", "boundary", "place"),
    [
        pytest.param(dimension, boundary, place, marks=[pytest.mark.on_ranks] * (place == "far"))
        for dimension in (2, 3)
        for row, boundary in enumerate(BOUNDARIES)
        for column, place in enumerate(PLACES)
        # In 3D, each boundary has one place.
        if dimension == 2 or (row + column) % 4 == 3
    ],
)
@pytest.mark.slow
def test_a_constant_matrix_is_recovered(shared_path, dimension, boundary, place):
    assert recovery_error(shared_path, dimension, boundary, place) < 1e-8
