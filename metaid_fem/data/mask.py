"""What is left out of a record: missing values, dead channels, and what the user excludes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.errors import DataError, InputError, Notice
from .dead import dead_channels
from .field import Times, Wavefield
from .gaps import mend, stream
from .regions import Region, covered, parse_exclude


@dataclass(frozen=True, eq=False)
class Exclusion:
    """`mask` is True at the points to leave out. `known` are the regions that a recording lists."""

    mask: Any = None
    regions: tuple[Region, ...] = ()
    known: tuple[Region, ...] = ()

    @classmethod
    def of(
        cls, mask: Any, exclude: str | Iterable[str] | None, known: tuple[Region, ...] = ()
    ) -> "Exclusion":
        """From the arguments of a public function."""
        texts = list(exclude) if isinstance(exclude, list | tuple) else [exclude] * bool(exclude)
        return cls(mask, tuple(map(parse_exclude, texts)), known)  # type: ignore[arg-type]

    def at(self, points: Array) -> Array:
        """Which of `points`, with the coordinates along the last axis, are excluded."""
        for region in self.regions:
            if not covered([region], points).any():
                flat = points.reshape(-1, points.shape[-1])
                spans = zip("xyz", flat.min(axis=0), flat.max(axis=0), strict=False)
                raise InputError(
                    f"No point lies in the region {region}. Give coordinates within the field: "
                    f"{', '.join(f'{low:.6g} ≤ {axis} ≤ {high:.6g}' for axis, low, high in spans)}."
                )
        excluded = covered((*self.regions, *self.known), points)
        if self.mask is None:
            return excluded
        mask = np.asarray(self.mask)
        if mask.shape != excluded.shape or mask.dtype.kind not in "biuf":
            raise InputError(
                f"The mask holds {mask.dtype} in the shape {mask.shape}, and the field has "
                f"{excluded.shape} points. Give one value for each point: true to leave it out."
            )
        return excluded | (mask != 0)


def masked(
    record: Wavefield,
    exclusion: Exclusion | None = None,
    tell: Callable[[Notice], Any] = lambda _: None,
) -> Wavefield:
    """The record with its mask. `tell` gets a notice if it had to be cut short or bridged."""
    excluded = (exclusion or Exclusion()).at(record.points)
    if record.mask is not None:
        excluded = excluded | record.mask
    if np.dtype(record.values.dtype).kind not in "iufc" or 0 in record.values.shape:
        return record  # For the estimator to refuse.
    missing, still, infinite = _glance(record, excluded)
    if missing.any() and record.frequencies is None:
        record, missing = _mended(record, excluded, tell)
        still = _glance(record, excluded | missing)[1]
    mask = excluded | missing
    if not (infinite or (still | mask).all()):
        mask |= dead_channels(record, still, mask) if record.is_grid else still
    if mask.all():
        raise DataError(
            "Every point is left out: it is masked, excluded, or lacks values. Check that the mask "
            "is true where points are to be left out, or crop to a time without gaps."
        )
    return record.masked(mask)


def _glance(record: Wavefield, skipped: Array) -> tuple[Array, Array, bool]:
    """The channels that hold a NaN, those that never change, and whether any value is infinite."""
    values, infinite = record.values, False
    missing = np.zeros(skipped.shape, dtype=bool)
    rest = values[0:1][0] if record.frequencies is None else np.zeros(skipped.shape)
    still: Any = np.nonzero((values[-1:][0] == rest) & ~skipped)
    for block in stream(values):
        with np.errstate(all="ignore"):
            if not np.isfinite(block.sum()):
                missing |= np.isnan(block).any(axis=0)
                infinite |= bool((np.isinf(block) & ~skipped).any())
        unmoved = (block[(slice(None), *still)] == rest[still]).all(axis=0)
        still = tuple(index[unmoved] for index in still)
    constant = np.zeros_like(missing)
    constant[still] = True
    return missing & ~skipped, constant, infinite


def _mended(
    record: Wavefield, skipped: Array, tell: Callable[[Notice], Any]
) -> tuple[Wavefield, Array]:
    mended, count = mend(record.values, skipped), record.values.shape[0]
    first, last = mended.kept[0], mended.kept[-1]
    parts = [f"only snapshots {first} to {last} of {count} were used"] * (len(mended.kept) < count)
    parts += [f"{mended.bridged} were filled in from their neighbours in time"] * bool(
        mended.bridged
    )
    if parts:
        tell(Notice("missing-values", f"The field has missing values: {', and '.join(parts)}."))
    times = Times(record.dt, record.start + first * record.dt)
    return replace(record, values=mended.values, axis=times), mended.mask
