"""Exact waves and results with a known law, so that no picture is held against the estimator."""

import numpy as np
import pytest

from metaid_fem.core.fit import Fit, conclude
from metaid_fem.core.form import QuadraticForm
from metaid_fem.core.law import Law, parse_terms
from metaid_fem.data.field import Grid, Times, Wavefield


@pytest.fixture
def result_of():
    def build(mu, **terms):
        mu = np.atleast_2d(mu).astype(float)
        law = Law(len(mu), parse_terms(terms))
        theta, unit = law.pack(mu, terms), np.eye(law.size)
        form = QuadraticForm(unit, theta, theta @ theta, law.dimension, law.terms)
        return conclude(Fit("weak", form, floor=0 * unit, misfit=0.01))

    return build


@pytest.fixture
def pulses():
    def build(shape, dt, dx, waves, width=3.0):
        """Ricker pulses f(n·x − s t), for each (n, s), that cross the centre at half time."""
        t, *x = np.meshgrid(
            *((np.arange(n) - n / 2) * h for n, h in zip(shape, (dt, *dx), strict=True)),
            indexing="ij",
            sparse=True,
        )
        values = np.zeros(shape)
        for direction, speed in waves:
            along = sum(n * axis for n, axis in zip(direction, x, strict=True))
            square = ((along - speed * t) / (width * max(dx))) ** 2
            values += (1 - 2 * square) * np.exp(-square)
        return Wavefield(values, Times(dt), Grid(dx))

    return build
