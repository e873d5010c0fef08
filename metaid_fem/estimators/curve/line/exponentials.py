"""Fit complex wavenumbers by variable projection and Gauss–Newton steps.

For given wavenumbers the amplitudes follow from linear least squares, so only the wavenumbers are
iterated. If the record was cut off, a bin also holds the frequencies ω (1 + ε) around its own:

    U_b(x) = Σ_j Σ_m c_jm W_b(ε_m) exp(i (k_j + s_j ε_m) x),      s_j = ω dk_j/dω,

where W_b is the spectrum of taper b. A small ridge keeps these many amplitudes at the size of the
field. The parameters have the axes (wave, order): k alone, or k and s.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy import linalg

from ....core.arrays import Array
from .. import rules
from ..modes import squares, variance_excess

MOST_STEPS = 12
# The residual next to a wave is measured on this many polynomials, as its envelopes.
ENVELOPES = 4


@dataclass(frozen=True, eq=False)
class Piece:
    """Lines with the same places `x`, which count from their middle.

    `values` (taper and place, line) were multiplied by the places' `weights`. `kernel` is W with the
    axes (taper, offset), at the `offsets` ε. The lines come from the stretches of a strip that have
    the indices `places`.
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


class _Amplitudes:
    """The least-squares amplitudes of given waves on one piece, and the `residual`."""

    def __init__(self, piece: Piece, waves: Array, ridge: float) -> None:
        self.piece, self.count = piece, len(waves)
        k = waves @ piece.offsets ** np.arange(waves.shape[1])[:, None]
        exponent = 1j * piece.x[:, None, None] * k
        shapes = np.exp(exponent - np.maximum(exponent[0].real, exponent[-1].real))
        shapes *= piece.weights[:, None, None]
        shapes /= np.sqrt(squares(shapes))
        self.basis = (piece.kernel[:, None, None] * shapes).reshape(len(piece.values), k.size)
        adjoint = self.basis.conj().T
        gram = adjoint @ self.basis
        self.inverse, self.adjoint = np.linalg.inv(gram + ridge * np.eye(k.size)), adjoint
        self.amplitudes = self.inverse @ (adjoint @ piece.values)
        self.residual = piece.values - self.basis @ self.amplitudes
        self.freedom = len(piece.values) - k.size + ridge * self.inverse.trace().real

    def fields(self, order: int = 0) -> Array:
        """Each wave's part of the fit, weighted by ε to this power: (sample, line, wave)."""
        offsets = self.piece.offsets
        amplitudes = self.amplitudes.reshape(self.count, len(offsets), -1)
        basis = self.basis.reshape(len(self.basis), self.count, -1).swapaxes(0, 1)
        return (basis @ (amplitudes * offsets[:, None] ** order)).transpose(1, 2, 0)

    def changes(self, orders: range) -> Array:
        """The derivatives of the fit by the parameters: (sample, line, wave and order)."""
        x = np.tile(self.piece.x, len(self.piece.kernel))[:, None, None]
        parts = np.stack([1j * x * self.fields(order) for order in orders], axis=-1)
        return parts.reshape(*self.residual.shape, -1)

    def unexplained(self, values: Array) -> Array:
        """The part of (sample, ...) that other amplitudes cannot mimic."""
        flat = values.reshape(len(values), -1)
        return (flat - self.basis @ (self.inverse @ (self.adjoint @ flat))).reshape(values.shape)


class Exponentials:
    """`waves` on `pieces`, with their best amplitudes. `level` is the residual's variance."""

    def __init__(self, pieces: list[Piece], waves: Array, noise: float = 0.0) -> None:
        self.pieces, self.waves = pieces, waves
        lines = sum(piece.values.shape[1] for piece in pieces)
        self.total = float(sum(squares(piece.values).sum() for piece in pieces))
        ridge = max(noise * lines * len(pieces[0].kernel) / self.total, 1e-10)
        self.parts = [_Amplitudes(piece, waves, ridge) for piece in pieces]
        self.left = np.concatenate([squares(part.residual) for part in self.parts]) + 1e-30
        self.freedom = sum(part.freedom * part.residual.shape[1] for part in self.parts)
        self.level = float(self.left.sum() / max(self.freedom - waves.size, 1))
        self.length = max(piece.length for piece in pieces)

    @property
    def k(self) -> Array:
        return self.waves[:, 0]

    def refined(self) -> "Exponentials":
        fit = self
        for _ in range(MOST_STEPS):
            information, scores = fit._normal_equations(self.waves.shape[1])
            score = scores.sum(axis=0)
            step = fit._inverse(information.sum(axis=0)) @ score
            is_last = abs(score.conj() @ step) < rules.NOTABLE * fit.level
            step = step.reshape(self.waves.shape)
            # The linear model holds for about two radians across the line, or across a decay.
            reach = 2 / self.length + abs(fit.k.imag) / 2
            moves = abs(step @ self._scales())
            step = step / np.maximum(moves / reach, 1)[:, None]
            for shrink in 1, 1 / 2**2:
                trial = Exponentials(self.pieces, fit.waves + shrink * step, fit.level)
                if trial.level < fit.level * (1 + 1 / fit.freedom):
                    break
            else:
                return fit
            if is_last or trial.level > fit.level * (1 - rules.NEGLIGIBLE / 2):
                return trial
            fit = trial
        return fit

    def energies(self) -> Array:
        return np.sum([squares(part.fields()).sum(axis=0) for part in self.parts], axis=0)

    def covariance(self) -> tuple[Array, Array]:
        """That of the real or the imaginary parts of the parameters, and each wave's colour.

        The colour is the factor by which a wave's variance exceeds that in white noise: because the
        residual is larger next to it, or because the lines disagree.
        """
        count, order = self.waves.shape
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
            changes = part.changes(range(orders))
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
            shapes = part.unexplained(part.fields()[..., None] * envelopes[:, None, None])
            tests.append(shapes.reshape(part.residual.size, len(self.waves), -1))
        residual = np.concatenate([part.residual.ravel() for part in self.parts])
        colours, rest = [], self.freedom - self.waves.size - ENVELOPES
        for shapes in np.concatenate(tests).swapaxes(0, 1):
            near = squares(linalg.qr(shapes, mode="economic")[0].conj().T @ residual)
            far = max(self.left.sum() - near, 1e-30) / max(rest, 1)
            is_coloured = variance_excess(near / ENVELOPES / far, 2 * ENVELOPES, 2 * rest) > 1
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
        return abs(step[:, 0]) * bends
