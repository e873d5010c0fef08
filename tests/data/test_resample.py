"""Scattered points, averaged onto a grid."""

import numpy as np
import pytest

from metaid_fem import DataError
from metaid_fem.data.field import Points, Times, Wavefield
from metaid_fem.data.resample import on_grid, resampled


def jittered(count, dimension, seed=0):
    cells = np.indices((count,) * dimension).reshape(dimension, -1).T
    return (cells + np.random.default_rng(seed).uniform(0.2, 0.8, cells.shape)) / count


@pytest.mark.parametrize(("dimension", "count"), [(1, 50), (2, 20), (3, 9)])
def test_quadratics_pass_unchanged(dimension, count):
    def quadratic(x):
        return 1 + (x @ np.arange(1, dimension + 1)) ** 2 - x[..., 0]

    points = jittered(count, dimension)
    field = on_grid(Wavefield(np.outer([1, 2, 4], quadratic(points)), Times(1.0), Points(points)))
    kept = ~np.isnan(field.values[0:1][0])
    assert kept[(slice(1, -1),) * dimension].all()
    assert field.values[0:1][0][kept] == pytest.approx(quadratic(field.points)[kept], rel=1e-4)


def test_the_error_of_a_periodic_wave_falls_at_third_order_or_faster():
    errors = []
    for count in (16, 32, 64):
        points = jittered(count, 2)
        wave = Wavefield(np.sin(2 * np.pi * points @ [1, 2])[None], Times(1.0), Points(points))
        field = resampled(wave, np.zeros(2), np.full(2, 1 / count), (count, count), periodic=True)
        errors.append(np.std(field.values[0:1][0] - np.sin(2 * np.pi * field.points @ [1, 2])))
    assert 2.8 < np.log2(errors[0] / errors[2]) / 2 < 4.2


def test_the_outside_of_a_disc_is_masked():
    points = jittered(50, 2)
    points = points[np.hypot(*(points - 0.5).T) < 0.5]
    field = on_grid(Wavefield(np.sin(20 * points.T), Times(1.0), Points(points)))
    radius = np.hypot(*np.moveaxis(field.points - 0.5, -1, 0))
    assert not field.mask[radius < 0.47].any() and field.mask[radius > 0.53].all()


def test_a_few_sensors_fill_no_grid():
    with pytest.raises(DataError, match="metaid curve"):
        on_grid(Wavefield(np.ones((9, 9)), Times(1.0), Points(jittered(3, 2))))
