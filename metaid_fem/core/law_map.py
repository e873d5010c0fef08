"""The result of `map`: μ at each place or time."""

from dataclasses import dataclass

from .arrays import Array
from .errors import Notice

APPARENT = (
    "If the field is a line or a plane cut through a larger one, waves that cross the cut at an "
    "angle give an apparent speed, which is too high. The data cannot tell."
)


@dataclass(frozen=True, eq=False)
class LawMap:
    """Arrays over the axes `coordinates`, in the input's units, with NaN for what is undetermined.

    `mu` and `stderr` have two more axes if μ is a matrix. `resolution` is a length, or a duration
    if only time varies. `residual` is what the map leaves unexplained beyond noise, over u_tt, and
    `misfit` the same for the whole. `wavelength`, `period` and the level `noise` are the field's.
    With `density`, `mu` is 1/ρ. `damping` holds the rate of loss and its standard error.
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
    density: bool = False
    damping: tuple[Array, Array] | None = None

    @property
    def is_matrix(self) -> bool:
        return self.mu.ndim > len(self.coordinates)

    @property
    def equation(self) -> str:
        place = {"space": "x", "time": "t", "space-time": "x, t"}[self.over]
        if self.density:
            loss = f" + rho damping({place}) u_t" if self.damping else ""
            return f"(rho({place}) u_t)_t{loss} = div(grad u), mu = 1/rho"
        loss = f" - damping({place}) u_t" if self.damping else ""
        return f"u_tt = div(mu({place}) grad u){loss}"

    @property
    def assumption(self) -> str:
        if self.over == "time":
            momentum = "rho u_t" if self.density else "u_t"
            return f"The equation holds u and {momentum} continuous when mu jumps. {APPARENT}"
        flux = "grad u" if self.density else "mu grad u"
        return f"The equation holds u and {flux} continuous across an interface. {APPARENT}"
