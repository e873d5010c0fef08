"""Iterate a law to the bins of one or more fields by reweighted least squares.

In each bin the residual is R = z − θ·α, where z is the weak u_tt and α holds the other columns.
Noise of power σ² gives the columns the covariance σ² C, and R the variance σ² v. The Gram matrix

    G = Σ gain / (σ² v) · (Re (α, z)(α, z)ᴴ − s C)

has the noise's share taken out. Here s is |R|²/v, the bin's own measure of σ², so that the estimate
stays unbiased where the floor is a little off. A residual too large for noise is left in.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Array
from ...core.form import QuadraticForm, form_from_gram
from ...core.identifiability import Identifiability
from ...core.law import TERMS, Law, parse_terms
from ...core.symmetric import multiplicity, to_entries
from .artefacts import artefacts
from .bins import Bins

LARGEST_NOISE = 8.0
# Fields cleaner than this, in variance relative to their own, weigh the same.
CLEANEST = 1e-6
# The weights start broad and close in on the dispersion surface, in steps of these relative widths.
WIDTHS = (1.0, 0.5, 0.25, 0.1, 0.03)
MOST_STEPS = 20
# Dispersion is fitted up to REACH times the wavenumber that bounds the share BULK of the power
BULK = 0.95
REACH = 2.0
# and to waves with at least this share of the speed that μ alone gives them.
SLOWEST = 0.5


class Problem:
    """The bins with a gain, of all fields side by side, in the columns of one law."""

    def __init__(self, fields: Sequence[Bins], law: Law) -> None:
        self.fields, self.law = fields, law
        every = Law(law.dimension, tuple(TERMS))
        chosen = np.r_[*(every.slices[name] for name in law.slices), every.size]
        self.chosen = chosen
        gains = [bins.gain for bins in fields]
        self.used = [np.flatnonzero(gain) for gain in gains]
        self.owner = np.repeat(np.arange(len(fields)), [len(used) for used in self.used])
        self.gain = self.join(gains)
        self.noise = self.join([bins.noise for bins in fields])
        self.power = self.join([bins.power for bins in fields])
        order = law.order
        self.artefacts = self.join([artefacts(bins, order) for bins in fields])
        self.wavenumbers = self.join([bins.wavenumbers for bins in fields])
        self.columns = self.join([bins.columns[chosen] for bins in fields])
        self.covariance = self.join([bins.covariance[np.ix_(chosen, chosen)] for bins in fields])
        self.redundancy = np.array([bins.redundancy for bins in fields])[self.owner]
        self.quadrature = max(bins.transform.taper.quadrature for bins in fields)
        # A bin is trusted less where the noise is strong, but no more where it is weak: faint
        # harmonics and leakage lie there, and would outvote the waves.
        usual = self.join([np.full(len(bins.gain), bins.usual_noise) for bins in fields])
        self.trust = self.gain / (np.maximum(self.noise, usual) + CLEANEST)
        # The mean squares of ω and of each k_i under a bin's test function.
        pairs = np.flatnonzero(to_entries(np.eye(law.dimension)))
        self.squares = np.sqrt(self.covariance[[-1, *pairs], [-1, *pairs]])
        self.say = self.trust * self._long_waves() if law.order > 2 else self.trust

    def _long_waves(self) -> Array:
        """Fades from 1 to 0 beyond the bulk of the waves.

        A microstructure imprints harmonics at k + 2π/ε on the field. Weak as they are, k⁴ is so
        large there that they alone would set the dispersion.
        """
        squares = self.squares[1:].sum(axis=0)
        if not squares.any():
            return np.ones(len(squares))
        order = np.argsort(squares)
        power = np.cumsum((self.gain * self.power * (squares > 0))[order])
        edge = REACH**2 * squares[order[np.searchsorted(power, BULK * power[-1])]]
        return np.exp(-((squares / edge) ** 4))

    def join(self, arrays: Sequence[Array]) -> Array:
        """From one array for each field, over all its bins, to one over the bins with a gain."""
        parts = [array.take(used, -1) for array, used in zip(arrays, self.used, strict=True)]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)

    def with_terms(self, *names: str) -> "Problem":
        return Problem(self.fields, Law(self.law.dimension, parse_terms((*self.law.terms, *names))))

    def isotropic_guess(self) -> Array:
        in_time, in_space = self.squares[0], self.squares[1:].sum(axis=0)
        # On a torus k can be exactly zero.
        waves = in_space > 0
        if not waves.any():
            return np.zeros(self.law.size)
        ratios = np.log(in_time[waves] / in_space[waves])
        return self.law.pack(np.exp(np.average(ratios, weights=(self.trust * self.power)[waves])))


@dataclass(frozen=True, eq=False)
class Iterate:
    """The residual, weights and quadratic form at the parameters `theta`."""

    problem: Problem
    theta: Array
    width: float = 0.0

    @cached_property
    def residual(self) -> Array:
        return np.append(-self.theta, 1.0) @ self.problem.columns

    @cached_property
    def coupling(self) -> Array:
        """The covariance of each column with the residual, for noise of variance 1."""
        return np.tensordot(np.append(-self.theta, 1.0), self.problem.covariance, 1)

    @cached_property
    def variance(self) -> Array:
        variance = np.append(-self.theta, 1.0) @ self.coupling
        return np.maximum(variance, 1e-14 * self.problem.covariance[-1, -1])

    @cached_property
    def scale(self) -> Array:
        """ω² + k·μk, the size of the law's two sides in a bin. Mixed entries are left out."""
        squares = self.problem.squares
        return squares[0] + np.abs(np.diag(self.problem.law.unpack(self.theta)[0])) @ squares[1:]

    @cached_property
    def weights(self) -> Array:
        problem = self.problem
        weights = problem.say / (self.variance + (self.width * self.scale) ** 2)
        if problem.law.order > 2:
            # Harmonics that the sampling folds back among the long waves are told by their speed.
            mu, covariance = problem.law.slices["mu"], problem.covariance
            stiffness = self.theta[mu] @ np.tensordot(self.theta[mu], covariance[mu, mu], 1)
            weights /= 1 + (SLOWEST**4 * stiffness / covariance[-1, -1]) ** 3
        return weights

    @cached_property
    def scatter(self) -> Array:
        """The power of the noise that would cause each bin's residual."""
        return np.abs(self.residual) ** 2 / self.variance

    def noise_gram(self, power: Array) -> Array:
        return self.problem.covariance @ (self.weights * power)

    @cached_property
    def form(self) -> QuadraticForm:
        columns, noise = self.problem.columns, self.problem.noise
        gram = ((columns * self.weights) @ columns.conj().T).real
        share = noise if self.width else np.minimum(self.scatter, LARGEST_NOISE * noise)
        return form_from_gram((gram + gram.T) / 2 - self.noise_gram(share), self.problem.law)

    @cached_property
    def floor(self) -> Array:
        """What noise, and what is not a wave of this law, could add to A."""
        problem = self.problem
        mu = problem.law.slices["mu"]
        floor = self.noise_gram(1.5 * problem.noise + problem.artefacts)[:-1, :-1]
        stray = 2 * self.noise_gram(np.maximum(self.scatter - 2 * problem.noise, 0.0))[:-1, :-1]
        # When nothing fits, the clearest combination is still reported, as a poor fit.
        allowed = 0.1 * max(np.trace(self.form.A[mu, mu]), 0.0)
        total = np.trace(stray[mu, mu])
        floor += stray * (allowed / total if total > allowed else 1.0)
        size = np.abs(self.theta[mu]).max()
        if size > 0:
            # An error bar as large as μ itself determines nothing.
            share = np.mean(problem.redundancy * problem.noise / (problem.noise + CLEANEST))
            floor[mu, mu] += 4 * share / size**2 * np.diag(multiplicity(problem.law.dimension))
        return floor

    @cached_property
    def identifiability(self) -> Identifiability:
        return Identifiability.of(self.form, self.floor)

    def relative(self, values: Array) -> float:
        """A sum of squares over the bins, each scaled by 1/(ω² + k·μk), relative to u_tt's."""
        problem = self.problem
        weights = problem.gain / self.scale**2
        signal = np.abs(problem.columns[-1]) ** 2 - problem.noise * problem.covariance[-1, -1]
        total = weights @ signal
        return float(weights @ values / total) if total > 0 else np.nan

    @cached_property
    def misfit(self) -> float:
        excess = self.relative(self.variance * (self.scatter - self.problem.noise))
        return float(np.sqrt(np.maximum(excess, 0.0)))

    @cached_property
    def chance_misfit(self) -> float:
        """The square of the misfit that noise alone may leave."""
        noise = self.variance * self.problem.noise
        parts = self.problem.gain / self.scale**2 * noise
        if not len(parts):
            return 0.0
        spread = np.sqrt(self.problem.redundancy @ parts**2) / parts.sum()
        return 3 * spread * self.relative(noise)

    def excess(self, field: int) -> tuple[float, float]:
        """The residual's power over the floor in the bins that count, and its relative error."""
        problem, mine = self.problem, self.problem.owner == field
        # Bins count by their information, tempered so that a few cannot decide alone.
        weights = (problem.gain * np.sqrt(self.weights * problem.power) * self.scale)[mine]
        if not weights.any():
            return 1.0, 0.0
        weights /= weights.sum()
        error = np.sqrt(problem.redundancy[mine] @ weights**2)
        return float(weights @ (self.scatter / problem.noise)[mine]), float(error)


def solve(problem: Problem) -> Iterate:
    """Iterate the weights. Combinations that the data do not determine keep an isotropic guess."""
    theta = problem.isotropic_guess()
    for width in (*WIDTHS, *[0.0] * MOST_STEPS):
        fit = Iterate(problem, theta, width)
        form = fit.form
        floor = 0.5 * fit.noise_gram(problem.noise + problem.artefacts)[:-1, :-1]
        identifiability = Identifiability.of(form, floor)
        step = identifiability.inverse @ (form.b - form.A @ theta)
        theta = theta + step
        if not width and step @ form.A @ step <= 1e-16 * form.c:
            break
    return Iterate(problem, theta)
