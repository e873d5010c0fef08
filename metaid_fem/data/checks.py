"""Refuse values that no estimator can use, by name and position."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.errors import DataError
from ..core.memory import require_memory
from .field import AXES, Wavefield, snapshots

FEWEST_SAMPLES = 8
ROUNDING_SAMPLES = 4096


@dataclass(frozen=True, eq=False)
class Survey:
    """The mean over time of each channel, and the root mean square of what moves about it.

    `step` is what the values were rounded to, by a digitiser or in print, or else zero.
    """

    background: Array
    amplitude: float
    step: float


def check_layout(field: Wavefield, fewest: int = FEWEST_SAMPLES) -> None:
    """The checks that read no sample. A field that is given by frequency may have just one."""
    shape = field.values.shape
    for name, count in list(zip(AXES, shape, strict=False))[field.frequencies is not None :]:
        if count < fewest:
            remedy = "Drop that axis" if count == 1 and name != "t" else "Record or keep more"
            raise DataError(
                f"The record is too short along {name}: it has {count} of the {fewest} samples "
                f"needed. {remedy}."
            )
    require_memory(100 * math.prod(shape[1:]), f"A field of shape {tuple(shape)}", "Crop it.")


def survey(field: Wavefield) -> Survey:
    """Read the field once, and refuse it if it is not finite or is constant."""
    count, first = field.values.shape[0], np.array(field.values[0:1], dtype=float)[0]
    total, power, unit, uniform = np.zeros(first.shape), np.zeros(first.shape), 0.0, True
    samples, stride = [], math.prod(field.values.shape) // ROUNDING_SAMPLES | 1
    exact = np.result_type(field.values.dtype, np.float32)
    for part, stored in snapshots(field, copy=False):
        with np.errstate(invalid="ignore"):
            block = np.subtract(stored, first.astype(exact), order="C")
        if not np.isfinite(largest := float(np.maximum(block.max(), -block.min()))):
            raise _not_finite(field, part.start, stored)
        samples.append(block.ravel()[-part.start * first.size % stride :: stride].astype(float))
        uniform = uniform and not np.ptp(block.reshape(len(block), -1), axis=1).any()
        # Squares are summed in units of the first large change, so that they cannot overflow.
        if largest / 1e10 > unit:
            power, unit = power * (unit / largest) ** 2, largest
        total += block.sum(axis=0)
        block /= unit or 1.0
        power += np.einsum("t...,t...->...", block, block)
    if uniform:
        raise constant_field(moves=bool(unit))
    variance = np.maximum(power / count - (total / count / unit) ** 2, 0.0)
    amplitude = unit * math.sqrt(variance.mean() / (1 - field.left_out))
    return Survey(first + total / count, amplitude, _rounding_step(np.concatenate(samples)))


def constant_field(moves: bool) -> DataError:
    return DataError(
        f"The field is constant in {'space' if moves else 'time'}, so it holds no wave. Check the "
        "variable and its axes."
    )


def _rounding_step(values: Array) -> float:
    """The smallest gap between values, if the other gaps are its multiples."""
    gaps = np.diff(np.sort(values))
    gaps = gaps[gaps > 1e-6 * np.ptp(values)]
    step = float(gaps.min(initial=np.inf))
    return step if len(gaps) >= 8 and np.abs((gaps / step + 0.5) % 1 - 0.5).mean() < 0.02 else 0.0


def _position(field: Wavefield, index: Array) -> str:
    """Sample indices, and the coordinates too where the field has an origin."""
    axes, spacings = list(enumerate(index)), (field.dt, *field.dx)
    text = "index " + ", ".join(f"{AXES[axis]}={i}" for axis, i in axes)
    places = (f"{AXES[axis]} = {field.origin[axis] + i * spacings[axis]:.6g}" for axis, i in axes)
    return f"{text} ({', '.join(places)})" if any(field.origin) else text


def _not_finite(field: Wavefield, start: int, block: Array) -> DataError:
    index = np.array(np.unravel_index(np.isfinite(block).argmin(), block.shape))
    kind = "NaN" if np.isnan(block[tuple(index)]) else "an infinite value"
    index[0] += start
    count = sum(np.count_nonzero(~np.isfinite(block)) for _, block in snapshots(field))
    return DataError(
        f"The field holds {kind} at {_position(field, index)}; samples that are not finite: "
        f"{count} of {math.prod(field.values.shape)}. Crop them away, or fill them in.",
        index=tuple(index),
    )
