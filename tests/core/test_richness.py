import json

import numpy as np
import pytest
from exact_waves import MU

from metaid_fem.core.fit import Fit, conclude
from metaid_fem.core.form import form_from_gram
from metaid_fem.core.law import Law
from metaid_fem.core.symmetric import along


def judged(wave_vectors, floor=0.0):
    """The result for exact plane waves, each of which says ω² = k·μk."""
    vectors = np.array(wave_vectors, dtype=float)
    mu = MU[vectors.shape[1]]
    rows = np.array([[*along(k), k @ mu @ k] for k in vectors])
    form = form_from_gram(rows.T @ rows, Law(len(mu)))
    return conclude(Fit("box", form, floor=floor * np.eye(len(form.b)), misfit=0.0))


@pytest.mark.parametrize("dimension", [2, 3])
def test_each_new_direction_adds_one_to_the_rank(dimension):
    full = dimension * (dimension + 1) // 2
    vectors = np.random.default_rng(1).normal(size=(full, dimension))
    assert [judged(vectors[:n]).rank for n in range(1, full + 1)] == list(range(1, full + 1))
    assert judged(vectors).mu == pytest.approx(MU[dimension])
    assert not judged(vectors).warnings


def test_parallel_waves_give_their_speed_and_no_entry():
    result = judged([(3, 4), (-6, -8)])
    (speed,) = result.speeds
    assert np.isnan(result.mu).all()
    assert speed.direction == pytest.approx((0.6, 0.8), abs=1e-5)
    assert speed.forward**2 == pytest.approx(np.array([0.6, 0.8]) @ MU[2] @ [0.6, 0.8], rel=1e-5)
    assert [notice.code for notice in result.warnings] == ["not-identifiable"]


def test_waves_along_the_axes_give_the_diagonal_and_null_elsewhere():
    entries = json.loads(json.dumps(judged([(1, 0), (0, 2)]).to_dict(), allow_nan=False))["mu"]
    assert entries == [[pytest.approx(0.5), None], [None, pytest.approx(0.3)]]


def test_a_wave_below_the_floor_does_not_count():
    vectors = [(1, 0), (0, 1), (0.01, 0.01)]
    assert (judged(vectors).rank, judged(vectors, floor=1e-6).rank) == (3, 2)
