"""What an estimator returns, and the result that follows from it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Array
from .errors import Notice
from .form import QuadraticForm, cost_at, law_of, minimise
from .identifiability import Identifiability
from .law import Law
from .result import MissingTerm, Result, Speed
from .speeds import speed_terms, speeds_along
from .symmetric import along

# An eigenvalue of μ below this fraction of the largest counts as zero.
EDGE = 1e-9
# An entry is loosely determined if its range exceeds this fraction of it.
LOOSE = 0.15


@dataclass(frozen=True, eq=False)
class Fit:
    """An estimator's quadratic form, and all else that it has learnt of the data.

    `floor` is the part of A that carries no information: see `Identifiability.of`. `acting` is the
    part of the residual that may act on θ, and `covariance` is that of θ under the noise.
    `residual()` says where the law fails in the first record: an envelope relative to u_tt, with
    axes (t, x, ...) that span the record evenly. `faint_term` is one that the data ask for
    although noise hides the residual.
    """

    method: str
    form: QuadraticForm
    floor: Array
    misfit: float
    acting: float = 1.0
    covariance: Array | None = None
    noise: float | None = None
    residual: Callable[[], Array] | None = None
    notices: tuple[Notice, ...] = ()
    refined: bool = False
    faint_term: MissingTerm | None = None

    @cached_property
    def identifiability(self) -> Identifiability:
        return Identifiability.of(self.form, self.floor)

    @cached_property
    def theta(self) -> Array:
        """The minimiser, kept clear of unknown combinations, along which A is noise of any sign."""
        form, analysis = self.form, self.identifiability
        if analysis.known.all():
            return minimise(form)
        law, theta = law_of(form), analysis.inverse @ form.b
        if not analysis.determines(np.eye(law.size)[:, law.slices["mu"]]).all():
            return theta
        known = analysis.vectors[:, analysis.known] * analysis.scale[:, None]
        A = known * analysis.values[analysis.known] @ known.T
        return minimise(QuadraticForm(A, A @ theta, form.c, form.dimension, form.terms))


def conclude(fit: Fit) -> Result:
    """The result, with NaN for what does not stand above the floor."""
    form, theta, covariance = fit.form, fit.theta, fit.covariance
    identifiability = fit.identifiability
    law = law_of(form)
    determined = identifiability.determines(np.eye(law.size))
    variance = np.full(law.size, np.nan) if covariance is None else np.diag(covariance)
    # An entry that leans a little on an unknown combination is uncertain by that much.
    leaning = identifiability.leak(np.eye(law.size)) * np.linalg.norm(identifiability.scale * theta)
    leaning /= identifiability.scale
    stderr = np.sqrt(variance + leaning**2)
    widths = np.hypot(_half_widths(fit), leaning)
    mu_range = law.unpack(np.where(determined, widths, np.nan))[0]
    mu, terms = law.unpack(np.where(determined, theta, np.nan))
    mu_stderr, terms_stderr = law.unpack(np.where(determined, stderr, np.nan))

    count = law.slices["mu"].stop
    if np.isfinite(mu).all():
        rank, directions = count, list(np.linalg.eigh(mu)[1].T[::-1])
    else:
        rank = min(identifiability.rank(law.slices["mu"]), count - 1)
        directions = identifiability.determined_directions(law.dimension) if rank else []
    speeds = tuple(
        _speed(n, law, theta) for n in directions if _speed_known(n, law, identifiability)
    )
    verdicts = []
    if not determined.all():
        verdicts.append(_not_identifiable(law, identifiability, rank, speeds))
    squares = [along(direction) @ theta[:count] for direction in directions]
    if squares and min(squares) <= EDGE * max(squares):
        verdicts.append(_ON_EDGE)
    if (loose := np.diag(mu_range) > LOOSE * np.diag(mu)).any() and _ON_EDGE not in verdicts:
        verdicts.append(_loose(fit, float(max(np.diag(mu_range)[loose] / np.diag(mu)[loose]))))
    return Result(
        mu=mu,
        mu_stderr=mu_stderr,
        terms=terms,
        terms_stderr=terms_stderr,
        rank=rank,
        misfit=fit.misfit,
        cost=cost_at(form, minimise(form) if fit.method == "box" else theta),
        method=fit.method,
        speeds=speeds,
        warnings=(*verdicts, *fit.notices),
        form=form,
        noise=fit.noise,
        missing_term=fit.faint_term,
        mu_range=mu_range,
        refined=fit.refined,
        covariance=covariance,
    )


def _half_widths(fit: Fit) -> Array:
    """How far θ can be from the limit: acting · √(Φ (A⁻¹)_pp · c / (c − Φ)), for Φ = Φ(θ̄).

    The θ that at most double the cost fill an ellipsoid with the half-widths √(Φ (A⁻¹)_pp). What
    the law leaves out may also sit in the columns, and shrink θ by up to (c − Φ) / c.
    """
    cost, total = cost_at(fit.form, fit.theta), fit.form.c
    shrinkage = max(1 - cost / total, EDGE) if total > 0 else 1.0
    return fit.acting * np.sqrt(cost / shrinkage * np.diag(fit.identifiability.inverse))


def _speed_known(direction: Array, law: Law, identifiability: Identifiability) -> bool:
    weights = (law.pack(0.0, {name: direction}) for name in speed_terms(law))
    return all(map(identifiability.determines, weights))


def _speed(direction: Array, law: Law, theta: Array) -> Speed:
    direction = direction * np.sign(direction[np.abs(direction).argmax()]) + 0.0
    return Speed(tuple(direction.tolist()), *map(float, speeds_along(law, theta, direction)))


_ON_EDGE = Notice(
    "on-edge",
    "The best matrix lies on the edge of the positive semidefinite ones: in some direction the "
    "data ask for a speed that is zero or imaginary. Check the axes, and that the field is a wave.",
)


def _not_identifiable(
    law: Law, identifiability: Identifiability, rank: int, speeds: tuple[Speed, ...]
) -> Notice:
    if not identifiability.known.any():
        return Notice(
            "not-identifiable",
            "No wave stands clear of the noise and the residual, so the data determine nothing. "
            "Check the variable and its axes, or record a stronger or longer signal.",
        )
    determined, count = identifiability.determines(np.eye(law.size)), law.slices["mu"].stop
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


def _loose(fit: Fit, fraction: float) -> Notice:
    remedy = "Use more periods of the microstructure to a wavelength, or make a longer run."
    # Waves in few directions magnify a small misfit.
    if fraction > 4 * fit.misfit and fit.form.dimension > 1:
        remedy += " Waves in more directions help too."
    return loosely_determined(fraction, remedy)


def loosely_determined(fraction: float, remedy: str) -> Notice:
    message = (
        f"The law fits so loosely that an entry of mu may be {fraction:.0%} away from the medium's "
        f"limit. {remedy}"
    )
    return Notice("loosely-determined", message, {"fraction": fraction})


def _in_words(speed: Speed) -> str:
    direction = ", ".join(f"{round(n, 3) + 0.0:g}" for n in speed.direction)
    return f"{speed.forward:.6g} along ({direction})"


def poor_fit(misfit: float, law: Law) -> Notice:
    with_terms = f" with {', '.join(law.terms)}" if law.terms else ""
    message = (
        f"One constant matrix{with_terms} does not explain this field: the misfit is {misfit:.2g}."
    )
    return Notice("poor-fit", message)
