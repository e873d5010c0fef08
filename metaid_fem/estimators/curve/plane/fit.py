"""Refine the contours of one frequency by Gauss–Newton steps, and give their errors."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from ....core.arrays import Array
from .. import rules
from ..contour import LISTED, OUTLINE, Contour, Family, FittedContour, directions
from ..modes import variance_excess
from .likelihood import REALISATIONS, Evidence, Mixture, Projection
from .patches import Patches

MOST_STEPS = 24
# At first a patch may fit badly because it alone shows what is wrong with the guess.
TRUSTING_STEPS = 6
# A patch whose residual is this many times the usual one holds a source or a defect.
OUTLIER = 5
# The fit spreads one plane wave over a fan of directions, which seems to fix the contour's tilt
# there. That false information is up to this many times the root of the true one.
FAN = 0.4
# The relative error of |k| that stands for no knowledge.
UNKNOWN = 0.4


@dataclass(frozen=True, eq=False)
class Component:
    """A contour of a fit, with its `fraction` of the power.

    `colour` is the noise beside it over the mean noise, or 1 if the two agree. `contrast` is its
    power over that noise, for each of its modes.
    """

    fitted: FittedContour
    fraction: float
    colour: float
    contrast: float


@dataclass(frozen=True, eq=False)
class MixtureFit:
    """`noise` is the geometric mean of σ², and `outliers` are the centres of patches left out."""

    mixture: Mixture
    components: list[Component]
    log_ratio: float
    patches: int
    noise: float
    unexplained: float
    background: float
    outliers: Array

    @property
    def strongest(self) -> Component:
        return max(self.components, key=lambda component: component.fraction)

    @property
    def is_coloured(self) -> bool:
        return any(component.colour > 1 for component in self.components)

    @property
    def is_poor(self) -> bool:
        """Whether the residual is so far from white that another model could halve it."""
        return any(component.colour > 1 / rules.IMPROVEMENT for component in self.components)

    def lit_like(self, wider: "MixtureFit") -> "MixtureFit":
        """With the waves' directions from a fit on wider patches, which blur them less."""
        pairs = zip(self.components, wider.components, strict=True)
        components = [replace(a, fitted=replace(a.fitted, lit=b.fitted.lit)) for a, b in pairs]
        return replace(self, components=components)


def refine(patches: list[Patches], mixture: Mixture) -> MixtureFit | None:
    """The best fit near `mixture`, or None if the steps do not settle."""
    previous, pace, trusting = np.zeros(1), 1.0, True
    for number in range(MOST_STEPS):
        projections = [Projection(part, mixture) for part in patches]
        whole = Evidence.of(projections)
        trusting = trusting and number < TRUSTING_STEPS
        evidence = whole.take(inliers := _inliers(whole) | trusting)
        inverse, unknown = _inverse(evidence, mixture)
        if not all(inverse[block, block].any() for block in mixture.blocks):
            return None
        score = evidence.score.sum(axis=0)
        step = inverse @ score
        # The step is within a fraction of the error, which may grow as the steps go on.
        settled = abs(score.conj() @ step) < (1 + number) / TRUSTING_STEPS or abs(step).max() < 1e-9
        slopes = np.concatenate(
            [
                c.stretch(directions(c.dimension, LISTED) * abs(c.wavenumber)) @ c.changes @ step[b]
                for c, b in zip(mixture.contours, mixture.blocks, strict=True)
            ]
        )
        pace = (
            pace / 2 if np.sum(previous * slopes.conj()).real < 0 else min(1.0, np.sqrt(2) * pace)
        )
        moved, previous = _moved(mixture, step * (1 if settled else pace), patches), slopes
        if any(len(contour.outline) < 2 * len(contour.coefficients) for contour in moved.contours):
            return None
        if settled and trusting and not _inliers(whole).all():
            trusting = False
        elif settled:
            # Leaving out a patch that the waves explain all but a hundredth of is no news.
            poor = whole.level * whole.freedom > rules.NOTABLE**2 * whole.total
            variance = np.concatenate([part.score_variance() for part in projections])[inliers]
            return _concluded(
                mixture, moved, evidence, variance, inverse, unknown, whole.centres[~inliers & poor]
            )
        mixture = moved
    return None


def departure(patches: list[Patches], mixture: Mixture) -> float:
    """By what fraction one step would change the first contour, in the root mean square."""
    evidence = Evidence.of([Projection(part, mixture) for part in patches])
    evidence = evidence.take(_inliers(evidence))
    step = _inverse(evidence, mixture)[0] @ evidence.score.sum(axis=0)
    return float(np.linalg.norm(step[mixture.blocks[0]].real))


def _inliers(evidence: Evidence) -> Array:
    unexplained = evidence.level * evidence.freedom / evidence.total
    is_loud = evidence.level > OUTLIER * np.median(evidence.level)
    return ~(is_loud & (unexplained > min(rules.NOTABLE, OUTLIER * np.median(unexplained))))


def _inverse(evidence: Evidence, mixture: Mixture) -> tuple[Array, list[Array]]:
    """The inverse Hessian on the changes that the waves test, and each contour's other changes."""
    information, chance = (a.sum(axis=0).real for a in (evidence.information, evidence.chance))
    known, unknown = [], []
    for number, block in enumerate(mixture.blocks):
        size, told, noise = (
            block.stop - block.start,
            information[block, block],
            chance[block, block],
        )
        floor = 1e-12 * (np.trace(noise) + np.trace(told))
        ratios, vectors = linalg.eigh(told, noise + floor * np.eye(size))
        by_chance = 1 + 2 * rules.SIGNIFICANT * np.sqrt(size / evidence.modes[:, number].sum())
        most = abs(ratios[-1])
        false = 2 * np.sqrt(size) + FAN * np.sqrt(most) + rules.NEGLIGIBLE * rules.NOTABLE * most
        is_known = ratios > max(by_chance, min(FAN * most, false))
        # The others are the changes that leave what is known alone. A step has no part in them.
        untested = linalg.orth(vectors[:, ~is_known]) if not is_known.all() else vectors[:, :0]
        known.append(linalg.null_space(untested.T) if untested.size else np.eye(size))
        unknown.append(untested)
    basis = linalg.block_diag(*known)
    hessian = basis.T @ (evidence.information - evidence.chance).sum(axis=0) @ basis
    return basis @ np.linalg.solve(hessian, basis.T), unknown


def _moved(mixture: Mixture, step: Array, patches: list[Patches]) -> Mixture:
    """A step may turn the phase at the edge of a patch by about a radian."""
    contours, half = [], np.max([abs(part.shape.local).max(axis=0) for part in patches], axis=0)
    for contour, block in zip(mixture.contours, mixture.blocks, strict=True):
        change, k = contour.changes @ step[block], contour.outline.real
        turn = abs(contour.stretch(k) @ change) * np.maximum(
            np.linalg.norm(k * half, axis=1), np.pi
        )
        coefficients = contour.coefficients + change / max(1, turn.max())
        contours.append(replace(contour, coefficients=coefficients))
    return replace(mixture, contours=contours)


def _concluded(
    mixture: Mixture,
    moved: Mixture,
    evidence: Evidence,
    variance: Array,
    inverse: Array,
    unknown: list[Array],
    outliers: Array,
) -> MixtureFit:
    """`moved` is `mixture` after the last step."""
    # Weights from estimated variances scatter, as in Student's distribution.
    widened = variance * (1 + 2 / evidence.freedom)[:, None, None]
    covariance = (inverse @ widened.sum(axis=0) @ inverse).real / 2
    votes, components = evidence.score @ inverse.T, []
    for number, (contour, block) in enumerate(zip(mixture.contours, mixture.blocks, strict=True)):
        weights = np.trace(evidence.information[:, block, block], axis1=1, axis2=2).real + 1e-100
        weights /= weights.sum()
        effective, modes = 1 / (weights @ weights), evidence.modes[:, number]
        colour = variance_excess(
            weights @ evidence.colour[:, number],
            effective * modes.mean(),
            REALISATIONS * modes.mean(),
        )
        values, vectors = np.linalg.eigh(covariance[block, block])
        kept = values > 1e-12 * values[-1]
        axes, errors = vectors[:, kept] * np.sqrt(values[kept]), []
        white = np.trace(inverse[block, block]).real / 2 / (values.sum() or 1.0)
        for part, unit in ((np.real, 1), (np.imag, 1j)):
            spread = part(votes[:, block] - np.outer(weights, votes[:, block].sum(axis=0)))
            scatter = _scatter(spread @ vectors[:, kept] / np.sqrt(values[kept]), effective)
            errors.append(unit * np.sqrt(max(1, colour * white, scatter)) * axes.T)
        fitted = FittedContour(
            moved.contours[number],
            np.vstack(errors) @ contour.changes.T,
            # Lobes that are too fine for the patches are small, and unlit parts are not listed.
            (rules.SAME_SPEED if contour.family is Family.LOBED else UNKNOWN)
            * unknown[number].T
            @ contour.changes.T,
            _lit(contour, evidence.brightness[:, number].sum(axis=0)),
        )
        contrast = weights @ (evidence.energy[:, number] / evidence.level / modes) / colour
        fraction = evidence.energy[:, number].sum() / evidence.total.sum()
        components.append(Component(fitted, float(fraction), colour, float(contrast)))
    noise = np.exp(np.average(np.log(evidence.level), weights=evidence.total))
    unexplained = evidence.level @ evidence.freedom / evidence.total.sum()
    background = 1 / (1 + evidence.total.sum() / (evidence.background.sum() + 1e-100))
    log_ratio, count = evidence.log_ratio.sum(), len(evidence.level)
    return MixtureFit(moved, components, log_ratio, count, noise, unexplained, background, outliers)


def _lit(contour: Contour, brightness: Array) -> Array:
    listed = directions(contour.dimension, OUTLINE)
    return listed[brightness > 2 * rules.NOTABLE**2 * brightness.max()]


def _scatter(votes: Array, patches: float) -> float:
    """How much more the patches disagree than their errors allow. `votes` are in those errors."""
    if patches < np.sqrt(2) or not votes.size:
        return 1.0
    ratio = (votes**2).sum(axis=0).mean() * patches / (patches - 1)
    return variance_excess(ratio, (patches - 1) * votes.shape[1])
