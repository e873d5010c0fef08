"""The distinct places in the rows of a table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array
from ...data.lattice import fills_grid, levels
from .contents import Variable, in_memory


@dataclass(frozen=True, eq=False)
class Places:
    """The distinct places in a table's rows, as the space axes of an array.

    `rows` has the shape of those axes, and holds the first row at each place, or -1 at a hole in
    a grid. `numbers` gives each row's place, as an index into `rows.ravel()`. On a grid the axes
    have `scales`; scattered points have the one axis p, and their coordinates in `vectors`.
    """

    rows: Array
    numbers: Array
    dims: list[str]
    scales: list[Variable | None]
    vectors: list[Variable]

    @classmethod
    def of(cls, columns: Sequence[Variable]) -> "Places":
        firsts, indices = zip(*(levels(column.whole()) for column in columns), strict=True)
        _, rows, numbers = np.unique(indices, axis=1, return_index=True, return_inverse=True)
        if not fills_grid([index[rows] for index in indices]):
            rows, numbers = np.sort(rows), np.argsort(np.argsort(rows))[numbers.ravel()]
            vectors = [replace(taken(column, rows), dims=["p"]) for column in columns]
            return cls(rows, numbers, ["p"], [None], vectors)
        grid = np.full([len(first) for first in firsts], -1)
        grid[tuple(index[rows] for index in indices)] = rows
        scales: list[Variable | None] = [*map(taken, columns, firsts)]
        numbers = np.ravel_multi_index(indices, grid.shape)
        return cls(grid, numbers, [column.name for column in columns], scales, [])


def taken(column: Variable, rows: Array) -> Variable:
    """These `rows` of a table's column, in their shape, and NaN for the row -1."""
    values = np.where(rows < 0, np.nan, column.whole()[rows])
    variable = in_memory(column.name, column.path, values, column.unit)
    return replace(variable, locate=lambda index: column.position([rows[tuple(index)]]))
