"""The one result type of all estimators."""

import html
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from .arrays import Array
from .digits import error_text, number_text, rounded
from .errors import Notice
from .form import QuadraticForm
from .law import Units, unit_of
from .symmetric import index_pairs


@dataclass(frozen=True)
class Speed:
    """Long waves travel at `forward` along the unit vector `direction`, at `backward` against."""

    direction: tuple[float, ...]
    forward: float
    backward: float


@dataclass(frozen=True)
class MissingTerm:
    """A term that was not fitted, and the fraction of the squared residual that it explains."""

    name: str
    explained: float


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What the data say about the effective law. NaN marks what they do not determine.

    All values are in the units of the input. A result prints as a table, also in a notebook.

    Attributes
    ----------
    mu : array of shape (d, d)
        The effective coefficient, in (length / time)².
    mu_stderr : array of shape (d, d)
        Its standard errors, which cover the noise. The method box has none.
    mu_range : array of shape (d, d)
        How far each entry can be from the medium's limit, given how well the law fits.
    terms, terms_stderr : dict
        The further terms that were fitted, by name. `drift` has the shape (d,).
    rank : int
        How many of the d(d + 1)/2 degrees of freedom of μ the data determine.
    speeds : tuple
        For each principal `direction`, the speeds `forward` and `backward` of long waves.
    misfit : float
        The relative size of what the law leaves unexplained.
    noise : float or None
        The standard deviation of the noise over that of the signal, from the method weak.
    form : QuadraticForm
        The cost as a function of the parameters. `cost` is its least value.
    method : str
        "weak" or "box". `refined` says whether the estimate was refined.
    missing_term : object or None
        The `name` of a term that was not fitted, and the fraction of the residual `explained`.
    units : (str or None, str or None)
        Those of length and time, where the input names them.
    warnings : tuple
        Each has a stable `code`, and a `message` for people.

    Examples
    --------
    >>> import numpy as np, metaid_fem as mf
    >>> t, x = np.ogrid[:80, :60]
    >>> u = np.cos(0.3 * (x - 0.5 * t)) + np.cos(0.5 * (x + 0.5 * t))
    >>> result = mf.identify_grid(u, dt=1, dx=1)
    >>> round(result.speeds[0].forward, 3), result.warnings
    (0.5, ())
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
    form: QuadraticForm
    noise: float | None = None
    missing_term: MissingTerm | None = None
    covariance: Array | None = None
    mu_range: Array = field(default_factory=lambda: np.array(np.nan))
    refined: bool = False
    units: Units = (None, None)

    def to_dict(self) -> dict[str, Any]:
        """The result in plain types.

        Returns
        -------
        dict
            The keys of `metaid identify --json`, with None for NaN.
        """
        entries = asdict(self) | {"warnings": [notice.to_dict() for notice in self.warnings]}
        entries["units"] = dict(zip(("length", "time"), self.units, strict=True))
        del entries["form"], entries["covariance"]
        return plain(entries)

    def __repr__(self) -> str:
        lines = [
            summary(self),
            range_note(self),
            *(f"Warning {notice}" for notice in self.warnings),
        ]
        return "\n".join([self._table("simple"), "", *lines])

    def _repr_html_(self) -> str:
        lines = [
            summary(self),
            range_note(self),
            *(f"Warning {notice}" for notice in self.warnings),
        ]
        return self._table("html") + "".join(f"<p>{html.escape(line)}</p>" for line in lines)

    def _table(self, style: str) -> str:
        from tabulate import tabulate

        header, rows = coefficient_table(self)
        return str(tabulate(rows, header, style, disable_numparse=True))


def doubt(result: Result) -> Array:
    """The larger of standard error and range, which sets the last digit of each entry of μ."""
    return np.fmax(result.mu_stderr, result.mu_range)


def relative_doubt(result: Result) -> float:
    """The least doubt relative to a diagonal entry. It sets the digits of speeds and terms."""
    with np.errstate(all="ignore"):
        return float(np.fmin.reduce(np.diag(doubt(result) / np.abs(result.mu))))


def coefficient_table(result: Result) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
    """A header and a row for each coefficient, without the columns that would be empty."""
    rows = []
    for i, j in index_pairs(len(result.mu)):
        value = rounded(result.mu[i, j], doubt(result)[i, j])
        errors = (_cell(matrix[i, j]) for matrix in (result.mu_stderr, result.mu_range))
        rows.append((f"μ {'xyz'[i]}{'xyz'[j]}", value, *errors, unit_of("mu", result.units)))
    for name in result.terms:
        labels = [f"{name} {axis}" for axis in "xyz"] if np.ndim(result.terms[name]) else [name]
        for label, (value, error) in zip(labels, term_texts(result, name), strict=False):
            rows.append((label, value, error, "", unit_of(name, result.units)))
    header = ("coefficient", "value", "standard error", "range", "unit")
    kept = [n for n, column in enumerate(zip(*rows, strict=True)) if any(column)]
    return tuple(header[n] for n in kept), [tuple(row[n] for n in kept) for row in rows]


def term_texts(result: Result, name: str) -> list[tuple[str, str]]:
    """The value and the standard error of each of the term's components."""
    values, errors = np.ravel(result.terms[name]), np.ravel(result.terms_stderr[name])
    least = relative_doubt(result) * np.fmax.reduce(np.abs(values))
    return [(rounded(v, np.fmax(e, least)), _cell(e)) for v, e in zip(values, errors, strict=True)]


def speed_text(result: Result, speed: float) -> str:
    error = abs(speed) * relative_doubt(result) / 2
    return rounded(speed, error) if error > 1e-5 * abs(speed) else number_text(speed)


def summary(result: Result) -> str:
    noise = "" if result.noise is None else f"noise {number_text(result.noise, 2)}; "
    return (
        f"Method {result.method}{', refined' * result.refined}; misfit "
        f"{number_text(result.misfit, 2)}; {noise}rank {result.rank} of "
        f"{len(index_pairs(len(result.mu)))}."
    )


def range_note(result: Result) -> str:
    model = "model error: how far mu can be from the medium's limit."
    if result.method == "box":
        return f"The range covers {model} The method box has no standard error for noise."
    return f"The standard error covers noise. The range covers {model}"


def _cell(error: float) -> str:
    return error_text(error) if np.isfinite(error) else ""


def plain(value: Any) -> Any:
    """The same value in types that strict JSON can hold."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value
