"""From a quadratic form to a result with verdicts in plain words."""

from collections.abc import Iterable

import numpy as np

from .arrays import Array
from .errors import Notice
from .form import QuadraticForm, cost_at, law_of, minimise
from .result import Result, Speed
from .richness import Richness


def conclude(
    form: QuadraticForm,
    *,
    method: str,
    floor: Array,
    misfit: float,
    covariance: Array | None = None,
    noise: float | None = None,
    notices: Iterable[Notice] = (),
) -> Result:
    """Minimise `form`, and blank what does not stand above `floor` (see `Richness.of`)."""
    law = law_of(form)
    theta = minimise(form)
    richness = Richness.of(form, floor)
    determined = richness.determines(np.eye(law.size))
    stderr = np.full(law.size, np.nan) if covariance is None else np.sqrt(np.diag(covariance))
    mu, terms = law.unpack(np.where(determined, theta, np.nan))
    mu_stderr, terms_stderr = law.unpack(np.where(determined, stderr, np.nan))
    count = law.slices["mu"].stop
    rank = max(count - int(np.count_nonzero(~richness.known)), 0)

    full, full_terms = law.unpack(theta)
    verdicts = []
    if np.isfinite(mu).all():
        rank = count
        values, vectors = np.linalg.eigh(mu)
        directions = list(vectors.T[::-1])
        if values[0] <= 1e-9 * values[-1]:
            verdicts.append(_ON_EDGE)
    else:
        directions = richness.determined_directions(law.dimension) if rank else []
    drift = full_terms.get("drift", np.zeros(law.dimension))
    speeds = tuple(_speed(direction, full, drift) for direction in directions)
    if rank < count:
        verdicts.append(_not_identifiable(rank, count, speeds))
    return Result(
        mu=mu,
        mu_stderr=mu_stderr,
        terms=terms,
        terms_stderr=terms_stderr,
        rank=rank,
        misfit=misfit,
        cost=cost_at(form, theta),
        method=method,
        speeds=speeds,
        warnings=(*verdicts, *notices),
        form=form,
        noise=noise,
    )


def _speed(direction: Array, mu: Array, drift: Array) -> Speed:
    # u = f(n·x − s t) solves the law for s = n·drift ± √((n·drift)² + n·μn).
    direction = direction * np.sign(direction[np.abs(direction).argmax()]) + 0.0
    carried = float(direction @ drift)
    root = float(np.sqrt(max(carried**2 + direction @ mu @ direction, 0.0)))
    return Speed(tuple(direction.tolist()), root + carried, root - carried)


_ON_EDGE = Notice(
    "on-edge",
    "The best matrix lies on the edge of the positive semidefinite ones: in some direction the "
    "data ask for a speed that is zero or imaginary. Check the axes, and that the field is a wave.",
)


def _not_identifiable(rank: int, count: int, speeds: tuple[Speed, ...]) -> Notice:
    known = "; ".join(
        f"{speed.forward:.6g} along ({', '.join(f'{round(n, 3) + 0.0:g}' for n in speed.direction)})"
        for speed in speeds
    )
    return Notice(
        "not-identifiable",
        f"The data determine {rank} of the {count} independent combinations of the entries of mu. "
        + (f"Speeds that they do determine: {known}. " if known else "")
        + "Record waves that travel in more directions, or with a stronger signal.",
    )
