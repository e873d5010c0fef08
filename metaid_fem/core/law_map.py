"""The result of `map`: μ at each place or time."""

from dataclasses import dataclass

from .arrays import Array
from .errors import Notice


@dataclass(frozen=True, eq=False)
class LawMap:
    """Arrays over the axes `coordinates`, in the input's units, with NaN for what is undetermined.

    `mu` and `stderr` have two more axes if μ is a matrix. `resolution` is a length, or a duration
    if only time varies. `residual` is what the map leaves unexplained beyond noise, over u_tt, and
    `misfit` the same for the whole. `wavelength`, `period` and the level `noise` are the field's.
    """

    over: str
    coordinates: dict[str, Array]
    mu: Array
    stderr: Array
    resolution: Array
    residual: Array
    wavelength: float
    period: float
    noise: float
    misfit: float
    notices: tuple[Notice, ...] = ()

    @property
    def is_matrix(self) -> bool:
        return self.mu.ndim > len(self.coordinates)

    @property
    def equation(self) -> str:
        place = {"space": "x", "time": "t", "space-time": "x, t"}[self.over]
        return f"u_tt = div(mu({place}) grad u)"
