"""The points and cells of a series: as a file has them, and as simplices."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...core.cells import CORNERS, SIMPLICES, Block, split
from ...core.errors import DataError, InputError
from ...core.memory import require_memory

_BOXES = ("interval", "quadrilateral", "hexahedron")


@dataclass(frozen=True, eq=False)
class Mesh:
    """Simplices. A file without cells has one "vertex" cell for each point."""

    points: Array
    cells: Array

    @property
    def cell_type(self) -> str:
        return ("vertex", *SIMPLICES)[self.cells.shape[1] - 1]

    def require_solid(self, path: object) -> None:
        """`points` have only the coordinates that they span."""
        if self.cell_type == "vertex":
            raise InputError(
                f"{path} has points and no cells, which the box method needs. Use --method weak."
            )
        if self.points.shape[1] != self.cells.shape[1] - 1:
            raise InputError(
                f"{path} has {self.cells.shape[1] - 1}D cells that span {self.points.shape[1]} "
                "axes. Give a mesh that fills its space, or lies along the axes."
            )


@dataclass(frozen=True, eq=False)
class Geometry:
    """As the file has it: `points` may repeat, and have more coordinates than the cells span.

    `ghosts` marks the points whose values another piece holds. A structured file has no `blocks`
    but a `grid`: the number of points along each axis, of which the first runs fastest.
    """

    points: Array
    blocks: Sequence[Block] = ()
    ghosts: Array | None = None
    grid: tuple[int, ...] | None = None

    @classmethod
    def of_pieces(cls, pieces: Sequence["Geometry"]) -> "Geometry":
        if len(pieces) == 1:
            return pieces[0]
        parts: dict[tuple[str, int], list[Array]] = {}
        start = 0
        for piece in pieces:
            for block in piece.checked().solid_blocks():
                parts.setdefault((block.shape, block.cells.shape[1]), []).append(
                    block.cells + start
                )
            start += len(piece.points)
        ghosts = (np.zeros(len(p.points), bool) if p.ghosts is None else p.ghosts for p in pieces)
        return cls(
            np.concatenate([piece.points for piece in pieces]),
            [Block(shape, np.concatenate(cells)) for (shape, _), cells in parts.items()],
            np.concatenate(list(ghosts)),
        )

    def checked(self) -> "Geometry":
        count = len(self.points)
        is_whole = (np.abs(self.points) < 1e100).all() and all(
            block.cells.shape[1] >= len(CORNERS[block.shape])
            and ((block.cells >= 0) & (block.cells < count)).all()
            for block in self.blocks
        )
        if not is_whole or (self.grid and math.prod(self.grid) != count):
            raise DataError("Its mesh is damaged. Write it again.")
        return self

    def solid_blocks(self) -> list[Block]:
        """The cells of the highest dimension. Meshers add those of the boundary."""
        if self.grid is None:
            blocks = [block for block in self.blocks if len(block.cells)]
            top = max((block.dimension for block in blocks), default=0)
            return [block for block in blocks if block.dimension == top]
        counts = [count for count in self.grid if count > 1]
        if not counts:
            return []
        require_memory(100 * len(self.points), "Making its cells", "Use --method weak.")
        numbers = np.arange(len(self.points)).reshape(counts, order="F")
        shape = _BOXES[len(counts) - 1]
        offsets = numbers[tuple(CORNERS[shape].T)]
        return [Block(shape, numbers[(slice(-1),) * len(counts)].reshape(-1, 1) + offsets)]

    def describe(self) -> str:
        if self.grid is not None:
            return "a grid of " + " × ".join(str(count) for count in self.grid if count > 1)
        return ", ".join(map(str, self.solid_blocks())) or "no cells"


def simplices(points: Array, blocks: Sequence[Block]) -> Array:
    if not blocks:
        return np.arange(len(points))[:, None]
    size = sum(block.cells.size for block in blocks if block.shape not in SIMPLICES)
    require_memory(100 * size, "Cutting its cells into simplices", "Write a smaller part.")
    cells, *others = (cells for cells, _ in split(points, blocks))
    return np.concatenate([cells, *others]) if others else cells
