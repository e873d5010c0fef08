"""What one frequency holds, in terms that lines and planes share."""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from ...core.arrays import Array
from . import rules
from .contour import FittedContour


@dataclass(eq=False)
class Mode:
    """One wave on a line, or all the waves of one `contour` in a plane or a volume.

    k           the signed wavenumber, or the contour's mean one; `error` is that of either part
    fraction    its fraction of the bin's power, and `power` that on the scale of all bins
    fill        1 at two samples to a wavelength
    clear       whether it needs no support from other frequencies
    coloured    whether the residual next to it is more than white noise
    is_central  whether its mean frequency lies within its bin
    covariance  that of `k` with the other modes of its bin
    slope       d Re k / dω, the inverse of the group speed
    direction   +1 or −1, the way along the line in which it carries energy or decays
    reason      why it gives no number
    """

    frequency: float
    k: complex
    error: float
    fraction: float
    fill: float
    clear: bool
    coloured: bool
    contour: FittedContour | None = None
    covariance: dict["Mode", complex] = field(default_factory=dict, repr=False)
    is_central: bool = True
    slope: float = np.nan
    slope_error: float = np.inf
    bin: int = 0
    power: float = 0.0
    direction: int = 1
    evanescent: bool = False
    reason: str | None = None

    @property
    def omega(self) -> float:
        return 2 * np.pi * self.frequency

    @property
    def is_backward(self) -> bool:
        """Whether the phase runs against the energy."""
        return not self.evanescent and self.direction * self.k.real < 0


@dataclass(frozen=True, eq=False)
class Finding:
    """The `modes` of one bin, the strongest first, or the `reason` why it has none.

    `background` and `unexplained` are fractions of the power. `outliers` holds the centres of the
    patches that were left out.
    """

    frequency: float
    modes: list[Mode] = field(default_factory=list)
    reason: str = "no-wave"
    background: float = 0.0
    unexplained: float = 0.0
    outliers: Array = field(default_factory=lambda: np.empty(0))


def variance_excess(ratio: float, freedom: float, reference: float = 1 / rules.CONVINCING) -> float:
    """The F test: a ratio of variances with this freedom, or 1 if chance explains it."""
    return ratio if ratio > special.fdtri(freedom, reference, 1 - rules.SUGGESTIVE) else 1.0


def wrapped(k: Array | float, zone: float) -> Array:
    """Wavenumbers that count modulo `zone`, with Re k between −zone/2 and zone/2."""
    return np.asarray(k - zone * np.rint(np.asarray(k).real / zone))


def squares(values: Array) -> Array:
    """Σ |values|² over the first axis."""
    return np.add.reduce((values * values.conj()).real)
