"""Explain patches by plane waves with random amplitudes, in white noise.

On a patch, U = B c + noise, where column j of B is exp(i x·K e_j). The amplitudes c have the
variance r σ², and the noise has σ². Both are fitted for each patch and shot, called a column, so

    cost = n log(Uᴴ R U) + log det(1 + r BᴴB),      R = (1 + r B Bᴴ)⁻¹,

is minus the log-likelihood of K. Its second term stops slow waves, which have more modes, from
winning by that alone. R U is the residual.

K changes by A = K⁻¹ (1 + Σ δ_a E_a) K⁻¹, with complex δ and symmetric matrices E_a.
"""

import functools
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from ...core.arrays import Array
from .patches import Patches
from .rows import ORDERS

# The ratios r that are tried, times the largest eigenvalue of BᴴB.
RATIOS = np.logspace(-2, 12, 57)
# What noise alone would give is measured on at least this many draws.
DRAWS = 6


@dataclass(frozen=True, eq=False)
class Model:
    """Waves K, with their prior `shares` of the power and their `slopes` d log k / d log ω."""

    waves: list[Array]
    shares: list[float]
    slopes: list[float]
    isotropic: bool

    @cached_property
    def changes(self) -> Array:
        """The matrices E_a, which are orthogonal."""
        dimension = len(self.waves[0])
        if self.isotropic:
            return np.eye(dimension)[None]
        units = np.eye(dimension**2).reshape((dimension,) * 4)[np.triu_indices(dimension)]
        units = units + units.swapaxes(1, 2)
        return units / np.linalg.norm(units, axis=(1, 2), keepdims=True)


@dataclass(frozen=True, eq=False)
class Evidence:
    """What each column says about δ. Columns run along the first axis of every array.

    gain         log-likelihood over that of noise alone
    level        σ², and `freedom` the complex degrees of freedom behind it
    total        Σ |U|², and `energy` that of each wave
    score        the gradient of the log-likelihood by conj(δ), and `variance` its covariance
    information  minus its Hessian, of which noise alone makes `chance`
    colour       the residual's power beside each wave, over that of white noise
    beside       the real degrees of freedom behind `colour`
    """

    gain: Array
    level: Array
    freedom: Array
    total: Array
    energy: Array
    modes: Array
    score: Array
    variance: Array
    information: Array
    chance: Array
    colour: Array
    beside: Array
    centres: Array

    @classmethod
    def joined(cls, parts: list["Evidence"]) -> "Evidence":
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def take(self, columns: Array) -> "Evidence":
        return Evidence(*(getattr(self, f.name)[columns] for f in fields(self)))


class Projection:
    """The fit of a model's plane waves to patches of one shape."""

    def __init__(self, patches: Patches, model: Model) -> None:
        self.patches, self.model, shape = patches, model, patches.shape
        rays = [_directions(len(K), _order(shape.local @ K)) for K in model.waves]
        ends = np.cumsum([e.shape[1] for e in rays])
        self._own = [slice(end - e.shape[1], end) for e, end in zip(rays, ends, strict=True)]
        self._rays, counts = rays, np.diff(ends, prepend=0)
        self._slopes = np.repeat(model.slopes, counts)
        self._phase = shape.local @ np.hstack(
            [K @ e for K, e in zip(model.waves, rays, strict=True)]
        )
        self._basis = np.exp(1j * self._phase)
        self._basis *= shape.weight[:, None] * np.repeat(np.sqrt(model.shares / counts), counts)
        self._adjoint = self._basis.conj().T
        values, self._vectors = np.linalg.eigh(self._adjoint @ self._basis)
        self._values = np.maximum(values, 0)[:, None]
        self.data = patches.values[0]
        self._weigh()
        if patches.noise is not None:
            self.data, total = self._without_leakage(), self.total
            self._weigh()
            # A correction that inflates the data must not pass for a better fit.
            self.gain -= len(self.data) * np.log(np.maximum(self.total / total, 1))

    def _weigh(self) -> None:
        """Choose r for each column, and find σ² and the gain with it."""
        count, ratios = len(self.data), RATIOS / self._values[-1]
        self.total = np.maximum(_squares(self.data), 1e-100)
        power = abs(self._vectors.conj().T @ (self._adjoint @ self.data)) ** 2
        scaled = self._values * ratios
        left = np.maximum(self.total - (ratios / (1 + scaled)).T @ power, 1e-13 * self.total)
        cost = count * np.log(left / self.total) + np.log1p(scaled).sum(axis=0)[:, None]
        best = cost.argmin(axis=0), np.arange(cost.shape[1])
        # Patches that the waves never reach hold rounding errors, which must not pass for exact.
        self.gain, self.level = -cost[best], np.maximum(left[best], 1e-16) / count
        self._shrink = ratios[best[0]] / (1 + scaled[:, best[0]])

    def _amplitudes(self, values: Array, shrink: Array | None = None) -> Array:
        return self._damped(self._adjoint @ values, shrink)

    def _damped(self, values: Array, shrink: Array | None = None) -> Array:
        """r (1 + r BᴴB)⁻¹ values."""
        shrink = self._shrink if shrink is None else shrink
        return self._vectors @ (shrink * (self._vectors.conj().T @ values))

    @cached_property
    def _taylor(self) -> list[Array]:
        """The terms D_n of B = Σ D_n εⁿ, at a frequency that is higher by the share ε."""
        terms = [self._basis]
        for order in ORDERS[1:]:
            terms.append(terms[-1] * (1j * self._phase * (self._slopes / order)))
        return terms

    def _without_leakage(self) -> Array:
        """U as it would be if all its waves had the row's frequency.

        Moment n is Σ_m D_m c_(n+m), where c_n are the amplitudes weighted by εⁿ. So the highest
        moment gives its own amplitudes, and each corrects those below it.
        """
        moments = list(self.patches.values)
        while len(moments) > 1:
            amplitudes = self._amplitudes(moments.pop())
            terms = self._taylor[len(moments) : 0 : -1]
            moments = [each - D @ amplitudes for each, D in zip(moments, terms, strict=True)]
        return moments[0]

    def leakage(self, moment: Array) -> Array:
        """Sums over the columns, in units of σ², for the waves u in U and v in `moment`.

        They are |u|², Re ūv, |v|², and the mean and variance that unit noise gives |v|².
        """
        u, v = (self._basis @ self._amplitudes(each) for each in (self.data, moment))
        passed = (self._shrink * self._values) ** 2
        sums = np.array([_squares(u), (u.conj() * v).real.sum(axis=0), _squares(v)]) / self.level
        return np.r_[sums.sum(axis=1), passed.sum(), (passed**2).sum()]

    def evidence(self) -> Evidence:
        count, columns = self.data.shape
        residual, amplitudes, changes, tests = self._linearized(self.data, self._shrink)
        passed = self._shrink * self._values
        freedom = count - (passed * (2 - passed)).sum(axis=0)
        chance, white, beside = self._noise_alone()
        # Each cell's own residual stands for its noise, which may differ from cell to cell.
        local = abs(residual) ** 2 * (count / np.maximum(freedom - 1, 1))
        level, shape = self.level[:, None], self.patches.shape
        energy = [
            _squares(self._basis[:, own] @ amplitudes[own])
            * np.exp(shape.blur @ (K.real**2).mean(axis=1))
            for K, own in zip(self.model.waves, self._own, strict=True)
        ]
        score = np.einsum("anc,nc->ca", changes.conj(), residual) / level
        return Evidence(
            gain=self.gain,
            level=self.level,
            freedom=freedom,
            total=self.total,
            energy=self.patches.kept * np.transpose(energy),
            modes=np.tile([shape.modes(K) for K in self.model.waves], (columns, 1)),
            score=score - np.outer(passed.sum(axis=0) / passed.sum(), self._volume_slope().conj()),
            variance=self._variance(tests, local) / level[..., None] ** 2,
            information=_gram(changes, tests) / level[..., None],
            chance=chance,
            colour=np.transpose([_squares(each) for each in self._beside(residual)])
            / level
            / white,
            beside=np.tile(beside, (columns, 1)),
            centres=self.patches.centres,
        )

    def _linearized(self, values: Array, shrink: Array) -> tuple[Array, Array, Array, Array]:
        """R U, the amplitudes c, and J = ∂B/∂δ c and R J with the axes (a, cell, column)."""
        amplitudes, parts = self._amplitudes(values, shrink), []
        for K, rays, own in zip(self.model.waves, self._rays, self._own, strict=True):
            flux = self._basis[:, own] @ (rays[:, :, None] * amplitudes[own])
            arms = -0.5j * self.patches.shape.local @ K @ self.model.changes
            parts.append(sum(arms[:, :, q, None] * flux[q] for q in range(len(K))))
        changes = np.concatenate(parts)
        tests = changes - self._basis @ self._amplitudes(changes, shrink)
        return values - self._basis @ amplitudes, amplitudes, changes, tests

    def _volume_slope(self) -> Array:
        """The derivative by δ of log det(1 + r BᴴB), summed over the columns."""
        inverse = self._vectors * self._shrink.sum(axis=1) @ self._vectors.conj().T
        overlap = (inverse @ self._adjoint).T * self._basis
        slopes = []
        for K, rays, own in zip(self.model.waves, self._rays, self._own, strict=True):
            moment = (self.patches.shape.local @ K).T @ overlap[:, own] @ rays.T
            slopes.append(-0.5j * np.tensordot(self.model.changes, moment, 2))
        return np.concatenate(slopes)

    def _noise_alone(self) -> tuple[Array, Array, list[float]]:
        """What unit noise gives: each column's information and power beside the waves, and freedom.

        Seeded noise is fitted with the ratios r of some of the columns. The others take the mean
        of those draws whose r is nearest to their own.
        """
        count, columns = self.data.shape
        draws = int(np.clip(256 // len(self._values), DRAWS, 48))
        size = np.log((self._shrink * self._values).sum(axis=0))
        kinds = np.unique([size.argmin(), np.argsort(size)[columns // 2], size.argmax()])
        kinds = kinds if np.ptp(size) > 0.3 else kinds[:1]
        shrink = np.repeat(self._shrink[:, kinds], draws, axis=1)
        residual, _, changes, tests = self._linearized(_noise(count, shrink.shape[1]), shrink)
        nearest = abs(size[:, None] - size[kinds]).argmin(axis=1)
        beside = self._beside(residual)
        chance, white = (
            each.reshape(len(kinds), draws, *each.shape[1:]).mean(axis=1)[nearest]
            for each in (_gram(changes, tests), np.transpose([_squares(b) for b in beside]))
        )
        chance *= np.exp(size - size[kinds][nearest])[:, None, None]
        return chance, white, [_freedom(each[:, :draws]) for each in beside]

    def _beside(self, residual: Array) -> list[Array]:
        """For each wave, the parts of a residual at wavenumbers next to its own."""
        parts = (self._phase**2 * self._basis).T @ residual.conj()
        return [parts[own] for own in self._own]

    def _variance(self, tests: Array, local: Array) -> Array:
        """The covariance of testsᴴ U, with the noise that the moments bring into U."""
        if (noise := self.patches.noise) is None:
            return _gram(tests, tests * local)
        # The adjoint of `_without_leakage`.
        moments = [tests]
        for order in ORDERS[1:]:
            pairs = zip(self._taylor[order:0:-1], moments, strict=True)
            pulled = np.sum([D.conj().T @ each for D, each in pairs], axis=0)
            moments.append(-self._basis @ self._damped(pulled))
        mixed = np.tensordot(noise, moments, 1)
        # The correction moves with K, which makes the Hessian uncertain by about its size.
        correction = np.sqrt(_squares(self.data - self.patches.values[0]) / self.total)
        local = local * (1 + 1.4 * correction) ** 2
        return np.sum([_gram(a, b * local) for a, b in zip(moments, mixed, strict=True)], 0)


def _squares(values: Array) -> Array:
    return (values.real**2 + values.imag**2).sum(axis=0)


def _freedom(draws: Array) -> float:
    """2 (tr Σ)² / tr Σ², for columns that are drawn with the covariance Σ."""
    products = abs(draws.conj().T @ draws)
    apart = products[~np.eye(len(products), dtype=bool)]
    return float(2 * products.diagonal().mean() ** 2 / np.mean(apart**2))


def _gram(left: Array, right: Array) -> Array:
    """Σ conj(left_a) right_b over the cells, with the axes (column, a, b)."""
    return np.einsum("anc,bnc->cab", left.conj(), right)


def _order(phases: Array) -> int:
    """The highest angular order of a wave that matters at points with these values of K x."""
    radius = np.sqrt((abs(phases) ** 2).sum(axis=1).max())
    return int(radius + (3 if phases.shape[1] == 2 else 1.5) * np.cbrt(radius) + 3)


@functools.lru_cache(maxsize=64)
def _directions(dimension: int, order: int) -> Array:
    """Evenly spread unit vectors, of shape (d, count), that span the waves up to this order."""
    if dimension == 1:
        return np.array([[1.0, -1.0]])
    if dimension == 2:
        angles = np.arange(2 * order + 2) * np.pi / (order + 1)
        return np.array([np.cos(angles), np.sin(angles)])
    steps = np.arange((order + 1) ** 2)
    height, angles = (2 * steps + 1) / len(steps) - 1, steps * np.pi * (1 + np.sqrt(5))
    return np.vstack([np.sqrt(1 - height**2) * [np.cos(angles), np.sin(angles)], height])


@functools.lru_cache(maxsize=16)
def _noise(count: int, draws: int) -> Array:
    return np.exp(2j * np.pi * np.random.default_rng(0).random((count, draws)))
