"""Parts of space that are left out, such as the surroundings of a source."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError

_ENTRY = re.compile(r"([xyzr])=([^:]*)(?::([^:]*))?")
_FORMS = (
    "Give a centre and a radius, as in x=30,y=32,r=5, or ranges, as in x=10:20,y=:4. "
    "They are coordinates, not sample indices."
)


@dataclass(frozen=True)
class Ball:
    """The points within `radius` of `centre`. Axes at which that is None, or ends, do not count."""

    centre: tuple[float | None, ...]
    radius: float

    def contains(self, points: Array) -> Array:
        """`points` has the coordinates along its last axis."""
        gaps = (points[..., axis] - at for axis, at in enumerate(self.centre) if at is not None)
        return np.asarray(sum(gap**2 for gap in gaps) <= self.radius**2 * (1 + 1e-9))

    @property
    def dimension(self) -> int:
        return len(self.centre)

    def __str__(self) -> str:
        named = zip("xyz", self.centre, strict=False)
        return "".join(f"{a}={at:.6g}," for a, at in named if at is not None) + (
            f"r={self.radius:.6g}"
        )


@dataclass(frozen=True)
class Slab:
    """The points between `lower` and `upper` along each axis. None is no limit."""

    lower: tuple[float | None, ...]
    upper: tuple[float | None, ...]

    def contains(self, points: Array) -> Array:
        inside = np.ones(points.shape[:-1], dtype=bool)
        for axis, (low, high) in enumerate(zip(self.lower, self.upper, strict=True)):
            # A limit that names a sample's coordinate takes in that sample, however it is rounded.
            slack = 1e-9 * np.abs(points[..., axis]).max(initial=0.0)
            inside &= low is None or points[..., axis] >= low - slack
            inside &= high is None or points[..., axis] <= high + slack
        return inside

    @property
    def dimension(self) -> int:
        return len(self.lower)

    def __str__(self) -> str:
        return ",".join(
            f"{axis}=" + ":".join("" if end is None else f"{end:.6g}" for end in ends)
            for axis, *ends in zip("xyz", self.lower, self.upper, strict=False)
            if ends != [None, None]
        )


Region = Ball | Slab


def to_json(region: Region) -> dict[str, Any]:
    return asdict(region)


def from_json(entries: Mapping[str, Any]) -> Region:
    if "radius" in entries:
        return Ball(tuple(entries["centre"]), float(entries["radius"]))
    return Slab(tuple(entries["lower"]), tuple(entries["upper"]))


def covered(regions: Iterable[Region], points: Array) -> Array:
    """Whether each point lies in any of the regions."""
    inside = np.zeros(points.shape[:-1], dtype=bool)
    for region in regions:
        if region.dimension > points.shape[-1]:
            axes = ", ".join("xyz"[: points.shape[-1]])
            raise InputError(f"The region {region} names an axis that the field lacks. Use {axes}.")
        inside |= region.contains(points)
    return inside


def parse_exclude(text: str) -> Region:
    """Read "x=30,y=32,r=5" or "x=10:20,y=:4", as `str(region)` writes them."""
    try:
        matches = [_ENTRY.fullmatch(part) for part in "".join(text.lower().split()).split(",")]
        entries = {m[1]: (m[2], m[3]) for m in matches if m}
        axes = "xyz"[: max("xyz".index(name) for name in entries.keys() - {"r"}) + 1]
        is_ball = "r" in entries
        if len(entries) == len(matches) and all(
            (b is None) == is_ball for _, b in entries.values()
        ):
            return _ball(entries, axes) if is_ball else _slab(entries, axes)
    except (AttributeError, ValueError):
        pass
    raise InputError(f"The region {text!r} is not usable. {_FORMS}")


def _ball(entries: Mapping[str, Any], axes: str) -> Ball:
    if not (radius := _finite(entries["r"][0])) >= 0:
        raise ValueError
    return Ball(tuple(_finite(entries[a][0]) if a in entries else None for a in axes), radius)


def _slab(entries: Mapping[str, Any], axes: str) -> Slab:
    ends = [[_finite(end) if end else None for end in entries.get(a, ("", ""))] for a in axes]
    if any(None not in pair and pair != sorted(pair) for pair in ends):  # type: ignore[type-var]
        raise ValueError
    return Slab(*zip(*ends, strict=True))


def _finite(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError
    return value
