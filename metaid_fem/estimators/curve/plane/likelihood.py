"""Explain patches by plane waves with random amplitudes, in white noise.

On a patch, U = B c + noise, where column j of B is exp(i k_j·x) for a wavevector on a contour. The
amplitudes c have the variance r σ², and the noise has σ². Both are fitted for each patch, so

    cost = n log(Uᴴ R U) + log det(1 + r BᴴB),      R = (1 + r B Bᴴ)⁻¹,

is minus the log of the marginal likelihood. Its second term stops slow waves, which have more
modes, from winning by that alone. R U is the residual. The parameters δ are the contours'
`changes`. Each shot counts as further patches.
"""

import functools
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from ....core.arrays import Array
from ..contour import OUTLINE, Contour, directions
from ..modes import squares
from ..taper import ORDERS
from .patches import Patches

# The ratios r that are tried, times the largest eigenvalue of BᴴB.
RATIOS = np.sqrt(np.pi) ** np.arange(-8, 49)
# What noise alone would give is measured on this many realisations.
REALISATIONS = 8


@dataclass(frozen=True, eq=False)
class Mixture:
    """Contours, their prior `fractions` of the power, and their `slopes` d log k / d log ω.

    The wavevectors (count, d) of a `background` have the rest of the power, and are not fitted.
    """

    contours: list[Contour]
    fractions: list[float]
    slopes: list[float]
    background: Array
    background_fraction: float = 0.0

    @property
    def blocks(self) -> list[slice]:
        """The parameters of each contour."""
        return _slices([contour.changes.shape[1] for contour in self.contours])


@dataclass(frozen=True, eq=False)
class Evidence:
    """What each patch says about δ. Patches run along the first axis of every array.

    log_ratio    the log-likelihood over that of noise alone
    level        σ², and `freedom` the complex degrees of freedom behind it
    background   the energy of the background
    total        Σ |U|² without the background, and `energy` that of each contour
    score        the gradient of the log-likelihood by conj(δ)
    information  minus its Hessian, of which noise alone makes `chance`
    colour       the residual's power beside each contour, over that of white noise
    brightness   each contour's power in the directions of its outline
    """

    log_ratio: Array
    level: Array
    freedom: Array
    background: Array
    total: Array
    energy: Array
    modes: Array
    score: Array
    information: Array
    chance: Array
    colour: Array
    brightness: Array
    centres: Array

    @classmethod
    def of(cls, projections: list["Projection"]) -> "Evidence":
        parts = [projection.evidence() for projection in projections]
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def take(self, patches: Array) -> "Evidence":
        return Evidence(*(getattr(self, f.name)[patches] for f in fields(self)))


class Projection:
    """The fit of a mixture's plane waves to patches of one shape."""

    def __init__(self, patches: Patches, mixture: Mixture) -> None:
        self.patches, self.mixture, shape = patches, mixture, patches.shape
        self._k = [contour.wavevectors(shape.local) for contour in mixture.contours]
        counts = [len(k) for k in (*self._k, mixture.background)]
        *self._columns, self._background = _slices(counts)
        fractions = np.array([*mixture.fractions, mixture.background_fraction])
        self._slopes = np.repeat([*mixture.slopes, 0], counts)
        self._phase = shape.local @ np.vstack([*self._k, mixture.background]).T
        self._basis = np.exp(1j * self._phase) * shape.weight[:, None]
        self._basis *= np.sqrt(fractions.repeat(counts) / np.repeat(counts, counts))
        self._adjoint = self._basis.conj().T
        values, self._vectors = np.linalg.eigh(self._adjoint @ self._basis)
        self._values = np.maximum(values, 0)[:, None]
        self.data = patches.values[0]
        self._weigh()
        if patches.noise is not None:
            self.data, total = self._without_leakage(), self.total
            self._weigh()
            # A correction that inflates the data must not pass for a better fit.
            self.log_ratio -= len(self.data) * np.log(np.maximum(self.total / total, 1))

    def _weigh(self) -> None:
        """Choose r for each patch, and find σ² and the likelihood with it."""
        count, ratios = len(self.data), RATIOS / self._values[-1]
        self.total = np.maximum(squares(self.data), 1e-100)
        power = abs(self._vectors.conj().T @ (self._adjoint @ self.data)) ** 2
        scaled = self._values * ratios
        left = np.maximum(self.total - (ratios / (1 + scaled)).T @ power, 1e-13 * self.total)
        cost = count * np.log(left / self.total) + np.log1p(scaled).sum(axis=0)[:, None]
        best = cost.argmin(axis=0), np.arange(cost.shape[1])
        # Patches that the waves never reach hold rounding errors, which must not pass for exact.
        self.log_ratio, self.level = -cost[best], np.maximum(left[best], 1e-16) / count
        self._shrink = ratios[best[0]] / (1 + scaled[:, best[0]])

    def _amplitudes(self, values: Array, shrink: Array | None = None) -> Array:
        return self._damped(self._adjoint @ values, shrink)

    def _damped(self, values: Array, shrink: Array | None = None) -> Array:
        """r (1 + r BᴴB)⁻¹ values."""
        shrink = self._shrink if shrink is None else shrink
        return self._vectors @ (shrink * (self._vectors.conj().T @ values))

    @cached_property
    def _radial(self) -> Array:
        """The derivative of B's columns by the log of their wavenumbers."""
        return 1j * self._phase * self._basis

    @cached_property
    def _stretch(self) -> list[Array]:
        """For each contour, ∂ log |k| / ∂δ with the axes (parameter, wavevector)."""
        return [
            (c.stretch(k) @ c.changes).T
            for c, k in zip(self.mixture.contours, self._k, strict=True)
        ]

    @cached_property
    def _taylor(self) -> list[Array]:
        """The terms D_n of B = Σ D_n εⁿ, at a frequency that is higher by the fraction ε."""
        terms = [self._basis]
        for order in ORDERS[1:]:
            terms.append(terms[-1] * (1j * self._phase * (self._slopes / order)))
        return terms

    def _without_leakage(self) -> Array:
        """U as it would be if all its waves had the bin's frequency.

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
        """Sums over the patches, in units of σ², for the waves u in U and v in `moment`.

        They are |u|², Re ūv, |v|², and the mean and variance that unit noise gives |v|².
        """
        u, v = (self._basis @ self._amplitudes(each) for each in (self.data, moment))
        passed = (self._shrink * self._values) ** 2
        sums = np.array([squares(u), (u.conj() * v).real.sum(axis=0), squares(v)]) / self.level
        return np.r_[sums.sum(axis=1), passed.sum(), (passed**2).sum()]

    def evidence(self) -> Evidence:
        (count, patches), shape = self.data.shape, self.patches.shape
        residual, amplitudes, changes, tests = self._linearized(self.data, self._shrink)
        passed = self._shrink * self._values
        freedom = count - (passed * (2 - passed)).sum(axis=0)
        chance, white = self._noise_alone()
        # Each cell's residual stands for its noise, which may differ from cell to cell.
        local = abs(residual) ** 2 * (count / np.maximum(freedom - 1, 1))
        self._scored = tests, local / self.level**2
        level, energy, brightness = self.level[:, None], [], []
        listed = directions(shape.local.shape[1], OUTLINE)
        beams = self._adjoint @ (shape.window[:, None] * (self.data - residual))
        for k, columns in zip(self._k, self._columns, strict=True):
            blurred = self.patches.kept * np.exp(shape.blur @ (k.real**2).mean(axis=0))
            energy.append(blurred * squares(self._basis[:, columns] @ amplitudes[columns]))
            cosines = listed @ k.real.T / np.linalg.norm(k.real, axis=1)
            # Amplitudes are sharp, but mimic a near field by waves that cancel. Beams are blurred.
            powers = abs(np.array([amplitudes[columns], beams[columns]])) ** 2
            power = (powers / (powers.sum(axis=1, keepdims=True) + 1e-300)).min(axis=0)
            brightness.append(energy[-1] * power[cosines.argmax(axis=1)])
        background = self._basis[:, self._background] @ amplitudes[self._background]
        score = np.einsum("anc,nc->ca", changes.conj(), residual) / level
        return Evidence(
            log_ratio=self.log_ratio,
            level=self.level,
            freedom=freedom,
            background=squares(background),
            total=squares(self.data - background) + 1e-100,
            energy=np.transpose(energy),
            modes=np.tile([shape.modes(each) for each in self.mixture.contours], (patches, 1)),
            score=score - np.outer(passed.sum(axis=0) / passed.sum(), self._volume_slope().conj()),
            information=_gram(changes, tests) / level[..., None],
            chance=chance,
            colour=self._beside(residual) / level / white,
            brightness=np.moveaxis(np.array(brightness), -1, 0),
            centres=self.patches.centres,
        )

    def _linearized(self, values: Array, shrink: Array) -> tuple[Array, Array, Array, Array]:
        """R U, the amplitudes c, and J = ∂B/∂δ c and R J with the axes (parameter, cell, patch)."""
        amplitudes = self._amplitudes(values, shrink)
        parts = zip(self._columns, self._stretch, strict=True)
        changes = np.concatenate(
            [self._radial[:, c] @ (s[..., None] * amplitudes[c]) for c, s in parts]
        )
        tests = changes - self._basis @ self._amplitudes(changes, shrink)
        return values - self._basis @ amplitudes, amplitudes, changes, tests

    def _volume_slope(self) -> Array:
        """The derivative by δ of log det(1 + r BᴴB), summed over the patches."""
        inverse = self._vectors * self._shrink.sum(axis=1) @ self._vectors.conj().T
        slopes = ((inverse @ self._adjoint).T * self._radial).sum(axis=0)
        return np.concatenate(
            [s @ slopes[c] for c, s in zip(self._columns, self._stretch, strict=True)]
        )

    def _noise_alone(self) -> tuple[Array, Array]:
        """What unit noise gives for each patch: its information, and its power beside the contours.

        Seeded noise is fitted with the ratios r of some of the patches. The others take the mean
        of those realisations whose r is nearest to theirs.
        """
        count, patches = self.data.shape
        size = np.log((self._shrink * self._values).sum(axis=0))
        kinds = np.unique([size.argmin(), np.argsort(size)[patches // 2], size.argmax()])
        kinds = kinds if np.ptp(size) > 1 / 2 else kinds[:1]
        shrink = np.repeat(self._shrink[:, kinds], REALISATIONS, axis=1)
        residual, _, changes, tests = self._linearized(_noise(count, shrink.shape[1]), shrink)
        nearest = abs(size[:, None] - size[kinds]).argmin(axis=1)
        chance, white = (
            each.reshape(len(kinds), REALISATIONS, *each.shape[1:]).mean(axis=1)[nearest]
            for each in (_gram(changes, tests), self._beside(residual))
        )
        return chance * np.exp(size - size[kinds][nearest])[:, None, None], white

    def _beside(self, residual: Array) -> Array:
        """The power of a residual at wavenumbers next to each contour: (patch, contour)."""
        parts = (self._phase * self._radial).T @ residual.conj()
        return np.transpose([squares(parts[columns]) for columns in self._columns])

    def score_variance(self) -> Array:
        """The covariance of the score of `evidence`, with the noise that the moments bring in."""
        tests, local = self._scored
        if (noise := self.patches.noise) is None:
            return _gram(tests, tests * local)
        # The adjoint of `_without_leakage`.
        moments = [tests]
        for order in ORDERS[1:]:
            pairs = zip(self._taylor[order:0:-1], moments, strict=True)
            pulled = np.sum([D.conj().T @ each for D, each in pairs], axis=0)
            moments.append(-self._basis @ self._damped(pulled))
        mixed = np.tensordot(noise, moments, 1)
        # The correction moves with the contour, which makes the Hessian uncertain by its size.
        correction = np.sqrt(2 * squares(self.data - self.patches.values[0]) / self.total)
        local = local * (1 + correction) ** 2
        return np.sum([_gram(a, b * local) for a, b in zip(moments, mixed, strict=True)], 0)


def _slices(counts: list[int]) -> list[slice]:
    return [slice(end - count, end) for count, end in zip(counts, np.cumsum(counts), strict=True)]


def _gram(left: Array, right: Array) -> Array:
    """Σ conj(left_a) right_b over the cells, with the axes (patch, a, b)."""
    return left.conj().transpose(2, 0, 1) @ right.T


@functools.lru_cache(maxsize=REALISATIONS)
def _noise(count: int, realisations: int) -> Array:
    return np.exp(2j * np.pi * np.random.default_rng(0).random((count, realisations)))
