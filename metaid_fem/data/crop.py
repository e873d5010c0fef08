"""Cut a block of samples out of a field."""

import re
from collections.abc import Mapping
from dataclasses import replace

from ..core.arrays import Array
from ..core.errors import InputError
from .field import AXES, Grid, LazySamples, Times, Wavefield

Crop = str | Mapping[str, slice] | None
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


def as_crop(crop: Crop) -> Mapping[str, slice]:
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


def crop_field(field: Wavefield, crop: Mapping[str, slice]) -> Wavefield:
    """Keep these stretches of a time record on a grid. Nothing is read or copied."""
    stored, steps = field.values, (field.dt, *field.dx)
    times, *space = kept = [
        range(count)[crop.get(name, slice(None))]
        for name, count in zip(AXES, stored.shape, strict=False)
    ]
    block = tuple(slice(part.start, part.stop) for part in space)

    def compute(start: int, stop: int) -> Array:
        return stored[times.start + start : times.start + stop][:, *block]

    start, *corner = (
        origin + step * part.start
        for origin, step, part in zip(field.origin, steps, kept, strict=True)
    )
    return replace(
        field,
        values=LazySamples(tuple(map(len, kept)), stored.dtype, compute),
        axis=Times(field.dt, start),
        geometry=Grid(field.dx, tuple(corner)),
        mask=None if field.mask is None else field.mask[block],
    )
