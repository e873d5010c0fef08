"""Fit a law to the bins of one or more fields by iteratively reweighted least squares.

In each bin the residual is R = z − θ·α, where z is the weak u_tt and α holds the other columns.
Noise of power σ² gives the columns the covariance σ² C, and R the variance σ² v. The Gram matrix

    G = Σ gain / (σ² v) · (Re (α, z)(α, z)ᴴ − s C)

has the noise bias taken out, as in the corrected least squares of errors-in-variables regression.
The gain is a Wiener gain. s = |R|²/v measures σ² in the bin itself, so that the estimate stays
unbiased where σ² is a little off. A residual too large for noise is left in.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Array
from ...core.form import QuadraticForm, form_from_gram
from ...core.identifiability import Identifiability
from ...core.law import Law, parse_terms
from ...core.symmetric import to_entries
from ...signal.wavelength import weighted_quantile
from .artefacts import artefacts
from .bins import Bins, columns_of
from .noise import redundancy

# A residual of more than this many times σ² is not noise.
LARGEST_NOISE = 8.0
MOST_STEPS = 25
# Dispersion is fitted up to REACH times the wavenumber that bounds the fraction BULK of the power.
BULK = 0.95
REACH = 2.0
# It is fitted to waves with at least this fraction of the speed that μ alone gives them.
SLOWEST = 0.5


class Problem:
    """The bins with a gain, of all fields side by side, in the columns of one law."""

    def __init__(self, fields: Sequence[Bins], law: Law) -> None:
        self.fields, self.law = fields, law
        self.used = [np.flatnonzero(bins.gain) for bins in fields]
        self.record = np.repeat(np.arange(len(fields)), [len(used) for used in self.used])
        self.gain = self.join([bins.gain for bins in fields])
        self.precision = self.join([bins.precision for bins in fields])
        self.noise = self.join([bins.noise for bins in fields])
        self.power = self.join([bins.power for bins in fields])
        self.artefacts = self.join([artefacts(bins, law.order) for bins in fields])
        self.wavenumbers = self.join([bins.wavenumbers for bins in fields])
        self.columns = self.join([bins.columns for bins in fields])
        self.covariance = self.join([bins.covariance for bins in fields])
        self.redundancy = np.take([redundancy(bins.transform.axes) for bins in fields], self.record)
        # The mean squares of ω and of each k_i under a bin's test function.
        pairs = np.flatnonzero(to_entries(np.eye(law.dimension)))
        self.squares = np.sqrt(self.covariance[[-1, *pairs], [-1, *pairs]])

    @cached_property
    def long_waves(self) -> Array:
        """Fades from 1 to 0 beyond the bulk of the waves.

        A microstructure imprints harmonics at k + 2π/ε on the field. Weak as they are, k⁴ is so
        large there that they alone would set the dispersion.
        """
        squares = self.squares[1:].sum(axis=0)
        bulk = weighted_quantile(squares, self.gain * self.power * (squares > 0), BULK)
        return np.exp(-((squares / (REACH**2 * bulk or 1.0)) ** 4))

    def join(self, arrays: Sequence[Array]) -> Array:
        """From one array for each field, over all its bins, to one over the bins with a gain."""
        return np.concatenate([a.take(i, -1) for a, i in zip(arrays, self.used, strict=True)], -1)

    def with_terms(self, *names: str) -> "Problem":
        law, fields = Law(self.law.dimension, parse_terms([*self.law.terms, *names])), []
        for bins in self.fields:
            columns, covariance = columns_of(bins.transform, law, bins.index)
            fields.append(replace(bins, columns=columns, covariance=covariance))
        return Problem(fields, law)

    def isotropic_guess(self) -> Array:
        """The μ = c² I whose c is the mean ω/|k| of the bins."""
        in_time, in_space = self.squares[0], self.squares[1:].sum(axis=0)
        # On a torus k can be exactly zero.
        weights, waves = self.precision * self.power, in_space > 0
        mean = weights[waves] @ np.log(in_time[waves] / in_space[waves])
        return self.law.pack(np.exp(mean / weights[waves].sum()) if waves.any() else 0.0)


@dataclass(frozen=True, eq=False)
class Iterate:
    """The residual, weights and quadratic form at the parameters `theta`."""

    problem: Problem
    theta: Array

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
        problem, mu = self.problem, self.problem.law.slices["mu"]
        if problem.law.order <= 2:
            return problem.precision / self.variance
        # Beyond the first gap lie slow waves, which Δ²u would bend to meet.
        stiffness = self.theta[mu] @ np.tensordot(self.theta[mu], problem.covariance[mu, mu], 1)
        slow = SLOWEST**4 * stiffness / problem.covariance[-1, -1]
        return problem.precision * problem.long_waves / (self.variance * (1 + slow**3))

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
        bias = np.minimum(self.scatter, LARGEST_NOISE * noise)
        return form_from_gram((gram + gram.T) / 2 - self.noise_gram(bias), self.problem.law)

    @cached_property
    def spurious(self) -> Array:
        """What noise and the artefacts could add to A."""
        return self.noise_gram(1.5 * self.problem.noise + self.problem.artefacts)[:-1, :-1]

    @cached_property
    def floor(self) -> Array:
        """The identifiability floor: all in A that is not a wave of this law.

        The harmonics of a microstructure point in new directions but tell nothing of μ. They are
        known by their residual, so only once the fit has ended.
        """
        mu = self.problem.law.slices["mu"]
        stray = 2 * self.noise_gram(np.maximum(self.scatter - 2 * self.problem.noise, 0))[:-1, :-1]
        # When nothing fits, the clearest combination is still reported, as a poor fit.
        allowed, total = 0.1 * max(np.trace(self.form.A[mu, mu]), 0.0), np.trace(stray[mu, mu])
        return self.spurious + stray * (allowed / total if total > allowed else 1.0)

    @cached_property
    def identifiability(self) -> Identifiability:
        return Identifiability.of(self.form, self.floor)

    def relative(self, values: Array) -> float:
        """A sum of squares over the bins, each scaled by 1/(ω² + k·μk), relative to u_tt's."""
        problem, weights = self.problem, self.problem.gain / self.scale**2
        signal = np.abs(problem.columns[-1]) ** 2 - problem.noise * problem.covariance[-1, -1]
        total = weights @ signal
        return float(weights @ values / total) if total > 0 else np.nan

    @cached_property
    def misfit(self) -> float:
        excess = self.relative(self.variance * (self.scatter - self.problem.noise))
        return float(np.sqrt(np.maximum(excess, 0.0)))

    @cached_property
    def chance_misfit(self) -> float:
        """The square of the misfit that noise alone may leave, by three standard deviations."""
        noise = self.variance * self.problem.noise
        parts = self.problem.gain / self.scale**2 * noise
        return 3 * np.sqrt(self.problem.redundancy @ parts**2) / parts.sum() * self.relative(noise)

    def exceeds_noise(self, field: int) -> bool:
        """Whether that field's residual is clearly larger than its noise explains."""
        problem, chosen = self.problem, self.problem.record == field
        # Bins count by their information, tempered so that a few cannot decide alone.
        weights = (problem.gain * np.sqrt(self.weights * problem.power) * self.scale)[chosen]
        chance = 2 * np.sqrt(problem.redundancy[chosen] @ weights**2)
        return bool(weights @ (self.scatter / problem.noise)[chosen] > 1.1 * weights.sum() + chance)


def solve(problem: Problem) -> Iterate:
    """Iterate the weights. Combinations that the data do not determine keep an isotropic guess."""
    fit = Iterate(problem, problem.isotropic_guess())
    for _ in range(MOST_STEPS):
        form = fit.form
        step = Identifiability.of(form, fit.spurious).inverse @ (form.b - form.A @ fit.theta)
        fit = Iterate(problem, fit.theta + step)
        if step @ form.A @ step <= 1e-16 * form.c:
            break
    return fit
