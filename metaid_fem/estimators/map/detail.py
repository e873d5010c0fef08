"""One map from the levels: finer detail is kept where it stands above its noise.

From the finest level to the coarsest, the map m so far is compared with the next level m_l:

    m ← m_l + g · (m − m_l),

where the shrinkage factor g rises from 0 to 1 as the local mean of (m − m_l)² outgrows its
variance. This is the block thresholding of wavelet denoising. The noise realisations are scaled by
√g, as detail that is shrunk to g leaves g times its variance in doubt.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...core.arrays import Array
from ...signal.filters import along_last_axes, gaussian_means
from .layout import WAVELENGTH
from .levels import Level
from .sampling import TOLERANCE
from .splines import Basis

# The coarsest level has knots a wavelength apart, or further until its error is below this.
TARGET = 0.015
# A level with larger errors than this is no longer linear in the noise, and is not used.
HOPELESS = 0.1
# Noise passes for detail with this chance. A local mean has about this many values along an axis.
CHANCE, VALUES = 1e-3, 2.5
# The width of that mean, in cells, and the fraction of the threshold at which detail vouches.
WINDOW, VOUCHING = 0.45, 0.4
# Places vote with their taper, and a mean with less weight than this is weakened.
QUORUM = 0.3
# Detail below this length, in 1/k, is microstructure if it has this many times the power of the
# next coarser detail. That of an edge is about the same at all levels.
TEXTURE, GROWTH = 0.28 * WAVELENGTH, 10.0


@dataclass(frozen=True, eq=False)
class Blend:
    """An entry on the map's grid. `shrinkages[l]` weighs all that is finer than level l."""

    values: Array
    variance: Array
    shrinkages: list[Array]


def useful(levels: Sequence[Level], places: Sequence[Array], known: Array, excess: float) -> range:
    """The levels that take part. The noise has `excess` times the simulated variance."""
    some = tuple(slice(None, None, max(len(axis) // 24, 1)) for axis in places)
    known, first, last = known[:, *some], 0, 0
    for number, level in enumerate(levels if known.any() else ()):
        basis = Basis(level.knots, [axis[part] for axis, part in zip(places, some, strict=True)])
        size = np.maximum(np.abs(basis.evaluate(level.coefficients)).max(axis=0), 1e-9)
        errors = (np.sqrt(excess * _variance(basis.evaluate(level.errors))) / size)[known]
        if np.median(errors) <= TARGET and level.spacing >= 0.8 * WAVELENGTH:
            first = number
        if np.quantile(errors, 0.25) <= HOPELESS:
            last = number
    return range(first, max(first, last) + 1)


def blend(
    levels: Sequence[Level],
    used: range,
    places: Sequence[Array],
    entry: int,
    votes: Array,
    excess: float,
    in_space: bool,
) -> Blend:
    levels = levels[: used.stop]
    bases = [Basis(level.knots, places) for level in levels]
    maps = [b.evaluate(level.coefficients[entry]) for b, level in zip(bases, levels, strict=True)]
    values, errors = maps[-1], bases[-1].evaluate(levels[-1].errors[:, entry])
    shrinkages: list[Array] = []
    for number in reversed(used[:-1]):
        coarse, coarse_errors = (
            maps[number],
            bases[number].evaluate(levels[number].errors[:, entry]),
        )
        errors -= coarse_errors
        mean = _local_mean(places, WINDOW * levels[number].knots.spacings, votes)
        ratio = mean((values - coarse) ** 2 / (excess * _variance(errors)))
        if in_space and levels[number + 1].spacing < TEXTURE and votes.any():
            ratio /= max(np.median(ratio[votes > 0]), 1.0)
        shrinkage = _shrinkage(ratio, len(places))
        if number:
            # An edge has detail at all levels, so one level's detail vouches for the next.
            step = (coarse - maps[number - 1]) ** 2
            vouched = _shrinkage(
                mean(step / (excess * _variance(coarse_errors))) / VOUCHING, len(places)
            )
            shrinkage = np.maximum(shrinkage, vouched * (1 - 1 / np.maximum(ratio, 1)))
            if levels[number].spacing < TEXTURE:
                growth = mean((values - coarse) ** 2) / np.maximum(
                    mean((coarse - maps[max(number - 2, 0)]) ** 2), 1e-30
                )
                shrinkage *= np.clip(2 - growth / GROWTH, 0, 1)
        values = coarse + shrinkage * (values - coarse)
        errors *= np.sqrt(shrinkage)
        errors += coarse_errors
        shrinkages.insert(0, shrinkage)
    return Blend(values, _variance(errors), shrinkages)


def blended(by_level: Sequence[Array | float], shrinkages: Sequence[Array]) -> Array:
    """Any quantity of the levels, mixed as the map is."""
    mixed = np.asarray(by_level[-1])
    for coarse, shrinkage in zip(by_level[-2::-1], shrinkages[::-1], strict=True):
        mixed = coarse + shrinkage * (mixed - coarse)
    return mixed


def _shrinkage(ratio: Array, axes: int) -> Array:
    """0 up to the ratio that noise reaches by CHANCE, and 1 from twice that."""
    threshold = float(special.chdtri(VALUES**axes, CHANCE)) / VALUES**axes
    return np.clip(2 - 2 * threshold / np.maximum(ratio, 1e-9), 0, 1)


def _local_mean(places: Sequence[Array], widths: Array, votes: Array) -> Callable[[Array], Array]:
    means = [gaussian_means(axis, axis, width) for axis, width in zip(places, widths, strict=True)]
    cover = np.maximum(along_last_axes(votes, means), QUORUM)
    return lambda values: along_last_axes(np.where(votes > 0, votes * values, 0), means) / cover


def _variance(errors: Array) -> Array:
    return np.einsum("p...,p...->...", errors, errors) / len(errors) + (TOLERANCE / 4) ** 2
