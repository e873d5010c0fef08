"""The ways to give a coefficient μ(x, t) or ρ(x, t), and their values at points.

Values have shape (1, N) for a scalar and (d*, N) for a matrix; N is 1 where they are uniform.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.checks import point, positive
from ..core.errors import MediumError
from ..core.symmetric import to_entries, to_matrix

Profile: TypeAlias = ArrayLike | Callable[[Array], Any] | Mapping[int, ArrayLike]
Factor: TypeAlias = float | Callable[[float], float]


class Separable:
    """A medium μ(x, t) = Σ_q θ_q(t) μ_q(x), which needs no assembly in the time loop.

    Parameters
    ----------
    *terms : pairs (θ, μ_q)
        θ is a number or a function of t. μ_q is a number, a d × d matrix, a function of points x
        of shape (d, N), or a dictionary by cell tag. Only the sum has to be positive definite.
    time_period : float, optional
        The time after which the medium repeats. `homogenize` and `bands` need it, and check it.

    Examples
    --------
    >>> import numpy as np
    >>> import metaid_fem as mf
    >>> mu = mf.Separable((1, 2), (np.sin, 0.5), time_period=2 * np.pi)  # 2 + 0.5 sin t
    >>> mf.homogenize(mf.Space.box(8), mu).round(3)
    array([[2.]])
    """

    def __init__(self, *terms: tuple[Factor, Profile], time_period: float | None = None) -> None:
        if not terms or not all(isinstance(t, tuple | list) and len(t) == 2 for t in terms):
            raise MediumError(
                "Separable takes one or more pairs (factor in time, profile in space), as in "
                "Separable((1, lambda x: 2 + np.sin(x[0])), (np.sin, 0.1))."
            )
        self.terms = terms
        self.time_period = None if time_period is None else positive("time_period", time_period)


Coefficient: TypeAlias = (
    ArrayLike | Callable[[Array, float], Any] | Mapping[int, ArrayLike] | Separable
)


def as_separable(coefficient: Coefficient) -> Separable | None:
    """The coefficient as a sum of separable terms, or None for a general function."""
    if isinstance(coefficient, Separable):
        return coefficient
    return None if callable(coefficient) else Separable((1.0, coefficient))


def varies(coefficient: Coefficient) -> bool:
    """Whether it may change in time, as any plain function may."""
    separable = as_separable(coefficient)
    return separable is None or any(callable(factor) for factor, _ in separable.terms)


def factors_at(name: str, separable: Separable, t: float) -> Array:
    try:
        with np.errstate(all="ignore"):
            raw = [factor(t) if callable(factor) else factor for factor, _ in separable.terms]
        factors = np.array([_real(value).item() for value in raw])
    except Exception as error:
        raise MediumError(
            f"A factor in time of {name} failed at t = {t:.6g} with {error!r}. "
            "It must take a time and return one real number."
        ) from error
    if not np.isfinite(factors).all():
        raise MediumError(f"{name} is not finite at t = {t:.6g}. Correct its factor in time.")
    return factors


def profile_values(name: str, profile: Profile, x: Array, tags: Array | None) -> Array:
    if isinstance(profile, Mapping):
        return _by_tag(name, profile, x, tags)
    return _evaluate(name, (lambda: profile(x)) if callable(profile) else (lambda: profile), x)


def values_at(name: str, coefficient: Any, x: Array, t: float, tags: Array | None) -> Array:
    separable = as_separable(coefficient)
    if separable is None:
        return _evaluate(f"{name} at t = {t:.6g}", lambda: coefficient(x, t), x)
    profiles = [profile_values(name, profile, x, tags) for _, profile in separable.terms]
    return combine(factors_at(name, separable, t), profiles, len(x))


def combine(factors: Iterable[float], profiles: list[Array], dimension: int) -> Array:
    if any(len(values) > 1 for values in profiles):
        profiles = [as_entries(values, dimension) for values in profiles]
    return sum((f * values for f, values in zip(factors, profiles, strict=True)), np.zeros(1))


def as_entries(values: Array, dimension: int) -> Array:
    """Values of shape (d*, N), whether they are those of a scalar or of a matrix."""
    return values if len(values) > 1 else to_entries(np.eye(dimension))[:, None] * values


def eigenvalue_range(values: Array, dimension: int) -> tuple[Array, Array]:
    """The least and the largest eigenvalue at each point."""
    if len(values) == 1:
        return values[0], values[0]
    if dimension == 2:
        middle, radius = (
            (values[0] + values[2]) / 2,
            np.hypot((values[0] - values[2]) / 2, values[1]),
        )
        return middle - radius, middle + radius
    eigenvalues = np.linalg.eigvalsh(np.moveaxis(to_matrix(values, dimension), -1, 0))
    return eigenvalues[:, 0], eigenvalues[:, -1]


def require_positive(name: str, values: Array, x: Array, t: float) -> float:
    """Return the largest eigenvalue, having checked that the least is above zero."""
    least, largest = eigenvalue_range(values, len(x))
    if x.size and least.min() <= 0:
        raise MediumError(
            f"{name} is not positive definite at x = {point(x[:, least.argmin()])}, t = {t:.6g}: "
            f"its least eigenvalue is {least.min():.6g}. Keep it above zero at all places and "
            "times."
        )
    return float(largest.max(initial=0.0))


def require_not_negative(name: str, values: Array, x: Array, t: float) -> float:
    """Return the largest of a scalar's values. A sum of terms may miss zero by rounding."""
    if x.size and values.min() < -1e-12 * np.abs(values).max():
        raise MediumError(
            f"{name} is negative at x = {point(x[:, values.argmin()])}, t = {t:.6g}, where it "
            "would amplify the wave. Keep the damping at or above zero."
        )
    return float(values.max(initial=0.0))


def require_scalar(name: str, values: Array) -> Array:
    if len(values) > 1:
        raise MediumError(f"{name} is a matrix. Give one number at each point.")
    return values


def _real(value: Any) -> Array:
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"values of type {array.dtype} are not real numbers")
    return array.astype(float, copy=False)


def _evaluate(name: str, call: Callable[[], Any], x: Array) -> Array:
    dimension, count = x.shape
    try:
        with np.errstate(all="ignore"):
            values = _shaped(call(), dimension, count)
    except MediumError as error:
        raise MediumError(f"{name}: {error}") from None
    except Exception as error:
        raise MediumError(
            f"{name} could not be evaluated: {error!r}. For points x of shape ({dimension}, N), "
            f"give a number or real values of shape (N,), ({dimension}, {dimension}) or "
            f"({dimension}, {dimension}, N). A plain function takes (x, t), a separable profile x."
        ) from error
    if not count:
        return values[0] if len(values) == 1 else to_entries(values)
    if not np.isfinite(values).all():
        where = np.isfinite(values).all(axis=(0, 1)).argmin()
        raise MediumError(f"{name} is not finite at x = {point(x[:, where])}. Correct it there.")
    if len(values) == 1:
        return values[0]
    skew = np.abs(values - values.transpose(1, 0, 2)).max(axis=(0, 1))
    if skew.max() > 1e-12 * np.abs(values).max():
        raise MediumError(
            f"{name} is not symmetric at x = {point(x[:, skew.argmax()])}. Give μ_ij = μ_ji."
        )
    return to_entries(values)


def _shaped(raw: Any, dimension: int, count: int) -> Array:
    """Shape (1, 1, N) or (d, d, N). Rows written as lists may mix numbers and arrays."""
    if isinstance(raw, list | tuple) and all(isinstance(row, list | tuple) for row in raw):
        if [len(row) for row in raw] != [dimension] * dimension:
            raise ValueError(f"the matrix is not {dimension} × {dimension}")
        entries = np.broadcast_arrays(*(_real(entry).ravel() for row in raw for entry in row))
        raw = np.reshape(entries, (dimension, dimension, entries[0].size))
    values = _real(raw)
    square = (dimension, dimension)
    if values.shape in ((), (1,), (count,), (1, count)):
        return values.reshape(1, 1, values.size)
    if values.shape in (square, (*square, 1), (*square, count)):
        return values.reshape(*square, values.size // dimension**2)
    if values.shape == (count, *square):
        return np.moveaxis(values, 0, -1)
    raise ValueError(f"the shape is {values.shape} for N = {count}")


def _by_tag(name: str, table: Mapping[int, ArrayLike], x: Array, tags: Array | None) -> Array:
    if tags is None:
        raise MediumError(
            f"{name} is given by cell tag, and the mesh has no cell tags. Use a mesh with "
            "physical groups, or give a function of x."
        )
    if missing := sorted(set(np.unique(tags).tolist()) - set(table)):
        raise MediumError(
            f"{name} has no value for cell tag {missing[0]}, only for {list(table)}. Add one."
        )
    masks = [(tags == tag).astype(float) for tag in table]
    parts = [profile_values(f"{name} of tag {tag}", table[tag], x, None) for tag in table]
    return combine(masks, parts, len(x))  # type: ignore[arg-type]
