"""From a quadratic form to a result with verdicts in plain words."""

from collections.abc import Iterable

import numpy as np

from .arrays import Array
from .errors import Notice
from .form import QuadraticForm, cost_at, law_of, minimise
from .law import Law
from .result import Result, Speed
from .richness import Richness
from .symmetric import along

# An eigenvalue of μ below this share of the largest counts as zero.
EDGE = 1e-9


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
    richness = Richness.of(form, floor)
    theta = best_parameters(form, richness)
    determined = richness.determines(np.eye(law.size))
    variance = np.full(law.size, np.nan) if covariance is None else np.diag(covariance)
    # An entry that leans a little on an unknown combination is uncertain by that much.
    leaning = richness.leak(np.eye(law.size)) * np.linalg.norm(richness.scale * theta)
    stderr = np.sqrt(variance + (leaning / richness.scale) ** 2)
    mu, terms = law.unpack(np.where(determined, theta, np.nan))
    mu_stderr, terms_stderr = law.unpack(np.where(determined, stderr, np.nan))

    count = law.slices["mu"].stop
    if np.isfinite(mu).all():
        rank, directions = count, list(np.linalg.eigh(mu)[1].T[::-1])
    else:
        rank = min(richness.rank(law.slices["mu"]), count - 1)
        directions = richness.determined_directions(law.dimension) if rank else []
    speeds = tuple(_speed(n, law, theta) for n in directions if _drift_known(n, law, richness))
    verdicts = []
    if not determined.all():
        verdicts.append(_not_identifiable(law, richness, rank, speeds))
    squares = [along(direction) @ theta[:count] for direction in directions]
    if squares and min(squares) <= EDGE * max(squares):
        verdicts.append(_ON_EDGE)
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


def best_parameters(form: QuadraticForm, richness: Richness) -> Array:
    """The minimiser, kept clear of the unknown combinations, along which A is noise of any sign."""
    if richness.known.all():
        return minimise(form)
    law, theta = law_of(form), richness.inverse @ form.b
    if not richness.determines(np.eye(law.size)[:, law.slices["mu"]]).all():
        return theta
    known = richness.vectors[:, richness.known] * richness.scale[:, None]
    A = known * richness.values[richness.known] @ known.T
    return minimise(QuadraticForm(A, A @ theta, form.c, form.dimension, form.terms))


def _drift_known(direction: Array, law: Law, richness: Richness) -> bool:
    if "drift" not in law.terms:
        return True
    return bool(richness.determines(law.pack(0.0, {"drift": direction})))


def _speed(direction: Array, law: Law, theta: Array) -> Speed:
    # u = f(n·x − s t) solves the law for s = n·drift ± √((n·drift)² + n·μn).
    mu, terms = law.unpack(theta)
    direction = direction * np.sign(direction[np.abs(direction).argmax()]) + 0.0
    carried = float(direction @ terms.get("drift", np.zeros(law.dimension)))
    root = float(np.sqrt(max(carried**2 + direction @ mu @ direction, 0.0)))
    return Speed(tuple(direction.tolist()), root + carried, root - carried)


_ON_EDGE = Notice(
    "on-edge",
    "The best matrix lies on the edge of the positive semidefinite ones: in some direction the "
    "data ask for a speed that is zero or imaginary. Check the axes, and that the field is a wave.",
)


def _not_identifiable(law: Law, richness: Richness, rank: int, speeds: tuple[Speed, ...]) -> Notice:
    if not richness.known.any():
        return Notice(
            "not-identifiable",
            "No wave stands clear of the noise and the residual, so the data determine nothing. "
            "Check the variable and its axes, or record a stronger or longer signal.",
        )
    determined, count = richness.determines(np.eye(law.size)), law.slices["mu"].stop
    open_ = [name for name, part in law.slices.items() if not determined[part].all()]
    sentences = []
    if rank < count:
        sentences.append(f"The data determine {rank} of the {count} degrees of freedom of mu.")
    if open_ == ["mu"]:
        remedy = "Record waves that travel in more directions, or with a stronger signal."
    else:
        sentences.append(
            f"The data cannot tell {', '.join(open_[:-1])} and {open_[-1]} apart."
            if len(open_) > 1
            else f"The data do not determine all of {open_[0]}."
        )
        remedy = "Fit fewer terms, or record a wider band with waves in more directions."
    if rank < count and speeds:
        sentences.append(f"Speeds that they do determine: {'; '.join(map(_in_words, speeds))}.")
    return Notice("not-identifiable", " ".join([*sentences, remedy]))


def _in_words(speed: Speed) -> str:
    direction = ", ".join(f"{round(n, 3) + 0.0:g}" for n in speed.direction)
    return f"{speed.forward:.6g} along ({direction})"
