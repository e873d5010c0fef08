"""Refine the waves of one frequency by Newton's method, and give their errors."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, special

from ...core.arrays import Array
from .patches import Patches
from .plane import DRAWS, Evidence, Model, Projection
from .search import root

MOST_STEPS, TRUSTING_STEPS = 30, 6
# A step may turn the phase at the edge of a patch by this many radians.
LARGEST_TURN = 0.9
# A wave whose phase turns by less than this on any patch is a uniform field, and is held fixed.
LEAST_TURN = 0.3
# The standard deviation that stands for no knowledge of δ.
UNKNOWN = 3.0


@dataclass(frozen=True, eq=False)
class Wave:
    """A fitted K. Its errors are those of δ in A = K⁻¹ (1 + δ) K⁻¹.

    Each of the matrices `errors` is an independent error of δ, of one standard deviation: real
    for the speed and imaginary for the loss. `unknown` are those that no wave's direction tests.
    `energy` is the mean of |U|² for this wave. `colour` is the noise beside it over the mean
    noise, or 1 if the two agree, and `contrast` is its power over that noise, for each mode.
    """

    matrix: Array
    errors: Array
    unknown: Array
    energy: float
    colour: float
    contrast: float

    @property
    def wavenumber(self) -> complex:
        return wavenumber(self.matrix)

    def log_errors(self) -> Array:
        """The independent errors of log k, for the geometric mean k of the principal values."""
        return -np.trace(self.errors, axis1=1, axis2=2) / (2 * len(self.matrix))


@dataclass(frozen=True, eq=False)
class Fit:
    """`noise` is the geometric mean of σ², and `spoilt` holds the centres of patches left out."""

    model: Model
    waves: list[Wave]
    gain: float
    columns: int
    noise: float
    unexplained: float
    spoilt: Array


def wavenumber(wave: Array) -> complex:
    return complex(np.exp(np.log(np.linalg.eigvals(wave) + 0j).mean()))


def refine(patches: list[Patches], model: Model) -> Fit | None:
    """The best fit near `model`, or None if the steps do not settle."""
    previous, pace, trusting = 0.0, 1.0, True
    for number in range(MOST_STEPS):
        whole = Evidence.joined([Projection(each, model).evidence() for each in patches])
        # At first a column may fit badly because it alone shows what is wrong with the guess.
        sound = _sound(whole) | (trusting := trusting and number < TRUSTING_STEPS)
        evidence = whole.take(sound)
        turns = [max(abs(p.shape.local @ K).max() for p in patches) for K in model.waves]
        known, unknown = _directions(evidence, np.array(turns) > LEAST_TURN)
        if not known.size:
            return None
        hessian = known.T @ (evidence.information - evidence.chance).sum(axis=0) @ known
        inverse = known @ np.linalg.solve(hessian, known.T)
        score = evidence.score.sum(axis=0)
        step = inverse @ score
        settled = 2 * abs(score.conj() @ step) < 0.3 * (1 + number // 8) or abs(step).max() < 1e-9
        if number < 5:
            rounding = _towards_isotropy(model, step, unknown)
            step, settled = step + rounding, settled and abs(rounding).max() < 0.03
        pace = pace / 2 if np.sum(previous * step.conj()).real < 0 else min(1.0, 1.5 * pace)
        model, previous = _moved(model, step * (1 if settled else pace), turns), step
        if settled and trusting and not _sound(whole).all():
            trusting = False
        elif settled:
            return _concluded(model, evidence, inverse, unknown, whole.centres[~sound])
    return None


def significant(ratio: float, freedom: float, below: float = 1e6) -> float:
    """A ratio of variances with these real degrees of freedom, or 1 if chance explains it."""
    return ratio if freedom > 0.5 and ratio > special.fdtri(freedom, below, 0.995) else 1.0


def _sound(evidence: Evidence) -> Array:
    """The columns to keep. One that fits far worse than most holds a source or a defect."""
    unexplained = evidence.level * evidence.freedom / evidence.total
    loud = evidence.level > 5 * np.median(evidence.level)
    return ~(loud & (unexplained > min(0.1, 5 * np.median(unexplained))))


def _directions(evidence: Evidence, free: Array) -> tuple[Array, Array]:
    """The changes δ, as columns, about which the waves tell more than noise would, and the rest."""
    size = evidence.score.shape[1] // len(free)
    information, chance = (a.sum(axis=0).real for a in (evidence.information, evidence.chance))
    known, unknown = [], []
    for number, is_free in enumerate(free):
        own = slice(number * size, (number + 1) * size)
        floor = 1e-12 * (np.trace(chance[own, own]) + np.trace(information[own, own]))
        ratios, vectors = linalg.eigh(
            information[own, own], chance[own, own] + floor * np.eye(size)
        )
        vectors /= np.linalg.norm(vectors, axis=0)
        by_chance = 1.6 + 5 * np.sqrt(size / evidence.modes[:, number].sum())
        # The fit spreads one plane wave over a fan of directions, which seems to fix the tilt of
        # the ellipse there. That false information grows with the true one.
        most = abs(ratios[-1])
        false = min(most / 4, 2 * size + 0.3 * np.sqrt(most) + 1e-4 * most)
        told = is_free & (ratios > max(by_chance, false))
        known.append(vectors[:, told])
        unknown.append(vectors[:, ~told])
    return linalg.block_diag(*known), linalg.block_diag(*unknown)


def _towards_isotropy(model: Model, step: Array, unknown: Array) -> Array:
    """The change along `unknown` that leaves each wave closest to a circle."""
    size = len(model.changes)
    changes, rounding = model.changes.reshape(size, -1).T, np.zeros_like(step)
    for number, K in enumerate(model.waves):
        own = slice(number * size, (number + 1) * size)
        free = unknown[own][:, unknown[own].any(axis=0)]
        if 0 < free.shape[1] < size:
            circle = (K @ K).ravel() / np.linalg.norm(K) ** 2
            now = np.eye(len(K)).ravel() + changes @ step[own]
            both = np.column_stack([changes @ free, circle])
            rounding[own] = free @ np.linalg.lstsq(both, -now, rcond=1e-3)[0][:-1]
    return rounding


def _moved(model: Model, step: Array, turns: list[float]) -> Model:
    waves = []
    for K, part, turn in zip(model.waves, np.split(step, len(turns)), turns, strict=True):
        change, inverse = np.tensordot(part, model.changes, 1), np.linalg.inv(K)
        change /= max(1, np.linalg.norm(change, 2) / min(0.5, 2 * LARGEST_TURN / turn))
        waves.append(root(inverse @ (np.eye(len(K)) + change) @ inverse))
    return replace(model, waves=waves)


def _concluded(
    model: Model, evidence: Evidence, inverse: Array, unknown: Array, spoilt: Array
) -> Fit:
    size, columns = len(model.changes), len(evidence.level)
    # Weights from estimated variances scatter, as in Student's distribution.
    widened = evidence.variance * (1 + 2 / evidence.freedom)[:, None, None]
    covariance = (inverse @ widened.sum(axis=0) @ inverse).real / 2
    votes = evidence.score @ inverse.T
    waves = []
    for number, K in enumerate(model.waves):
        own = slice(number * size, (number + 1) * size)
        weights = np.trace(evidence.information[:, own, own], axis1=1, axis2=2).real + 1e-100
        weights /= weights.sum()
        effective, modes = 1 / (weights @ weights), evidence.modes[:, number]
        beside = weights @ evidence.beside[:, number]
        colour = significant(
            weights @ evidence.colour[:, number], effective * beside, DRAWS * beside
        )
        values, vectors = np.linalg.eigh(covariance[own, own])
        kept = values > 1e-12 * values[-1]
        axes, errors = vectors[:, kept] * np.sqrt(values[kept]), []
        white = np.trace(inverse[own, own]).real / 2 / (values.sum() or 1.0)
        for part, unit in ((np.real, 1), (np.imag, 1j)):
            own_votes = part(votes[:, own] - np.outer(weights, votes[:, own].sum(axis=0)))
            scatter = _scatter(own_votes @ vectors[:, kept] / np.sqrt(values[kept]), effective)
            errors.append(unit * np.sqrt(max(1, colour * white, scatter)) * axes.T)
        free = unknown[own][:, unknown[own].any(axis=0)]
        power = evidence.energy[:, number] / evidence.level / modes
        waves.append(
            Wave(
                K,
                np.tensordot(np.concatenate(errors), model.changes, 1),
                np.tensordot(UNKNOWN * free.T, model.changes, 1),
                float(evidence.energy[:, number].sum() / evidence.total.sum()),
                colour,
                float(weights @ power / colour),
            )
        )
    noise = np.exp(np.average(np.log(evidence.level), weights=evidence.total))
    unexplained = evidence.level @ evidence.freedom / evidence.total.sum()
    return Fit(model, waves, evidence.gain.sum(), columns, noise, unexplained, spoilt)


def _scatter(votes: Array, columns: float) -> float:
    """How much more the columns disagree than their errors allow. `votes` are in those errors."""
    if columns < 1.5 or not votes.size:
        return 1.0
    ratio = (votes**2).sum(axis=0).mean() * columns / (columns - 1)
    return significant(ratio, (columns - 1) * votes.shape[1])
