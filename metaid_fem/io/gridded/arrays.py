"""A wavefield that a Python caller hands over."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...core.errors import DataError, InputError
from ...data.field import AXES, Field


def as_record(
    u: ArrayLike, dt: float, dx: float | Sequence[float], *, axes: str | None = None
) -> Field:
    """Masked values become NaN. Nothing else is copied."""
    if isinstance(u, np.ma.MaskedArray) and np.ma.is_masked(u):
        u = np.where(u.mask, np.float32(np.nan), u.data)
    try:
        values = np.asarray(u)
        step, spacings = float(dt), np.array(dx, dtype=float, ndmin=1).ravel().tolist()
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Give u as one array, dt as a number and dx as one or more numbers ({error})."
        ) from None
    if not 2 <= values.ndim <= 4:
        raise DataError(f"u has shape {values.shape}. Give time and one to three space axes.")
    names = AXES[: values.ndim]
    axes = names if axes is None else axes
    if sorted(axes) != sorted(names):
        raise InputError(
            f"axes={axes!r} does not fit the shape {values.shape}. Give the letters {names!r} in "
            "the order of the array's axes."
        )
    if len(spacings) not in (1, values.ndim - 1):
        raise InputError(
            f"dx holds {len(spacings)} spacings. Give one, or one for each of {names[1:]!r}."
        )
    values = values.transpose([axes.index(name) for name in names])
    return Field(values, step, tuple(spacings * ((values.ndim - 1) // len(spacings))))
