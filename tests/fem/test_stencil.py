import numpy as np
import pytest

import metaid_fem as mf
from metaid_fem.fem import stencil

pytestmark = pytest.mark.on_ranks
MATRIX = np.array([[1.3, 0.3, -0.2], [0.3, 0.7, 0.1], [-0.2, 0.1, 0.9]])


@pytest.fixture(autouse=True)
def small_boxes_have_stencils(monkeypatch):
    monkeypatch.setattr(stencil, "FEWEST_ROWS", 1)
    monkeypatch.setattr(stencil, "CHUNK", 100)


@pytest.mark.parametrize(
    ("cells", "boundary"),
    [
        ((90,), "neumann"),
        ((70, 45), "periodic"),
        ((45, 70), "dirichlet"),
        ((60, 36, 36), "periodic"),
    ],
)
def test_a_stencil_gives_the_product_of_its_matrix(cells, boundary):
    space = mf.Space.box(cells, -0.3, 0.7 * np.arange(1, len(cells) + 1), boundary)
    matrices = [space.assembler.load(()), space.assembler.load((0, len(cells) - 1))]
    for matrix, stand_in in zip(matrices, stencil.with_stencils(space, *matrices), strict=True):
        assert stand_in.getType() == "python"
        x, expected = matrix.createVecs()
        found = expected.duplicate()
        x.setRandom()
        matrix.mult(x, expected)
        stand_in.mult(x, found)
        found.axpy(-1, expected)
        assert found.norm() < 1e-12 * expected.norm()


def test_a_matrix_whose_rows_differ_is_left_alone():
    space = mf.Space.box((70, 45))
    varying = space.assembler.weighted("mass", 1 + 1e-8 * space.centroids[:1])
    assert stencil.with_stencils(space, varying) == [varying]


@pytest.mark.parametrize("boundary", ["periodic", "dirichlet"])
def test_recovery_is_exact_with_stencils(boundary):
    space, mu = mf.Space.box((70, 45), boundary=boundary), MATRIX[:2, :2]
    wave = mf.simulate(space, mu, mf.rich_initial_data(space), duration=0.1, dt=0.01)
    np.testing.assert_allclose(mf.identify(wave).mu, mu, rtol=0, atol=1e-8)
    assert mf.distance(wave, mf.effective_solution(wave, mu)) < 1e-9
