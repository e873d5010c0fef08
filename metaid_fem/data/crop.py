"""Cut a block of samples out of a field."""

import re
from collections.abc import Mapping
from dataclasses import replace

from ..core.arrays import Array
from ..core.errors import InputError
from .field import AXES, Frequencies, Grid, LazySamples, Points, Times, Wavefield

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


def crop_field(field: Wavefield, crop: str | Mapping[str, slice] | None) -> Wavefield:
    """Nothing is read or copied."""
    if not (crop := as_crop(crop)):
        return field
    space = AXES[1 : field.dimension + 1] if field.is_grid else "p"
    names = ["t" if field.frequencies is None else "f", *space]
    if unknown := [name for name in crop if name not in names]:
        raise InputError(f"The field has no axis {unknown[0]!r} to crop. Use {', '.join(names)}.")
    first, *kept = (
        _kept(name, crop.get(name, slice(None)), count)
        for name, count in zip(names, field.values.shape, strict=True)
    )
    stored, block = field.values, tuple(slice(part.start, part.stop, part.step) for part in kept)

    def compute(start: int, stop: int) -> Array:
        rows = first[start:stop]
        return stored[rows.start : rows.stop][(slice(None, None, rows.step), *block)]

    values = LazySamples((len(first), *map(len, kept)), stored.dtype, compute)
    if field.frequencies is None:
        field = replace(
            field, axis=Times(field.dt * first.step, field.start + field.dt * first.start)
        )
    else:
        field = replace(field, axis=Frequencies(field.frequencies[first]))
    if not field.is_grid:
        return replace(field, values=values, geometry=Points(field.points[block], field.left_out))
    axes = list(zip(field.origin[1:], field.dx, kept, strict=True))
    grid = Grid(
        tuple(spacing * part.step for _, spacing, part in axes),
        tuple(origin + spacing * part.start for origin, spacing, part in axes),
    )
    mask = None if field.mask is None else field.mask[block]
    return replace(field, values=values, geometry=grid, mask=mask)


def _kept(name: str, part: slice, count: int) -> range:
    kept = range(*part.indices(count))
    if kept.step < 0 or not kept:
        raise InputError(
            f"The crop of {name} keeps none of its {count} samples, or runs backwards. {_EXAMPLE}"
        )
    return kept
