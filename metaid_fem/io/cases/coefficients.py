"""From formulas to the library's coefficients: a `Separable` where possible, else a function."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.errors import MediumError
from ...media.catalogue import NUDGE
from ...media.coefficient import Coefficient, Separable
from ...media.formula import ONE, ZERO, Formula, apply
from ...media.separation import MOST_TERMS, Terms, separate
from .section import require_axes

# A scalar is a matrix with one entry.
Matrix = list[list[Formula]]
# How far the terms of a sum may exceed it. Beyond that, cancellation costs the solver's accuracy.
CANCELLATION = 1e3


@dataclass(frozen=True)
class Frame:
    """The box and the time span in which a coefficient will be used."""

    lower: Array
    upper: Array
    duration: float

    def samples(self) -> tuple[Array, Array]:
        """Points and times that are the same on all ranks, with the corners among them."""
        low, high = np.append(self.lower, 0.0), np.append(self.upper, self.duration)
        corners = np.indices([2] * len(low)).reshape(len(low), -1).T
        places = np.vstack([corners, np.random.default_rng(0).random((500, len(low)))])
        samples = (low + places * (high - low)).T
        return samples[:-1], samples[-1]


def coefficient_of(name: str, matrices: Mapping[int | None, Matrix], frame: Frame) -> Coefficient:
    """`matrices` holds one matrix under the key None, or one for each cell tag."""
    if None in matrices:
        terms = _separate_matrix(matrices[None], frame)
        if terms is None:
            return _function(matrices[None], frame)
        return Separable(*((_factor(f), _profile(matrix, frame)) for f, matrix in terms.items()))
    by_factor: dict[Formula, dict[Any, Any]] = {}
    for tag, matrix in matrices.items():
        terms = _separate_matrix(matrix, frame)
        if terms is None:
            raise MediumError(
                f"{name} of tag {tag} mixes space and time. Values by tag must be sums of "
                "products f(t) * g(x, y, z), so write it as one, or do without tags."
            )
        for factor, part in terms.items():
            by_factor.setdefault(factor, dict.fromkeys(matrices, 0.0))[tag] = _profile(part, frame)
    return Separable(*((_factor(factor), table) for factor, table in by_factor.items()))


def depends_on_time(matrix: Matrix) -> bool:
    return any("t" in formula.variables for row in matrix for formula in row)


def require_fit(name: str, matrix: Matrix, dimension: int) -> None:
    require_size(name, len(matrix), dimension)
    for row in matrix:
        for formula in row:
            require_axes(name, formula, dimension)


def require_size(name: str, size: int, dimension: int) -> None:
    if size not in (1, dimension):
        raise MediumError(
            f"{name} is {size} × {size}, and the mesh is {dimension}D. Give a matrix of that size."
        )


def _separate_matrix(matrix: Matrix, frame: Frame) -> dict[Formula, Matrix] | None:
    """The matrix in space that goes with each factor in time."""
    by_factor: dict[Formula, Matrix] = {}
    for i, row in enumerate(matrix):
        for j, formula in enumerate(row):
            terms = separate(formula)
            if terms is None or not _is_accurate(formula, terms, frame):
                return None
            # Each term must be symmetric, which mirror entries written differently may not be.
            if "t" in formula.variables and formula != matrix[j][i]:
                return None
            for factor, profile in terms:
                part = by_factor.setdefault(factor, [[ZERO] * len(row) for _ in row])
                part[i][j] = apply("+", part[i][j], profile)
    return by_factor if len(by_factor) <= MOST_TERMS else None


def _is_accurate(formula: Formula, terms: Terms, frame: Frame) -> bool:
    """exp(x − t) splits on paper, but far from the origin its factors overflow."""
    if "t" not in formula.variables or formula.variables == {"t"}:
        return True
    x, t = frame.samples()
    exact = formula(x, t)
    with np.errstate(all="ignore"):
        parts = np.broadcast_arrays(t, *(factor(x, t) * profile(x, t) for factor, profile in terms))
        sizes = np.abs(parts[1:]).sum(axis=0)[np.isfinite(exact)]
    return bool(np.all(sizes <= CANCELLATION * np.abs(exact[np.isfinite(exact)]).max(initial=0)))


def _factor(formula: Formula) -> float | Callable[[float], float]:
    return 1.0 if formula == ONE else lambda t: float(formula(t=t))


def _profile(matrix: Matrix, frame: Frame) -> Any:
    function = _function(matrix, frame)
    if any(formula.variables for row in matrix for formula in row):
        return lambda x: function(x, 0.0)
    return function(frame.lower[:, None], 0.0)


def _function(matrix: Matrix, frame: Frame) -> Callable[[Array, float], Any]:
    jumps = any(formula.jumps for row in matrix for formula in row)
    nudge = NUDGE[: len(frame.lower)] * (frame.upper - frame.lower)[:, None]

    def function(x: Array, t: float) -> Any:
        x = x + nudge if jumps else x
        values = [[formula(x, t) for formula in row] for row in matrix]
        return values[0][0] if len(matrix) == 1 else values

    return function
