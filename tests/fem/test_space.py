import math

import numpy as np
import pytest

import metaid_fem as mf

pytestmark = pytest.mark.on_ranks
BOXES = [(0, 1), (0, 4 * np.pi), (0, 1e-3), (1e4, 1e4 + 0.7), (-3e-9, 2e-9)]


@pytest.mark.parametrize("cells", [(7,), (5, 4), (3, 4, 2)])
@pytest.mark.parametrize(("lower", "upper"), BOXES)
def test_a_torus_has_one_node_for_each_cell_of_the_grid(cells, lower, upper):
    space = mf.Space.box(cells, lower, upper)
    slaves = space.comm.allreduce(space.seam.constraint.num_local_slaves)
    assert slaves == math.prod(n + 1 for n in cells) - math.prod(cells)
    assert space.comm.allreduce(space.points.shape[1]) == math.prod(cells)
    assert (space.points < upper - 0.1 * (upper - lower)).all()


@pytest.mark.parametrize("cells", [(9,), (5, 4), (3, 4, 3)])
def test_dirichlet_fixes_the_boundary_and_not_the_seams_between_ranks(cells):
    space = mf.Space.box(cells, boundary="dirichlet")
    assert space.comm.allreduce(len(space.unknown_dofs)) == math.prod(n - 1 for n in cells)


def test_a_function_gets_the_periodic_images():
    space = mf.Space.box((6, 5), upper=(2, 3))

    def shape(x):
        return np.cos(np.pi * x[0]) + np.sin(2 * np.pi * x[1] / 3)

    function = space.to_function(shape(space.points))
    expected = shape(space.function_space.tabulate_dof_coordinates().T)
    np.testing.assert_allclose(function.x.array, expected, atol=1e-13)


def test_a_rank_may_have_no_cell():
    space = mf.Space.box(2)
    initial = mf.InitialData(lambda x: np.cos(2 * np.pi * x[0]))
    result = mf.identify(mf.simulate(space, 0.7, initial, duration=1, dt=0.05))
    assert result.mu[0, 0] == pytest.approx(0.7, abs=1e-8)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"cells": 1}, mf.InputError, "at least 2"),
        ({"cells": 4.5}, mf.InputError, "whole number"),
        ({"cells": (2, 2, 2, 2)}, mf.InputError, "one, two or three"),
        ({"cells": 4, "lower": 1, "upper": 1}, mf.InputError, "empty"),
        ({"cells": 4, "boundary": "open"}, mf.InputError, "periodic, dirichlet"),
        ({"cells": (10**5,) * 3}, mf.TooLargeError, "coarser mesh"),
    ],
)
def test_bad_boxes_are_refused(arguments, error, words):
    with pytest.raises(error, match=words):
        mf.Space.box(**arguments)
