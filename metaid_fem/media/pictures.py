"""A medium from a picture: an array of labels or of values, laid over the mesh's box."""

import functools
import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.checks import whole
from ..core.errors import MediumError
from ..core.symmetric import to_matrix
from .catalogue import NUDGE
from .coefficient import Factor, Separable, profile_values

VOID = "void"


@dataclass(frozen=True, eq=False)
class Picture:
    """`pixels` has the axes x, y, z, each rising, and fills the box `tile` times along each.

    With `phases` the pixels number their entries, and −1 is a void. Each term of `phases` is a
    factor in time with a profile for each number. Without, the pixels are the values.

    `fractions` holds that of the pixels for each key of the `values` that it was made with.
    `pixel_sizes` are the relative ones along the first axes, as far as a file has stated them.
    """

    pixels: Array
    tile: tuple[int, ...]
    phases: Sequence[tuple[Factor, Mapping[int, Any]]] | None = None
    fractions: tuple[float, ...] = ()
    pixel_sizes: tuple[float, ...] = ()

    @functools.cached_property
    def has_voids(self) -> bool:
        return self.phases is not None and bool((self.pixels < 0).any())

    @property
    def shape(self) -> tuple[int, ...]:
        """The pixels along each axis of the whole box."""
        return tuple(n * copies for n, copies in zip(self.pixels.shape, self.tile, strict=True))

    @property
    def proportions(self) -> Array:
        """The sides of the whole box, if a pixel is 1 wide. Pixels are square by default."""
        sizes = np.array([*self.pixel_sizes, *(self.pixel_sizes[:1] or [1.0]) * 3])
        return self.shape * sizes[: self.pixels.ndim] / sizes[0]

    def require_dimension(self, dimension: int) -> None:
        if self.pixels.ndim < dimension or self.pixels.size > math.prod(
            self.pixels.shape[:dimension]
        ):
            size = " × ".join(map(str, self.pixels.shape))
            raise MediumError(
                f"The picture is {self.pixels.ndim}D ({size} pixels), and the mesh is "
                f"{dimension}D. Give a mesh with as many axes as the picture."
            )

    def pixels_at(self, x: Array, lower: Array, upper: Array) -> Array:
        """The picture repeats beyond the box, as a periodic medium does."""
        self.require_dimension(len(x))
        across = (x - lower[:, None]) / (upper - lower)[:, None] + NUDGE[: len(x)] / 100
        index = np.floor(across * np.array(self.shape)[: len(x), None]).astype(int)
        pixels = self.pixels.reshape(self.pixels.shape[: len(x)])
        return pixels[tuple(index % np.array(pixels.shape)[:, None])]

    def is_void(self, x: Array, lower: Array, upper: Array) -> Array:
        return (self.pixels_at(x, lower, upper) < 0) & self.has_voids

    def over(self, lower: Array, upper: Array) -> Separable:
        """The medium in this box. A void, which has no cells, reads as the first phase."""
        self.require_dimension(len(lower))
        if self.phases is None:
            return Separable((1.0, lambda x: self.pixels_at(x, lower, upper)))

        def profile(table: Mapping[int, Any], x: Array) -> Array:
            phase = self.pixels_at(x, lower, upper).clip(0)
            values = profile_values("The picture", table, x, phase)
            return values if len(values) == 1 else to_matrix(values, len(x))

        return Separable(*((f, functools.partial(profile, table)) for f, table in self.phases))


def image(
    array: ArrayLike, values: Mapping[Any, Any] | None = None, tile: int | Sequence[int] = 1
) -> Picture:
    """The medium in an array that is laid out like a picture.

    Parameters
    ----------
    array : array_like, shape (columns,), (rows, columns) or (pages, rows, columns)
        Columns run along x, the first row is at the top of y, and the pages rise along z.
    values : dict, optional
        A number, a d × d matrix or "void" for each label, or for each pair (first, last) of
        labels. Without it the array holds the medium's values.
    tile : int or sequence of int
        How often the picture repeats along x, y and z.

    Returns
    -------
    picture
        A medium for `simulate` and `homogenize`. It has no unit of length, and fills the mesh's
        box. If it has voids, give it to `Space.box` as `voids` too.

    Examples
    --------
    >>> import metaid_fem as mf
    >>> layers = mf.media.image([[0, 1], [0, 1]], {0: 1, 1: 4})
    >>> mf.homogenize(mf.Space.box((4, 4)), layers).diagonal().round(6).tolist()
    [1.6, 2.5]
    """
    pixels = _upright(array)
    counts = tile_counts(tile, pixels.ndim, "the picture")
    if values is None:
        if not np.isfinite(pixels).all():
            raise MediumError(
                "The picture holds values that are not finite. For voids, give labels and values."
            )
        return Picture(pixels, counts)
    if not isinstance(values, Mapping):
        raise MediumError(f"values is {values!r}. Give one for each label, as in {{0: 1, 255: 5}}.")
    return _labelled(pixels, values, counts)


def tile_counts(tile: int | Sequence[int], dimension: int, tiled: object) -> tuple[int, ...]:
    """The copies of `tiled` along each axis, from one number for all or one for each."""
    counts = [whole("tile", n) for n in np.array(tile, dtype=object).ravel()]
    if np.ndim(tile) and len(counts) != dimension:
        raise MediumError(f"tile is {counts}, and {tiled} is {dimension}D. Give one for each axis.")
    return tuple(counts if np.ndim(tile) else counts * dimension)


def _upright(array: ArrayLike) -> Array:
    pixels = np.asarray(array)
    if pixels.dtype.kind not in "biuf" or not pixels.size or not 1 <= pixels.ndim <= 3:
        raise MediumError(
            f"The picture has the shape {pixels.shape} and the type {pixels.dtype}. Give real "
            "numbers along one, two or three axes."
        )
    pixels = pixels.astype(np.uint8) if pixels.dtype == bool else pixels
    return pixels if pixels.ndim == 1 else np.flip(pixels, axis=-2).T


def _labelled(pixels: Array, values: Mapping[Any, Any], tile: tuple[int, ...]) -> Picture:
    """Only the phases that occur get a number."""
    phases, table = np.full(pixels.shape, -2, dtype=np.int32), dict[int, Any]()
    fractions = []
    for key, value in values.items():
        first, last = _span(key)
        chosen = (pixels >= first) & (pixels <= last)
        fractions.append(float(chosen.mean()))
        if (phases[chosen] != -2).any():
            twice = pixels[chosen & (phases != -2)][0]
            raise MediumError(f"values gives the label {twice} twice. Remove one.")
        if isinstance(value, str) and value == VOID:
            phases[chosen] = -1
        elif chosen.any():
            phases[chosen], table[len(table)] = len(table), value
    if len(lacking := np.unique(pixels[phases == -2])):
        listed = ", ".join(map(str, lacking[:8])) + (", ..." if len(lacking) > 8 else "")
        raise MediumError(
            f"values lacks {len(lacking)} of the picture's levels: {listed}. Give each a value, "
            'or give ranges of them: "0-127" in a case file, (0, 127) in Python.',
            lacking=lacking,
        )
    if not table:
        raise MediumError("The whole picture is void. Give one of its labels a value.")
    return Picture(phases, tile, [(1.0, table)], tuple(fractions))


def _span(key: Any) -> tuple[float, float]:
    ends = key if isinstance(key, tuple) else (key, key)
    if len(ends) != 2 or not all(isinstance(end, numbers.Real) for end in ends):
        raise MediumError(f"values has the key {key!r}. Give a label, or a pair (first, last).")
    return ends
