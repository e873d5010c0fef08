"""First guesses: the ellipses k·Ak = 1, with A = K⁻², on which a row's spectrum is bright."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...core.symmetric import along, to_entries, to_matrix
from .rows import Row

BRIGHTEST, MOST_KEPT, TRIALS = 256, 6000, 200
# No guess needs to be closer than this, since a patch is only a few wavelengths wide.
CLOSE = 0.03
# The largest ratio of two principal speeds that is tried.
MOST_ANISOTROPIC = 8


@dataclass(frozen=True, eq=False)
class Guess:
    """A real K, and the share of the spectrum's power that lies near its ellipse."""

    wave: Array
    share: float


@dataclass(frozen=True, eq=False)
class _Spots:
    """Wave vectors (count, d), their share of the power, and the spectrum's resolution there."""

    k: Array
    power: Array
    width: Array

    def take(self, which: Array | slice) -> "_Spots":
        return _Spots(self.k[which], self.power[which], self.width[which])

    def offsets(self, entries: Array) -> Array:
        """The distances from ellipses, given by rows of entries of A, in widths."""
        radius = np.sqrt(np.maximum(entries @ along(self.k.T), 1e-12))
        length = np.linalg.norm(self.k, axis=1)
        return length * (1 - 1 / radius) / np.maximum(self.width, CLOSE * length)

    def weights(self, entries: Array) -> Array:
        return self.power * np.exp(-np.minimum(self.offsets(entries) ** 2, 50))


def guesses(row: Row, spectra: list[Array], most: int, isotropic: bool) -> list[Guess]:
    """At most `most` guesses, the strongest first. `spectra` are those of the row's shots."""
    spots, unit = _bright_spots(row, spectra)
    found: list[Guess] = []
    while len(found) < most and len(spots.power):
        entries = _best_ellipse(spots.take(slice(BRIGHTEST)), isotropic)
        offsets = abs(spots.offsets(entries))
        near = offsets <= max(1.5, offsets.min())
        found.append(Guess(unit * root(to_matrix(entries, row.dimension)), spots.power[near].sum()))
        # The side lobes of the window, with a margin.
        lobes = 10 * spots.power[near].max() / (4 * np.maximum(offsets, 1) ** 2 - 1) ** 2
        spots = spots.take(~near & (spots.power > lobes))
    return found


def is_white(row: Row, spectra: list[Array]) -> bool:
    """Whether the spectra vary no more than those of noise. It saves fits on many sensors."""
    for shots, power in zip(row.shots, spectra, strict=True):
        if power.any():
            excess = shots.values.shape[2] * np.var(power / power.mean(), dtype=float) - 1
            if shots.sensors.count < 256 or excess > 6 / np.sqrt(shots.sensors.count):
                return False
    return True


def root(matrix: Array) -> Array:
    """K from A = K⁻², which may be complex."""
    values, vectors = np.linalg.eig(matrix)
    wave = vectors / np.sqrt(values) @ np.linalg.inv(vectors)
    return (wave + wave.T).real / 2 if np.isrealobj(matrix) else (wave + wave.T) / 2


def _bright_spots(row: Row, spectra: list[Array]) -> tuple[_Spots, float]:
    """The spots above the background, the brightest first, and the unit of their wave vectors."""
    unit = 2 * np.pi / row.shots[0].sensors.extent.max()
    parts = []
    for shots, power in zip(row.shots, spectra, strict=True):
        sensors, background = shots.sensors, np.median(power[:: 1 + len(power) // 4096])
        least = background * (1 + 2 / np.sqrt(shots.values.shape[2]))
        bright = np.flatnonzero(power > min(max(least, 1e-7 * power.max()), power.max() / 2))
        if len(bright) > MOST_KEPT:
            bright = bright[np.argpartition(-power[bright], MOST_KEPT)[:MOST_KEPT]]
        bins = 2 * np.pi / sensors.extent / unit
        k = sensors.wave_vectors[sensors.visible[bright]] / unit
        k[~k.any(axis=1), 0] = bins[0] / 8
        width = np.linalg.norm(k * bins, axis=1) / np.linalg.norm(k, axis=1)
        excess = np.maximum(power[bright] - background, 0.1 * power[bright]).astype(float)
        parts.append((k, excess / (power.sum(dtype=float) or 1.0) / len(spectra), width))
    spots = _Spots(*map(np.concatenate, zip(*parts, strict=True)))
    return spots.take(np.argsort(-spots.power)), unit


def _best_ellipse(spots: _Spots, isotropic: bool) -> Array:
    dimension = spots.k.shape[1]
    identity = to_entries(np.eye(dimension))
    circles = np.outer((spots.k[:64] ** 2).sum(axis=1) ** -1.0, identity)
    circle = _polished(spots, circles[spots.weights(circles).sum(axis=1).argmax()], identity[None])
    if isotropic or dimension == 1 or len(spots.power) < 2 * len(identity):
        return circle
    # Ellipses through as many spots as A has entries, which are drawn by their brightness.
    chance = np.sqrt(spots.power) / np.sqrt(spots.power).sum()
    drawn = np.random.default_rng(0).choice(
        len(chance), (TRIALS * dimension, len(identity)), p=chance
    )
    terms = along(spots.k.T).T[drawn]
    gram = terms.swapaxes(1, 2) @ terms
    gram += 1e-9 * np.trace(gram, axis1=1, axis2=2)[:, None, None] * np.eye(len(identity))
    trials = np.linalg.solve(gram, terms.sum(axis=1)[..., None])[..., 0]
    trials = np.concatenate([circle[None], trials[_plausible(trials, dimension)]])
    leaders = trials[np.argsort(-spots.weights(trials).sum(axis=1))[:3]]
    ellipses = np.array([_polished(spots, each, np.eye(len(identity))) for each in leaders])
    scores = spots.weights(ellipses).sum(axis=1)
    # An ellipse has more freedom, and must earn it.
    return (
        ellipses[scores.argmax()] if scores.max() > 1.08 * spots.weights(circle).sum() else circle
    )


def _plausible(entries: Array, dimension: int) -> Array:
    values = np.linalg.eigvalsh(np.moveaxis(to_matrix(entries.T, dimension), -1, 0))
    return values[:, 0] * MOST_ANISOTROPIC**2 > abs(values[:, -1])


def _polished(spots: _Spots, entries: Array, freedom: Array) -> Array:
    """Move an ellipse to the middle of the spots near it, along the rows of `freedom`."""
    terms = along(spots.k.T).T
    for _ in range(4):
        square, weights = np.maximum(terms @ entries, 1e-12), spots.weights(entries)
        slopes = terms @ freedom.T / square[:, None]
        gram = slopes.T * weights @ slopes
        gram += 1e-3 * np.trace(gram) * np.eye(len(gram))
        misses = np.clip(2 * (1 - np.sqrt(square)), -0.5, 0.5)
        moved = entries + np.linalg.solve(gram, slopes.T @ (weights * misses)) @ freedom
        if not _plausible(moved[None], spots.k.shape[1])[0]:
            break
        entries = moved
    return entries
