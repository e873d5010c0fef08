"""What every reader of a time series on a mesh provides. Nothing here is collective."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import ParseError

from ...core.arrays import Array
from ...core.errors import InputError, MetaidError, about
from ..recording.layout import Header, Status

SIMPLICES = {"interval": 2, "triangle": 3, "tetrahedron": 4}
NODAL_SCALAR = "one value at each point"

# The values of one snapshot, by its number, at a stretch of the points.
Read = Callable[[int, slice], Array]


@dataclass(frozen=True, eq=False)
class Mesh:
    """As the file has it: `points` may have more coordinates than the cells have dimensions."""

    points: Array
    cells: Array
    cell_type: str


@dataclass(eq=False)
class SeriesVariable:
    """`times` has None where the file gives no time. `kind` says what is stored, and where."""

    kind: str
    times: list[float | None] = field(default_factory=list)


class Series:
    """A light description, which rank 0 makes and sends to the others."""

    format: str
    # Whether reading a stretch of a snapshot costs less than reading all of it.
    sliceable: bool
    # What `metaid simulate` stored, if this is its recording.
    own: tuple[Header, Status] | None = None

    def __init__(self, path: Path) -> None:
        self.path = path
        self.variables: dict[str, SeriesVariable] = {}

    def mesh(self, name: str) -> Mesh:
        raise NotImplementedError

    def data_files(self, name: str) -> list[Path]:
        """Where the snapshots are, in their order."""
        raise NotImplementedError

    def reader(self, name: str) -> contextlib.AbstractContextManager[Read]:
        raise NotImplementedError

    def velocity(self, rows: slice) -> Array:
        """u_t at the first snapshot of one of our own recordings."""
        raise NotImplementedError


def kind_of(centre: str, components: int) -> str:
    return f"{'one value' if components == 1 else f'{components} components'} at each {centre}"


def wave_variables(variables: Mapping[str, SeriesVariable]) -> list[str]:
    """Those that could be a wave: a coefficient is written once, or for each cell."""
    return [
        name
        for name, found in variables.items()
        if found.kind == NODAL_SCALAR and len(found.times) > 1
    ]


def require_simplices(path: Path, mesh: Mesh) -> None:
    """`mesh` has only the coordinates that it spans."""
    if SIMPLICES.get(mesh.cell_type) != mesh.cells.shape[1]:
        raise InputError(
            f"{path} has {mesh.cell_type} cells, and the box method needs straight intervals, "
            "triangles or tetrahedra of degree 1. Write the field on those or, if its points "
            "form a regular grid, use --method weak."
        )
    if mesh.points.shape[1] != mesh.cells.shape[1] - 1:
        raise InputError(
            f"{path} has {mesh.cell_type} cells that span {mesh.points.shape[1]} axes. Give a "
            "mesh that fills its space, or lies along the axes."
        )


def choose_variable(variables: Mapping[str, SeriesVariable], name: str | None) -> str:
    if not variables:
        raise InputError("It holds no field. Give a file with a time series of one.")
    if name is None:
        if len(waves := wave_variables(variables)) > 1:
            raise InputError(f"It holds {', '.join(waves)}. Choose one with --var.")
        name = waves[0] if waves else max(variables, key=lambda each: len(variables[each].times))
    if name not in variables:
        raise InputError(f"It holds no {name!r}. Choose from {', '.join(variables)} with --var.")
    if variables[name].kind != NODAL_SCALAR:
        raise InputError(
            f"{name} has {variables[name].kind}, and a scalar at the points is needed. "
            "Interpolate the field, or one component of it, into Lagrange elements of degree 1 "
            "and write that."
        )
    return name


@contextlib.contextmanager
def reading(path: Path) -> Iterator[None]:
    """Put the file's name before an error, and explain those that a damaged file causes."""
    try:
        with about(path):
            yield
    except MetaidError:
        raise
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(
            f"{path}: {error.strerror}. Check the path and its rights.", subject=path
        ) from None
    except (OSError, ParseError, LookupError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"{path} cannot be read ({error}). It is damaged, still being written or of another "
            "format. Write or copy it again.",
            subject=path,
        ) from None
