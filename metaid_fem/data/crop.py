"""Cut a block of samples out of a field."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from .field import AXES, Field
from .points import PointField, Record

_RANGE = re.compile(r"([tfxyzp])=([+-]?\d{1,18})?:([+-]?\d{1,18})?(?::(\d{1,18})?)?")
_EXAMPLE = "Give ranges of sample indices, such as t=10:200,x=4:"


def parse_crop(text: str) -> dict[str, slice]:
    """Read "t=10:200,x=4:": sample indices by Python's slice rules, with an optional step."""
    crop = {}
    for part in filter(None, "".join(text.lower().split()).split(",")):
        match = _RANGE.fullmatch(part)
        if not match:
            raise InputError(f"The crop {part!r} is not AXIS=START:STOP[:STEP]. {_EXAMPLE}")
        name, *limits = match.groups()
        if name in crop:
            raise InputError(f"The crop names {name} twice. Give one range for each axis.")
        crop[name] = slice(*(limit and int(limit) for limit in limits))
    return crop


def as_crop(crop: str | Mapping[str, slice] | None) -> Mapping[str, slice]:
    """From the argument of a public function."""
    crop = parse_crop(crop) if isinstance(crop, str) else crop or {}
    if not isinstance(crop, Mapping):
        raise InputError(f"The crop {crop!r} is neither text nor a dict of slices. {_EXAMPLE}")
    for name, part in crop.items():
        try:
            part.indices(1)
        except (AttributeError, TypeError, ValueError):
            raise InputError(
                f"The crop of {name} is not a slice of whole numbers with a positive step. "
                f"{_EXAMPLE}"
            ) from None
    return crop


def crop_field(field: Record, crop: str | Mapping[str, slice] | None) -> Any:
    """The cropped record, of the same class. Nothing is read or copied."""
    if not (crop := as_crop(crop)):
        return field
    space = AXES[1 : field.dimension + 1] if isinstance(field, Field) else "p"
    names = ["t" if field.frequencies is None else "f", *space]
    if unknown := [name for name in crop if name not in names]:
        raise InputError(f"The field has no axis {unknown[0]!r} to crop. Use {', '.join(names)}.")
    first, *kept = (
        _kept(name, crop.get(name, slice(None)), count)
        for name, count in zip(names, field.values.shape, strict=True)
    )
    start = field.start + field.dt * first.start
    field = replace(
        field,
        values=_Block(field.values, (first, *kept)),
        dt=field.dt * first.step,
        frequencies=None if field.frequencies is None else field.frequencies[first],
    )
    if isinstance(field, PointField):
        return replace(field, points=field.points[kept[0]], start=start)
    axes = list(zip(field.origin[1:] or (0.0,) * len(kept), field.dx, kept, strict=True))
    return replace(
        field,
        dx=tuple(spacing * part.step for _, spacing, part in axes),
        origin=(start, *(origin + spacing * part.start for origin, spacing, part in axes)),
        mask=None if field.mask is None else field.mask[np.ix_(*kept)],
    )


def _kept(name: str, part: slice, count: int) -> range:
    kept = range(*part.indices(count))
    if kept.step < 0 or not kept:
        raise InputError(
            f"The crop of {name} keeps none of its {count} samples, or runs backwards. {_EXAMPLE}"
        )
    return kept


@dataclass(frozen=True, eq=False)
class _Block:
    """Part of an array that gives its snapshots by slices, as `Field.values` does."""

    whole: Any
    kept: tuple[range, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.kept))

    @property
    def dtype(self) -> np.dtype:
        return self.whole.dtype

    def __getitem__(self, snapshots: slice) -> Array:
        times = self.kept[0][snapshots]
        space = (slice(part.start, part.stop, part.step) for part in self.kept[1:])
        return self.whole[times.start : times.stop][(slice(None, None, times.step), *space)]
