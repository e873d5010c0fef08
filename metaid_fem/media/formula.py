"""Formulas in x, y, z and t as trees of NumPy operations."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from .signals import ricker_at, tone_burst_at

VARIABLES = ("x", "y", "z", "t")
LARGEST, DEEPEST = 5000, 150

_SMOOTH = "sin cos tan sinh cosh tanh exp log log10 sqrt abs".split()  # noqa: SIM905
# Each name has its operation and the number of its arguments.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{name: (getattr(np, name), 1) for name in (*_SMOOTH, "floor", "ceil", "sign")},
    **{f"a{name}": (getattr(np, f"arc{name}"), 1) for name in ("sin", "cos", "tan")},
    "atan2": (np.arctan2, 2),
    "hypot": (np.hypot, 2),
    "mod": (np.mod, 2),
    "min": (np.minimum, 2),
    "max": (np.maximum, 2),
    "where": (np.where, 3),
    "ricker": (ricker_at, 2),
    "tone_burst": (tone_burst_at, 3),
}
_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "**": np.power}
_COMPARISONS = {"<": np.less, "<=": np.less_equal, "==": np.equal, "!=": np.not_equal}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: operation for name, (operation, _) in FUNCTIONS.items()},
    **_COMPARISONS,
    **_ARITHMETIC,
}
_JUMPING = {*_COMPARISONS, "floor", "ceil", "sign", "mod", "where"}


class TooLongError(InputError):
    """A formula has grown past the bounds that keep its evaluation quick."""


@dataclass(frozen=True)
class Formula:
    """`head` is a number, the name of a variable, or an operation on `parts`."""

    head: float | str
    parts: tuple["Formula", ...] = ()
    variables: frozenset[str] = field(default=frozenset(), compare=False)
    size: int = field(default=1, compare=False)
    depth: int = field(default=1, compare=False)
    jumps: bool = field(default=False, compare=False)

    def __call__(self, x: Array | None = None, t: Any = None) -> Any:
        """The value at points x of shape (d, N) and time t. Give those that it depends on."""
        if not isinstance(self.head, str):
            return self.head
        if self.parts:
            return _operate(self.head, [part(x, t) for part in self.parts])
        return t if self.head == "t" else np.asarray(x)[VARIABLES.index(self.head)]


ZERO, ONE = Formula(0.0), Formula(1.0)


def variable(name: str) -> Formula:
    return Formula(name, variables=frozenset({name}))


def apply(operation: str, *parts: Formula) -> Formula:
    """The formula of an operation, with constants folded: a modulation times zero is gone."""
    variables = frozenset[str]().union(*(part.variables for part in parts))
    if not variables:
        return Formula(float(_operate(operation, [part() for part in parts])))
    if operation == "where" and not parts[0].variables:
        return parts[1] if parts[0]() else parts[2]
    if operation == "*" and ZERO in parts:
        return ZERO
    if (neutral := {"*": ONE, "+": ZERO}.get(operation)) in parts:
        return parts[1] if parts[0] == neutral else parts[0]
    size, depth = 1 + sum(part.size for part in parts), 1 + max(part.depth for part in parts)
    if size > LARGEST or depth > DEEPEST:
        raise TooLongError(
            f"with its parameters written out it has more than {LARGEST} parts or {DEEPEST} "
            "levels. Shorten it, or give the medium as a function from Python"
        )
    jumps = operation in _JUMPING or any(part.jumps for part in parts)
    return Formula(operation, parts, variables, size, depth, jumps)


def _operate(operation: str, values: list[Any]) -> Array:
    # All numbers are floats, so that 9**9**9 overflows at once.
    with np.errstate(all="ignore"):
        result = np.asarray(_OPERATIONS[operation](*values), dtype=float)
    if operation in _COMPARISONS or operation == "where":
        # NumPy would take an undefined condition for a decided one.
        for condition in values[: 1 if operation == "where" else 2]:
            if np.isnan(condition).any():
                result = np.where(np.isnan(condition), np.nan, result)
    return result
