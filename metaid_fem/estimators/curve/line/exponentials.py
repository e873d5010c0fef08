"""Fit complex wavenumbers by variable projection and Gauss–Newton steps.

For given wavenumbers the amplitudes follow from linear least squares, so only the wavenumbers are
iterated. If the record was cut off, a bin also holds the frequencies ω (1 + ε) around its own:

    U_b(x) = Σ_j Σ_m c_jm W_b(ε_m) exp(i (k_j + s_j ε_m) x),      s_j = ω dk_j/dω,

where W_b is the spectrum of taper b. A small ridge keeps these many amplitudes at the size of the
field. The parameters have the axes (wave, order): k alone, or k and s.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from ....core.arrays import Array
from .. import rules
from ..modes import squares, variance_excess

MOST_STEPS = 12
# Waves beyond the outermost offsets leak in too, and widen the variance by this factor. It is set
# by the coverage that benchmarks/curve.py measures.
TRUNCATION = 1.5
# The steps end once the last is this small, as a squared multiple of the error.
SETTLED = 0.3
# A step that fails is tried again at this fraction.
SHRINKS = 1, 0.25
# The residual next to a wave is measured on this many polynomials, as its envelopes.
ENVELOPES = 4


@dataclass(frozen=True, eq=False)
class Piece:
    """Lines with the same places `x`, which count from their middle.

    `values` (taper and place, line) were multiplied by the places' `weights`. `kernel` is W, with
    the axes (taper, offset), at the `offsets` ε. The lines come from the stretches of a strip
    that have the indices `places`.
    """

    x: Array
    weights: Array
    values: Array
    places: list[Array]
    kernel: Array = field(default_factory=lambda: np.ones((1, 1)))
    offsets: Array = field(default_factory=lambda: np.zeros(1))

    @property
    def length(self) -> float:
        return float(self.x[-1] - self.x[0]) * len(self.x) / (len(self.x) - 1)

    def stretches(self, values: Array) -> Iterator[tuple[Array, Array]]:
        """The `places` of each stretch, and its part of `values` under the first taper."""
        return zip(self.places, np.hsplit(values[: len(self.x)], len(self.places)), strict=True)


def _wave(x: Array, k: Array) -> Array:
    """exp(ikx) with the axes (place, wave), scaled so that it cannot overflow."""
    exponent = x[:, None] * (1j * k)
    return np.exp(exponent - np.maximum(exponent[0].real, exponent[-1].real))


class _Amplitudes:
    """The least-squares amplitudes of given waves on one piece, and the `residual`.

    The basis is B[(taper, place), (wave, offset)] = W[taper, offset] shapes[place, (wave, offset)].
    It is never formed.
    """

    def __init__(self, piece: Piece, waves: Array, ridge: float) -> None:
        self.piece, self.count = piece, len(waves)
        # The offsets are even, so each one's shape is the last one's times the same factor.
        shapes: Array = np.empty((len(piece.x), self.count, len(piece.offsets)), complex)
        shapes[..., 0] = _wave(piece.x, waves[:, 0] + waves[:, -1] * piece.offsets[0])
        shapes[..., 0] *= piece.weights[:, None]
        if len(piece.offsets) > 1:
            shapes[..., 1:] = _wave(piece.x, waves[:, 1] * np.diff(piece.offsets[:2]))[..., None]
        shapes = shapes.cumprod(axis=2).reshape(len(piece.x), -1)
        self._shapes = shapes * (squares(shapes) + 1e-300) ** -0.5
        self._adjoint = self._shapes.conj().T
        self._kernel = np.tile(piece.kernel, self.count)[..., None]
        gram = self._adjoint @ self._shapes * (self._kernel[..., 0].conj().T @ self._kernel[..., 0])
        gram.flat[:: len(gram) + 1] += ridge
        root = lapack.ztrtri(lapack.zpotrf(gram)[0])[0] if self.count else gram
        self._inverse, self._ridge = root @ root.conj().T, ridge
        self.amplitudes = self._solved(piece.values)
        self.residual = piece.values - self._field(self.amplitudes)
        self.freedom = len(piece.values) - len(gram) + ridge * self._inverse.trace().real
        self.penalty = ridge * squares(self.amplitudes).sum()

    def without_one(self) -> tuple[Array, Array]:
        """If one wave is left out: the residual's energy (wave, line), and the freedom gained.

        The inverse loses a block by its Schur complement, so nothing is fitted anew.
        """
        size, waves = len(self.piece.offsets), np.arange(self.count)
        rows = self._inverse.reshape(self.count, size, -1)
        blocks = np.linalg.inv(rows.reshape(self.count, size, self.count, size)[waves, :, waves])
        removed = self.amplitudes.reshape(self.count, size, -1)
        others = self.amplitudes - rows.conj().swapaxes(1, 2) @ (blocks @ removed)
        cost = (removed.conj() * (blocks @ removed)).real.sum(axis=1)
        penalty = self._ridge * (squares(others.swapaxes(0, 1)) - squares(self.amplitudes))
        gained = size - self._ridge * (rows.conj() * (blocks @ rows)).real.sum(axis=(1, 2))
        return squares(self.residual) + cost - penalty, gained * removed.shape[2]

    def _solved(self, values: Array) -> Array:
        products = self._adjoint @ values.reshape(len(self._kernel), len(self._shapes), -1)
        return self._inverse @ (self._kernel.conj() * products).sum(axis=0)

    def _field(self, amplitudes: Array) -> Array:
        return (self._shapes @ (self._kernel * amplitudes)).reshape(len(self.piece.values), -1)

    def _by_wave(self, shapes: Array, factors: Array) -> Array:
        """Each wave's sum over its offsets with each of `factors`: (sample, line, wave, factor)."""
        (tapers, offsets), lines = self.piece.kernel.shape, self.amplitudes.shape[1]
        weighted = (self._kernel * self.amplitudes).reshape(tapers, self.count, offsets, lines, 1)
        weighted = (weighted * factors.T[:, None]).reshape(
            tapers, self.count, offsets, lines * len(factors)
        )
        sums = shapes.reshape(len(shapes), self.count, offsets).swapaxes(0, 1) @ weighted
        sums = sums.reshape(tapers, self.count, len(shapes), lines, len(factors)).transpose(
            0, 2, 3, 1, 4
        )
        return sums.reshape(len(self.residual), *sums.shape[2:])

    @cached_property
    def fields(self) -> Array:
        """Each wave's part of the fit, with the axes (sample, line, wave)."""
        return self._by_wave(self._shapes, np.ones((1, len(self.piece.offsets))))[..., 0]

    def changes(self, orders: int) -> Array:
        """The derivatives of the fit by the parameters: (sample, line, wave and order)."""
        # The shapes keep their norm, so x counts from the middle of their power.
        x = self.piece.x[:, None] - self.piece.x @ abs(self._shapes) ** 2
        parts = self._by_wave(
            1j * x * self._shapes, self.piece.offsets ** np.arange(orders)[:, None]
        )
        return parts.reshape(*self.residual.shape, -1)

    def unexplained(self, values: Array) -> Array:
        """The part of (sample, ...) that other amplitudes cannot mimic."""
        flat = values.reshape(len(values), -1)
        return (flat - self._field(self._solved(flat))).reshape(values.shape)


class Exponentials:
    """`waves` on `pieces`, with their best amplitudes. `level` is the residual's variance."""

    def __init__(self, pieces: list[Piece], waves: Array, noise: float = 0.0) -> None:
        self.pieces, self.waves, self.noise = pieces, waves, noise
        lines = sum(piece.values.shape[1] for piece in pieces)
        self.total = float(sum(squares(piece.values).sum() for piece in pieces))
        ridge = max(noise * lines * len(pieces[0].kernel) / self.total, 1e-10)
        self.parts = [_Amplitudes(piece, waves, ridge) for piece in pieces]
        self.left = np.concatenate([squares(part.residual) for part in self.parts]) + 1e-30
        self.freedom = sum(part.freedom * part.residual.shape[1] for part in self.parts)
        self.level = float(self.left.sum() / max(self.freedom - waves.size, 1))
        self.cost = self.left.sum() + sum(part.penalty for part in self.parts)
        self.length = max(piece.length for piece in pieces)

    @property
    def k(self) -> Array:
        return self.waves[:, 0]

    def refined(self, steps: int = MOST_STEPS) -> "Exponentials":
        """The nearest minimum. The ridge follows the noise, which shows as the fit improves."""
        fit = self
        for _ in range(steps):
            information, scores = fit._normal_equations(self.waves.shape[1])
            score = scores.sum(axis=0)
            step = fit._inverse(information.sum(axis=0)) @ score
            noise = fit.level if fit.level < fit.noise / 2 else fit.noise
            is_last = abs(score.conj() @ step) < SETTLED * fit.level and noise == fit.noise
            step = step.reshape(self.waves.shape)
            # The linear model holds for about two radians across the line, or across a decay.
            reach = 2 / self.length + abs(fit.k.imag) / 2
            step /= np.maximum(abs(step) @ self._scales() / reach, 1)[:, None]
            for shrink in SHRINKS:
                if (
                    trial := Exponentials(self.pieces, fit.waves + shrink * step, noise)
                ).cost < fit.cost:
                    break
            else:
                return fit
            if is_last:
                return trial
            fit = trial
        return fit

    @cached_property
    def energies(self) -> Array:
        return np.sum([squares(part.fields).sum(axis=0) for part in self.parts], axis=0)

    @cached_property
    def covariance(self) -> tuple[Array, Array]:
        """That of the real or the imaginary parts of the parameters, and each wave's colour.

        The colour is the factor by which a wave's variance exceeds that in white noise: because the
        residual is larger next to it, or because the lines disagree.
        """
        order = self.waves.shape[1]
        information, scores = self._normal_equations(order)
        inverse = self._inverse(information.sum(axis=0))
        levels = self.left * self.level / self.left.mean()
        spread = np.tensordot(levels - self.level, information, 1)
        covariance = (self.level * inverse + inverse @ spread @ inverse) / 2
        variance = covariance.diagonal().real[::order]
        colour = np.maximum(self._beside() * self.level * inverse.diagonal().real[::order], 0)
        colour = np.maximum(colour / (2 * variance), 1)
        weights = np.einsum("lpp->pl", information).real[::order] + 1e-300
        lines = weights.sum(axis=1) ** 2 / (weights**2).sum(axis=1).clip(1e-300)
        scatter = squares(scores @ inverse.T)[::order] / (2 * variance)
        for wave in np.flatnonzero(lines > 2 - rules.NOTABLE):
            ratio = scatter[wave] * lines[wave] / (lines[wave] - 1)
            colour[wave] = max(colour[wave], variance_excess(ratio, 2 * (lines[wave] - 1)))
        factors = np.sqrt(colour).repeat(order)
        covariance = covariance * np.outer(factors, factors)
        if order > 1:
            covariance *= TRUNCATION
            covariance[::order, ::order] += np.diag(self._bias_from_bending() ** 2)
        return covariance, colour

    def _scales(self) -> Array:
        """The typical factor of each order of the parameters."""
        spacing = np.diff(self.pieces[0].offsets[:2]).sum() * 2
        return spacing ** np.arange(self.waves.shape[1])

    def _normal_equations(self, orders: int) -> tuple[Array, Array]:
        """For each line, Jᴴ R J and Jᴴ r, where R removes what the amplitudes can mimic."""
        information, scores = [], []
        for part in self.parts:
            changes = part.changes(orders)
            adjoint = changes.conj().transpose(1, 2, 0)
            information.append(adjoint @ part.unexplained(changes).swapaxes(0, 1))
            scores.append((adjoint @ part.residual.T[..., None])[..., 0])
        return np.concatenate(information), np.concatenate(scores)

    def _inverse(self, information: Array) -> Array:
        """With a weak prior, as a single tone does not tell the slope of its wavenumber."""
        count = len(self.waves)
        powers = np.arange(len(information) // count)
        widest = 2 * np.pi / (self.length * self._scales()[-1] ** powers)
        prior = self.level / np.tile(widest, count) ** 2 * (np.tile(powers, count) + 1e-9)
        return np.linalg.inv(information + np.diag(prior + 1e-12 * abs(information.diagonal())))

    def _beside(self) -> Array:
        """For each wave, the residual at the wavenumbers next to it, over the mean one, or 1."""
        tests = []
        for part in self.parts:
            x = np.tile(part.piece.x, len(part.piece.kernel))
            envelopes = np.polynomial.legendre.legvander(x / abs(x).max(), ENVELOPES + 1)[:, 1:]
            shapes = part.unexplained(part.fields[..., None] * envelopes[:, None, None])
            tests.append(shapes.reshape(part.residual.size, len(self.waves), -1))
        residual = np.concatenate([part.residual.ravel() for part in self.parts])
        colours, rest = [], self.freedom - self.waves.size - ENVELOPES
        for shapes in np.concatenate(tests).swapaxes(0, 1):
            near = squares(linalg.qr(shapes, mode="economic")[0].conj().T @ residual)
            far = max(self.left.sum() - near, 1e-30) / max(rest, 1)
            is_coloured = (
                variance_excess(float(near / ENVELOPES / far), 2 * ENVELOPES, 2 * rest) > 1
            )
            colours.append(near / ENVELOPES / self.level if is_coloured else 1.0)
        return np.array(colours)

    def _bias_from_bending(self) -> Array:
        """How far each k moves if it may bend across the bin, where the data show that it does."""
        orders = self.waves.shape[1] + 1
        information, scores = self._normal_equations(orders)
        inverse = self._inverse(information.sum(axis=0))
        step = (inverse @ scores.sum(axis=0)).reshape(-1, orders)
        variance = self.level * inverse.diagonal().real.reshape(-1, orders)
        bends = abs(step[:, -1]) ** 2 > -np.log(rules.SUGGESTIVE) * variance[:, -1]
        # Where the data cannot show it, k may bend as much as its dispersion suggests.
        dispersion = (
            np.minimum(*(abs(self.waves[:, 1] - slope) for slope in (self.k, 0)))
            * self._scales()[1]
        )
        return np.hypot(abs(step[:, 0]) * bends, dispersion**2 / abs(self.k) / 2)
