"""Boundary conditions, and the ways to say where each one holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from ..core.checks import one_of, positive
from ..core.errors import InputError
from .coefficient import Coefficient, Factor, Separable

KINDS = ("periodic", "dirichlet", "neumann", "absorbing")


@dataclass(frozen=True)
class Boundary:
    """A boundary condition that needs more than its name.

    Parameters
    ----------
    kind : str
        "dirichlet" for a driven wall, or "absorbing" for a layer. The other kinds that `Space`
        lists take no further argument.
    signal : callable, optional
        u on a driven wall, as a function of t.
    displacement : callable or Separable, optional
        u on a driven wall, as a function from points of shape (d, N) and t to N values.
    width : float, optional
        That of a damping layer before an absorbing wall, in the mesh's unit of length. The layer
        lies inside the mesh, and should be two wavelengths wide.

    Examples
    --------
    >>> import metaid_fem as mf
    >>> inlet = mf.Boundary("dirichlet", signal=mf.media.tone_burst(10, 5))
    >>> outlet = mf.Boundary("absorbing", width=0.2)
    >>> strip = mf.Space.box(200, boundary=[(inlet, outlet)])
    >>> print(inlet, "and", outlet)
    driven and absorbing layer of width 0.2
    """

    kind: str
    signal: Factor | None = None
    displacement: Coefficient | None = None
    width: float | None = None

    def __post_init__(self) -> None:
        one_of("boundary", self.kind, (*KINDS, "window"))
        owners = {"signal": "dirichlet", "displacement": "dirichlet", "width": "absorbing"}
        for key, owner in owners.items():
            if getattr(self, key) is not None and self.kind != owner:
                raise InputError(
                    f"A {self.kind} boundary has no {key}. Remove it, or make the kind {owner}."
                )
        if self.signal is not None and self.displacement is not None:
            raise InputError("The boundary has both signal and displacement. Remove one of them.")
        if self.width is not None:
            positive("width", self.width)

    @property
    def drive(self) -> Coefficient | None:
        """u on a driven boundary."""
        return self.displacement if self.signal is None else Separable((self.signal, 1.0))

    def __str__(self) -> str:
        if self.width is not None:
            return f"absorbing layer of width {self.width:.6g}"
        return self.kind if self.drive is None else "driven"


@dataclass(frozen=True)
class Side:
    """The lower (`end` 0) or the upper (`end` 1) face of the bounding box across an axis."""

    axis: int
    end: int

    def __str__(self) -> str:
        return f"the {('lower', 'upper')[self.end]} side of {'xyz'[self.axis]}"


@dataclass(frozen=True)
class FacetGroup:
    """A physical group of facets."""

    name: str
    tag: int

    def __str__(self) -> str:
        return f"the group {self.name}"


# None is the whole boundary.
Part: TypeAlias = Side | FacetGroup | None
Conditions: TypeAlias = str | Boundary | Sequence[Any] | Mapping[Any, Any]


def by_part(
    conditions: Conditions, dimension: int, groups: Mapping[str, int]
) -> dict[Part, Boundary]:
    """From one condition, a list by axis, or a table by group and axis. What is left is free.

    `groups` holds the tag of each group of facets, under its name and under its number.
    """
    axes = "xyz"[:dimension]
    if isinstance(conditions, list | tuple):
        if len(conditions) != dimension:
            raise InputError(
                f"boundary has {len(conditions)} entries, and the mesh is {dimension}D. Give one "
                "for each axis. Two different ends of an axis are a pair within that list, as in "
                '[["dirichlet", "absorbing"]].'
            )
        conditions, groups = dict(zip(axes, conditions, strict=True)), {}
    if not isinstance(conditions, Mapping):
        return {None: _condition(conditions)}
    parts: dict[Part, Boundary] = {}
    for key, value in conditions.items():
        if str(key) in groups:
            parts[FacetGroup(str(key), groups[str(key)])] = _condition(value)
        elif key in tuple(axes):
            parts |= _ends(axes.index(key), value)
        else:
            known = f"Its groups of facets are {', '.join(groups)}" if groups else "It has none"
            raise InputError(
                f"boundary: the mesh has no group of facets {key!r}. {known}. Name a group or an "
                f"axis ({', '.join(axes)}), with a pair [lower, upper] for two different ends."
            )
    return parts


def summary(parts: Mapping[Part, Boundary], periodic_axes: int, dimension: int) -> str:
    """One word for the estimators: a wall that absorbs or is driven makes the mesh a window."""
    kinds = {condition.kind for condition in parts.values()}
    if kinds & {"absorbing", "window"} or any(c.drive is not None for c in parts.values()):
        return "window"
    if periodic_axes == dimension and kinds <= {"periodic", "neumann"}:
        return "periodic"
    if None not in parts and sum(isinstance(part, Side) for part in parts) < 2 * dimension:
        kinds.add("neumann")
    return kinds.pop() if len(kinds) == 1 else "mixed"


def on_sides(conditions: Conditions, dimension: int) -> Conditions:
    """For a box: one condition is that of its sides, and not that of its voids."""
    return [conditions] * dimension if isinstance(conditions, str | Boundary) else conditions


def _ends(axis: int, value: Any) -> dict[Part, Boundary]:
    name = "xyz"[axis]
    pair = value if isinstance(value, list | tuple) else [value, value]
    if len(pair) != 2:
        raise InputError(f"The boundary of {name} has {len(pair)} entries. Give [lower, upper].")
    lower, upper = map(_condition, pair)
    if (lower.kind == "periodic") != (upper.kind == "periodic"):
        raise InputError(f"Only one end of {name} is periodic. Make both so, or neither.")
    return {Side(axis, 0): lower, Side(axis, 1): upper}


def _condition(value: Any) -> Boundary:
    return value if isinstance(value, Boundary) else Boundary(value)
