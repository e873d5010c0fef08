"""Contours of equal frequency: the wavevectors k that solve

    k·Ak + 2 b·k + |k|² p(k/|k|) = 1.

A = μ/ω² alone gives an ellipse, or a hyperbola if it is indefinite. b = drift/ω shifts it. The
polynomial p adds lobes, like the terms 3 to 8 of a Fourier series in the angle. The equation is
linear in its coefficients, which are complex if the waves decay.
"""

import functools
import itertools
import math
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np
from scipy import linalg

from ...core.arrays import Array
from ...core.curve import PlaneWave
from ...core.symmetric import along, to_entries, to_matrix
from . import rules

# By dimension, the degrees of the lobes. In 3D they only test the ellipsoid.
LOBES = {2: range(3, 9), 3: range(3, 5)}
# A contour is measured in this many directions, and listed in every fifth of them.
OUTLINE, LISTED = 360, 5


class Family(IntEnum):
    """Which coefficients are free. Each family includes those before it."""

    CIRCLE, QUADRIC, SHIFTED, LOBED = range(4)

    def freedom(self, dimension: int) -> Array:
        """The free changes of the coefficients, as columns."""
        identity, size = to_entries(np.eye(dimension)), terms(np.ones((1, dimension))).size
        if self is Family.CIRCLE:
            return np.pad(identity, (0, size - len(identity)))[:, None]
        counts = {Family.QUADRIC: len(identity), Family.SHIFTED: len(identity) + dimension}
        return np.eye(size)[:, : counts.get(self, size)]


def terms(k: Array) -> Array:
    """The factors of the coefficients, with the axes (wavevector, coefficient)."""
    square = (k**2).sum(axis=1, keepdims=True)
    powers = [np.vander(x, LOBES[k.shape[1]].stop, True) for x in (k / np.sqrt(square)).T]
    lobes = math.prod(p[:, n] for p, n in zip(powers, _exponents(k.shape[1]).T, strict=True))
    return np.hstack([along(k.T).T, 2 * k, square * lobes])


@functools.cache
def _exponents(dimension: int) -> Array:
    """On the unit sphere, the square of the last coordinate follows from the others."""
    powers = itertools.product(range(LOBES[dimension].stop), repeat=dimension)
    return np.array([p for p in powers if sum(p) in LOBES[dimension] and p[-1] < 2])


def radii(unit_terms: Array, coefficients: Array, dimension: int) -> Array:
    """|k| for the `terms` of unit vectors and coefficients (coefficient, ...), or NaN if none."""
    linear = _linear(dimension)
    shift = unit_terms[:, linear] @ coefficients[linear] / 2
    square = unit_terms @ coefficients - 2 * shift + shift**2
    inverse = shift + np.sqrt(np.where(square.real > 0, square, np.nan))
    with np.errstate(invalid="ignore"):
        return 1 / np.where(inverse.real > 0, inverse, np.nan)


def _linear(dimension: int) -> slice:
    start = dimension * (dimension + 1) // 2
    return slice(start, start + dimension)


@functools.lru_cache
def directions(dimension: int, count: int) -> Array:
    """Evenly spread unit vectors, of shape (count, d). On a sphere they form a Fibonacci spiral."""
    steps = np.arange(count)
    if dimension == 2:
        return _unit(2 * np.pi * steps / count)
    height = (2 * steps + 1) / count - 1
    return np.c_[np.sqrt(1 - height**2)[:, None] * _unit(steps * np.pi * (1 + np.sqrt(5))), height]


def _unit(angles: Array) -> Array:
    return np.c_[np.cos(angles), np.sin(angles)]


@functools.cache
def _outline_terms(dimension: int) -> Array:
    return terms(directions(dimension, OUTLINE))


@dataclass(frozen=True, eq=False)
class Contour:
    """The contour with these `coefficients`, as far as |k| stays below `reach`.

    Its waves are listed up to `listed_reach`.
    """

    coefficients: Array
    dimension: int
    family: Family
    reach: float = np.inf
    listed_reach: float = np.inf

    @cached_property
    def matrix(self) -> Array:
        entries = self.coefficients[: _linear(self.dimension).start]
        return to_matrix(entries.real, self.dimension) + 1j * to_matrix(
            entries.imag, self.dimension
        )

    @property
    def shift(self) -> Array:
        return self.coefficients[_linear(self.dimension)]

    @property
    def is_ellipse(self) -> bool:
        return self.family < Family.LOBED and bool(np.linalg.eigvalsh(self.matrix.real)[0] > 0)

    @property
    def shape(self) -> str:
        if self.family is Family.LOBED:
            return "a closed curve other than an ellipse" if self.dimension == 2 else "no ellipsoid"
        return "a hyperbola" if self.dimension == 2 else "a hyperboloid"

    @cached_property
    def _radii(self) -> Array:
        lengths = radii(_outline_terms(self.dimension), self.coefficients, self.dimension)
        return np.where(lengths.real < self.reach, lengths, np.nan)

    @cached_property
    def outline(self) -> Array:
        """Its complex wavevectors in the evenly spread directions in which it has one."""
        k = self._radii[:, None] * directions(self.dimension, OUTLINE)
        return k[np.isfinite(self._radii)]

    @cached_property
    def wavenumber(self) -> complex:
        """The geometric mean of the principal wavenumbers, or else of all of them."""
        if not self.is_ellipse:
            return complex(np.exp(np.nanmean(np.log(self._radii))))
        values = np.linalg.eigvals(self.matrix + np.outer(self.shift, self.shift))
        return complex(np.exp(-np.log(values).mean() / 2))

    def stretch(self, k: Array) -> Array:
        """∂ log |k| / ∂ coefficient at its wavevectors, by implicit differentiation."""
        return -terms(k) / (2 - 2 * k @ self.shift)[:, None]

    @cached_property
    def changes(self) -> Array:
        """The family's freedom, scaled so that each column changes |k| by 1 in the mean square."""
        freedom = self.family.freedom(self.dimension)
        slopes = self.stretch(self.outline.real).real @ freedom
        scale = np.linalg.norm(slopes, axis=0) + 1e-300
        _, sizes, rotation = np.linalg.svd(slopes / scale, full_matrices=False)
        return freedom / scale @ rotation.T / (sizes + 1e-9) * np.sqrt(len(slopes))

    def wavevectors(self, local: Array) -> Array:
        """Enough of them, (count, d), to span all its waves at the places `local`."""
        if self.dimension == 2:
            half = abs(local).max(axis=0)
            k = self._radii.real[:, None] * directions(2, OUTLINE) * half
            steps = np.nan_to_num(np.linalg.norm(np.roll(k, -1, axis=0) - k, axis=1))
            arc = np.r_[0, np.cumsum(steps)] * np.linalg.norm(local / half, axis=1).max()
            count = 2 * _highest_order(arc[-1] / (2 * np.pi)) + 2
            angles = np.linspace(0, 2 * np.pi, OUTLINE + 1)
            rays = _unit(np.interp((np.arange(count) + 1 / 2) / count * arc[-1], arc, angles))
        else:
            # The sphere is stretched like the contour, which spreads the waves evenly on it.
            stretch = linalg.sqrtm(self.outline.real.T @ self.outline.real).real
            count = _highest_order(abs(local @ self.outline[::LISTED].real.T).max()) ** 2
            rays = directions(self.dimension, count) @ stretch
            rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        lengths = radii(terms(rays), self.coefficients, self.dimension)
        return (lengths[:, None] * rays)[lengths.real < 2 * self.reach]


def _highest_order(radius: float) -> int:
    """Bessel functions of a higher order are negligible within this many radians."""
    return int(radius + 3 * (np.cbrt(radius) + 1))


@dataclass(frozen=True, eq=False)
class FittedContour:
    """A contour with its errors.

    Each row of `errors` is an independent error of the coefficients, of one standard deviation.
    `unknown` are the changes that no wave's direction tests. `lit` are the unit vectors (count, d)
    in which the field holds waves.
    """

    contour: Contour
    errors: Array
    unknown: Array
    lit: Array

    def conjugated(self) -> "FittedContour":
        """That of the conjugate field, where k becomes −k̄."""
        ray = directions(self.contour.dimension, OUTLINE)[[1]]
        parity = np.sign(terms(-ray) * terms(ray))[0]
        contour = replace(self.contour, coefficients=parity * self.contour.coefficients.conj())
        return FittedContour(contour, parity * self.errors.conj(), parity * self.unknown, -self.lit)

    def widened(self, fraction: float) -> "FittedContour":
        """With a further relative error of |k|."""
        return replace(
            self, errors=np.vstack([self.errors, 2 * fraction * self.contour.coefficients])
        )

    @cached_property
    def wavenumber_errors(self) -> tuple[float, float]:
        """Those of the real and the imaginary part of the contour's mean wavenumber."""
        k = self.contour.wavenumber
        moved = [
            replace(self.contour, coefficients=self.contour.coefficients + rules.NEGLIGIBLE * e)
            for e in self.errors
        ]
        changes = (np.array([each.wavenumber for each in moved]) - k) / rules.NEGLIGIBLE
        if not self.contour.is_ellipse:
            changes = k * self.errors @ self.contour.stretch(self.contour.outline).mean(axis=0)
        return float(np.linalg.norm(changes.real)), float(np.linalg.norm(changes.imag))

    def law(self, omega: float) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """μ and the drift, each with its error. The drift is 0 if opposite waves show none."""
        contour, d = self.contour, self.contour.dimension
        errors = np.linalg.norm(np.vstack([self.errors, self.unknown]).real, axis=0)
        mu = omega**2 * contour.matrix, omega**2 * to_matrix(errors[: _linear(d).start], d)
        if contour.family is Family.SHIFTED:
            return mu, (omega * contour.shift.real, omega * errors[_linear(d)])
        return mu, (np.full(d, np.nan if self.is_one_sided else 0.0), np.full(d, np.nan))

    @cached_property
    def is_one_sided(self) -> bool:
        """Whether some axis lacks opposite waves. A drift can then pass for another μ or a loss."""
        cosines = (self.lit @ self.lit.T).min(axis=1, initial=0)
        opposed = self.lit[cosines < rules.NOTABLE**2 - 1]
        return bool(np.linalg.eigvalsh(opposed.T @ opposed)[0] <= rules.NOTABLE * len(opposed))

    def waves(self) -> tuple[PlaneWave, ...]:
        """Samples of the parts that the waves lit, and whose length is known."""
        contour = self.contour
        lengths = radii(terms(self.lit), contour.coefficients, contour.dimension)
        k = (lengths[:, None] * self.lit)[lengths.real < contour.listed_reach]
        changes = contour.stretch(k) @ np.vstack([self.errors, self.unknown]).T
        errors, lengths = np.linalg.norm(changes.real, axis=1), np.linalg.norm(k, axis=1)
        # The best first, and none close to a better one.
        waves, spacing = (
            list[PlaneWave](),
            2 * np.pi * LISTED / OUTLINE * (contour.dimension - 1) ** 2,
        )
        is_free = errors < rules.LARGEST_ERROR / 2
        for n in np.argsort(errors):
            if is_free[n]:
                waves.append(PlaneWave(k[n].real, k[n].imag, float(errors[n] * lengths[n])))
                is_free &= np.linalg.norm((k - k[n]).real, axis=1) > spacing * lengths.min() / 2
        return tuple(sorted(waves, key=lambda wave: np.arctan2(*wave.wavevector[1::-1])))
