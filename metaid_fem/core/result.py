"""The one result type of all estimators."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from .arrays import Array
from .errors import Notice
from .form import QuadraticForm


@dataclass(frozen=True)
class Speed:
    """Long waves travel at `forward` along the unit vector `direction`, at `backward` against."""

    direction: tuple[float, ...]
    forward: float
    backward: float


@dataclass(frozen=True)
class MissingTerm:
    """A term that was not fitted, and the share of the squared residual that it would explain."""

    name: str
    explained: float


@dataclass(frozen=True, eq=False)
class Result:
    """What the data say about the effective law. NaN marks what they do not determine.

    `noise` is the estimated standard deviation of the noise over that of the signal.
    `covariance` is that of all parameters θ, in the order of `form`; `box` has none.
    """

    mu: Array
    mu_stderr: Array
    terms: dict[str, Any]
    terms_stderr: dict[str, Any]
    rank: int
    misfit: float
    cost: float
    method: str
    speeds: tuple[Speed, ...]
    warnings: tuple[Notice, ...]
    form: QuadraticForm = field(repr=False)
    noise: float | None = None
    missing_term: MissingTerm | None = None
    covariance: Array | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The keys of `metaid identify --json`, with None for NaN."""
        entries = asdict(self) | {"warnings": [notice.to_dict() for notice in self.warnings]}
        del entries["form"], entries["covariance"]
        return plain(entries)


def plain(value: Any) -> Any:
    """The same value in types that strict JSON can hold."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value
