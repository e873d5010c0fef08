"""What a case took from a picture or a mesh file, in words, so that a swap of phases shows."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.checks import point
from .coefficients import Matrix
from .domain import MeshFile
from .pictured import Pictured

if TYPE_CHECKING:
    from ...fem.space import Space

# A picture of values is described value by value up to this many.
MOST_LISTED = 8


def picture_facts(medium: Pictured, space: "Space") -> list[str]:
    picture, box = medium.picture, f"{point(space.lower)} to {point(space.upper)}"
    pixels, copies = (" × ".join(map(str, n)) for n in (picture.pixels.shape, picture.tile))
    facts = [f"{medium.path.name}: {pixels} pixels, laid {copies} times over {box}"]
    for (label, value), fraction in zip(medium.values.items(), picture.fractions, strict=True):
        facts.append(f"{100 * fraction:.4g} % has the label {label}: {_value(value)}")
    if medium.values:
        return facts
    values, counts = np.unique(picture.pixels, return_counts=True)
    if len(values) > MOST_LISTED:
        return [*facts, f"{values[0]:.6g} to {values[-1]:.6g}, mean {picture.pixels.mean():.6g}"]
    pairs = zip(100 * counts / counts.sum(), values, strict=True)
    return facts + [f"{percent:.4g} % has the value {value:.6g}" for percent, value in pairs]


def mesh_facts(file: MeshFile, media: dict[str, Any], space: "Space") -> list[str]:
    """Fractions are those of the bounding box, as for a picture. Collective."""
    percents = 100 * space.cell_volumes() / np.prod(space.upper - space.lower)
    filled, tags = space.comm.allreduce(percents.sum()), space.cell_tags
    box = f"{point(space.lower)} to {point(space.upper)}"
    facts = [f"{file.path.name}: its cells fill {filled:.4g} % of {box}"]
    for tag in sorted(space.tag_numbers):
        keys = [
            str(tag),
            *(n for (d, n), t in file.names.items() if (d, t) == (space.dimension, tag)),
        ]
        values = [
            f", {quantity} = {_value(matrix)}"
            for quantity, medium in media.items()
            for key, matrix in getattr(medium, "matrices", {}).items()
            if key in keys
        ]
        percent = space.comm.allreduce(percents[tags == tag].sum())
        facts.append(f"{percent:.4g} % has the tag {' = '.join(keys)}{''.join(values)}")
    return facts


def _value(matrix: Matrix | str) -> str:
    if isinstance(matrix, str):
        return matrix
    if variables := set().union(*(formula.variables for row in matrix for formula in row)):
        return f"a function of {', '.join(sorted(variables))}"
    rows = [", ".join(f"{formula():.6g}" for formula in row) for row in matrix]
    return rows[0] if len(rows) == 1 else f"[[{'], ['.join(rows)}]]"
