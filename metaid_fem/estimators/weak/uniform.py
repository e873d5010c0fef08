"""Does the medium change across the record, or from one field to the next?

If μ is larger by the factor 1 + g s, the residual holds g s u_tt. For s = sin 2π(n − centre)/length
along one axis, the spectrum of s u_tt is a difference of neighbouring bins, so no further transform
is needed.
"""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Array
from ...core.errors import Notice
from ...data.field import AXES
from .bins import Bins, neighbours
from .regression import Iterate, Problem

# A change is named if it is this large, and explains this share of the squared misfit. One that
# exceeds μ itself is no change of the medium.
CHANGE = 0.03
EXPLAINS = 0.4


def unevenness(fit: Iterate, rival: float) -> Notice | None:
    """The change of the medium that explains most of the residual, and more than `rival`."""
    problem = fit.problem
    root = np.sqrt(problem.gain) / fit.scale

    def real(columns: Array) -> Array:
        return np.concatenate([columns.real * root, columns.imag * root], axis=-1).T

    law = real(problem.columns[:-1])
    law /= np.maximum(np.linalg.norm(law, axis=0), 1e-300)

    def beyond_law(column: Array) -> Array:
        return real(column) - law @ np.linalg.lstsq(law, real(column), rcond=1e-8)[0]

    residual = beyond_law(fit.residual)
    noise = root**2 * fit.variance * problem.noise
    excess = residual @ residual - noise.sum()
    chance = 3 * np.sqrt(problem.redundancy @ noise**2)
    if not (excess > chance and fit.identifiability.known.any()):
        return None
    found = []
    for where, shaped in _patterns(problem):
        column = beyond_law(shaped)
        change = column @ residual / (column @ column or 1.0)
        found.append((min(change * (column @ residual) / excess, 1.0), abs(change), where))
    explained, change, where = max(found)
    message = (
        f"The medium seems to change {where}, by roughly {change:.0%} in mu, or a source acts "
        "inside the window. Identify the uniform parts one by one."
    )
    named = explained > max(EXPLAINS, rival) and CHANGE < change < 1
    return Notice("not-uniform", message) if named else None


def _patterns(problem: Problem) -> Iterator[tuple[str, Array]]:
    """The spectra of s u_tt for shapes s that span about 1 from their lowest to their highest."""
    for axis, name in enumerate(AXES[: problem.law.dimension + 1]):
        where = f"along {name}" if axis else "in time"
        yield where, problem.join([_times_sine(bins, axis) for bins in problem.fields])
    if len(problem.fields) > 1:
        for number in range(len(problem.fields)):
            where = f"between field {number + 1} and the rest"
            yield where, problem.columns[-1] * (problem.owner == number)


def _times_sine(bins: Bins, axis: int) -> Array:
    axes, acceleration = bins.transform.axes, bins.columns[-1]
    below, above = neighbours(np.array(bins.index), [a.length for a in axes], axis)
    phase = np.exp(1j * np.pi * (axes[axis].count - 1) / axes[axis].length)
    product = np.zeros(len(acceleration), complex)
    product[above] += acceleration[below] / phase
    product[below] -= acceleration[above] * phase
    return product / 4j
