"""The map for each set of knots, with the errors that simulated noise gives it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Array
from .columns import Columns
from .equation import Equation
from .layout import RATIO, WAVELENGTH
from .record import Moments
from .splines import Knots, diagonal, solve
from .sums import noise_of, products

# As many noise realisations as have about SIMULATED samples, within these bounds.
FEWEST, MOST, SIMULATED = 32, 128, 2**19
IN_TRIAL = 4
# The Tikhonov penalty is at least these fractions of the local and of the mean diagonal of A.
LOCAL_PENALTY, MEAN_PENALTY = 1e-4, 1e-8
# No record outweighs the others as if its noise were below this fraction of its amplitude.
LEAST_NOISE = 1e-3


@dataclass(frozen=True, eq=False)
class Level:
    """`coefficients` have the axes (entry, splines…), and `errors` (draw, entry, splines…)."""

    knots: Knots
    coefficients: Array
    errors: Array

    @property
    def spacing(self) -> float:
        return float(self.knots.spacings.max())


def fit_levels(
    all_columns: Sequence[Columns], ladder: Sequence[Knots], places: Sequence[Array], trial: bool
) -> tuple[list[Moments], list[Level]]:
    """The sums of each record, and the level of each set of knots."""
    equation, random = all_columns[0].equation, np.random.default_rng(0)
    records = [Moments(columns, places, products(columns), np.zeros(())) for columns in all_columns]
    rough = min(ladder, key=lambda knots: abs(math.log(knots.spacings.max() * RATIO / WAVELENGTH)))
    pilot = _solve(records, rough, np.zeros((0, len(equation.identity), *rough.shape)), equation)
    largest = max(columns.taper.size for columns in all_columns)
    count = IN_TRIAL if trial else int(np.clip(SIMULATED // largest, FEWEST, MOST))
    draws = [
        np.zeros((count, len(equation.identity), *knots.shape), np.float32) for knots in ladder
    ]
    for record in records:
        factors = record.basis(rough).factors(equation, pilot.coefficients)
        noise = noise_of(record.columns, factors, random)
        record.variance = noise.variance
        weight = record.columns.samples / (noise.variance + LEAST_NOISE**2)
        record.products -= noise.bias
        record.products *= weight
        record.bias = weight * noise.bias
        done = 0
        for batch in noise.realisations(random, count):
            for knots, sides in zip(ladder, draws, strict=True):
                sides[done : done + len(batch)] += weight * record.basis(knots).tested(
                    equation, batch
                )
            done += len(batch)
        del noise
    return records, [_solve(records, *pair, equation) for pair in zip(ladder, draws, strict=True)]


def _solve(records: Sequence[Moments], knots: Knots, draws: Array, equation: Equation) -> Level:
    stencil: Any = sum(record.basis(knots).stencil(equation, record.products) for record in records)
    side: Any = sum(
        record.basis(knots).tested(equation, record.products[None, :, -1]) for record in records
    )
    A_pp = np.abs(diagonal(stencil)).sum(axis=0)
    # A penalty as strong as the scatter of A steadies what noise alone would decide, and bends the
    # rest by less than its error.
    if len(draws):
        scatter = np.sqrt(np.mean(np.square(draws, dtype=float), axis=0))
    else:
        # A pilot has no realisations yet. With a further unknown in few rows, its A may be nearly
        # singular by chance.
        rows = sum(record.columns.independent for record in records)
        scatter = A_pp * max(0.01, 0.2 * len(equation.terms) / rows)
    scatter *= 2 / len(knots.shape)
    penalties = scatter + LOCAL_PENALTY * A_pp + MEAN_PENALTY * A_pp.mean()
    solutions = solve(knots, stencil, np.concatenate([side, draws]), penalties, equation.identity)
    return Level(knots, solutions[0], solutions[1:])
