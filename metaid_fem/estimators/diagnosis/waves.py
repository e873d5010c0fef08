"""Causes that hold everywhere alike: a further term, several kinds of wave, a microstructure."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...core.law import ACCELERATION, TERMS, TIME, Law, Operator, parse_terms
from .residual import Residual, gram, power, regress
from .smoothing import Paired, Smoothed

# A term can be told from μ if this fraction of its power is unlike every column of the law.
UNLIKE = 0.02


@dataclass(frozen=True, eq=False)
class Extension:
    """The law with further terms. `effect` is their size against u_tt, or their pull on μ."""

    names: tuple[str, ...]
    left: float
    effect: float
    values: Array


def extension(r: Residual, *names: str) -> Extension | None:
    """None if the data cannot tell these terms from the law, or they leave no wave equation."""
    wide = Law(r.law.dimension, parse_terms([*r.law.terms, *names]))
    added = np.r_[tuple(wide.slices[name] for name in names)]
    present = np.setdiff1d(range(wide.size), added)
    products = gram([*map(r.v, wide.operators), r.acceleration])
    clean = products[0] - products[1]
    unlike = [regress(products[:, [*present, n]][:, :, [*present, n]])[1] for n in added]
    theta, left = regress(products)
    mu = wide.slices["mu"]
    stiffness = theta[mu] @ clean[mu, mu] @ theta[mu]
    # u_tt = −mass · u fits any field of one frequency, and (∂_t + c ∂_x)² u = 0, with μ = −c², any
    # wave that travels one way. So div(μ ∇u) must keep its sign, and the rest counts against it.
    kept = theta[mu] @ clean[mu, mu] @ r.theta[mu] / power(r.stiffness)
    if sum(unlike) < UNLIKE * np.trace(clean[np.ix_(added, added)]) or kept < 0.3:
        return None
    shift = theta[mu] - r.theta[mu]
    sizes = theta[added] @ clean[np.ix_(added, added)] @ theta[added], shift @ clean[mu, mu] @ shift
    left *= max(power(r.stiffness) / stiffness, 1.0)
    return Extension(names, left, float(np.sqrt(max(*sizes, 0) / r.total)), theta[added])


def extensions(r: Residual) -> list[Extension]:
    """By each single term, the best first."""
    trials = (extension(r, name) for name in TERMS if name not in r.law.terms)
    return sorted(filter(None, trials), key=lambda trial: trial.left)


def left_by_loss(r: Residual) -> float:
    """What a loss −a v_t + b div(μ ∇v_t) leaves of r². Infinite if no energy is lost."""
    rate: Operator = [(1.0, (TIME,))]
    velocity = r.v(rate)
    products = gram([*r.columns, r.v(_after(rate, _stiffness(r))), velocity, r.values])
    return regress(products)[1] if products[0, -1, -2] < products[1, -1, -2] else np.inf


def has_two_speeds(r: Residual, samples: Paired) -> bool:
    """Whether (∂_tt − div μ₁∇)(∂_tt − div μ₂∇) v = 0 holds far better than for a spread of speeds.

    If one speed leaves the fraction m of the power, then two leave about m² where the speeds are
    spread evenly, and nothing where there are just two.
    """
    plain = Law(r.law.dimension).operators
    columns = [_after(last, first) for first in (_stiffness(r), ACCELERATION) for last in plain]
    # Fourth derivatives of a noisy field need a wider kernel.
    for in_time, in_space in (1, 1), (1.4, 1.4), (2, 2), (1.4, 3):
        widths = [math.ceil(in_time * r.v.widths[0])]
        widths += [math.ceil(in_space * width) for width in r.v.widths[1:]]
        v = Smoothed(samples, widths, r.v.moving)
        if min(v.shape) < 4:
            break
        values = [v(operator) for operator in (*columns, _after(ACCELERATION, ACCELERATION))]
        products, total = gram(values), power(values[-1])
        one = regress(products[:, len(plain) :, len(plain) :])[1]
        weights, two = regress(products)
        two += v.chance(values[-1] - np.tensordot(weights, values[:-1], 1))
        if one > 0.02 * total > 0 and two < 0.2 * one**2 / total:
            return True
    return False


def is_rough(r: Residual, samples: Paired) -> bool:
    """Whether second derivatives in space gain twofold on v_tt, as v is smoothed less in space.

    For a wave of the law, div(μ ∇v) equals v_tt. A microstructure puts kinks into u that u_tt
    lacks. Each axis also counts alone, since layers have their kinks where μ is smallest.
    """
    time, *space = r.v.widths
    operators = [_stiffness(r)]
    operators += [[(1.0, (axis, axis))] for axis in range(1, len(space) + 1)]
    usual = [float(power(r.v(operator))) / r.total for operator in operators]
    # Kinks that the usual kernel lets through have already shrunk the fitted μ.
    usual[0] = min(usual[0], 1.0)
    while True:
        space = [max(width // 2, 1) for width in space]
        v = Smoothed(samples, (time, *space), r.v.moving)
        total = power(v(ACCELERATION))
        for column, fraction in zip(map(v, operators), usual, strict=True):
            # The noise bias is large here, and known only to about a tenth.
            doubt = 3 * v.chance(column) + 0.1 * np.sum(column[1] ** 2)
            if power(column) - doubt > 2 * fraction * total > 0:
                return True
        if max(space) == 1:
            return False


def _stiffness(r: Residual) -> Operator:
    weighted = zip(r.theta, Law(r.law.dimension).operators, strict=False)
    return [(weight * factor, along) for weight, operator in weighted for factor, along in operator]


def _after(second: Operator, first: Operator) -> Operator:
    return [(a * b, p + q) for (a, p), (b, q) in itertools.product(second, first)]
