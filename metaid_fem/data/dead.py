"""Dead channels: those of a grid that do not follow their neighbours."""

import numpy as np
from scipy import ndimage

from ..core.arrays import Array
from .activity import moving_part
from .field import Wavefield

# The snapshots that are looked at: this many, or fewer if that would exceed the samples.
SNAPSHOTS, SAMPLES = 128, 2**22
# Of the neighbours' motion, a live channel has about all.
DEAF = 0.25


def dead_channels(field: Wavefield, still: Array, skipped: Array) -> Array:
    """`still` marks the channels that never change, and `skipped` those that are masked already."""
    motion = _motion(field, skipped)
    cross = ndimage.generate_binary_structure(field.dimension, 1)
    around = _sum_of_neighbours(motion)
    power, together = _product(motion, motion), _product(around, around)
    apart, count = _sum_of_neighbours(np.stack([power, ~skipped]))
    inner = np.zeros_like(still)
    inner[(slice(1, -1),) * field.dimension] = True

    # A still channel may lie on a node, where its neighbours cancel, or ahead of the wave. A wall
    # is still too, so the edges of the grid prove nothing.
    exposed = still & inner & (together > apart / 4) & (together > 1e-4 * power.mean())
    patches = ndimage.label(still, cross)[0]
    dead = np.isin(patches, patches[exposed]) & still

    # A channel that holds only noise: its neighbours agree beyond chance, and it does not.
    chance = 4.5 / np.sqrt(len(motion))
    agree = (count > 1) & (together > (1 + (count - 1) * chance) * apart)
    following = _product(motion, around) * count
    deaf = agree & inner & (np.abs(following) < DEAF * together)
    # On a coarse grid many live channels look like that, and few follow their neighbours.
    deaf &= np.sum(following > together / 2) > 4 * deaf.sum()
    return (dead | deaf) & ~skipped


def _motion(field: Wavefield, skipped: Array) -> Array:
    """Some snapshots from all over the record, as real numbers."""
    total = field.values.shape[0]
    count = min(total, SNAPSHOTS, max(SAMPLES // skipped.size, 32))
    # Even spacing could lock onto a wave's period.
    numbers = np.sort(np.random.default_rng(0).choice(total, count, replace=False))
    sample = moving_part(field.masked(skipped), numbers)
    parts = [sample.real, sample.imag] if np.iscomplexobj(sample) else [sample]
    return np.concatenate(parts, dtype=np.float32)


def _sum_of_neighbours(values: Array) -> Array:
    """Along all axes but the first."""
    cross = ndimage.generate_binary_structure(values.ndim - 1, 1)
    return ndimage.correlate(values, cross[None], mode="constant") - values


def _product(first: Array, second: Array) -> Array:
    return np.einsum("t...,t...->...", first, second)
