"""The limit of a medium that is periodic in space and in time. All of it is collective.

For constants a and b, the mean over the cell and one period of

    (b + ∇χ) · μ (b + ∇χ) − ρ (a + χ_t)²

is made stationary over periodic χ. That value is a quadratic form H in (a, b), and long waves obey
u_tt = div(μ ∇u) − 2 drift · ∇u_t with μ = −H_xx / H_tt and drift = H_tx / H_tt.

χ is P1 in space, and in time a Fourier series with collocation at even instants. GMRES solves for
it, preconditioned by the mean medium, in which the harmonics do not couple.
"""

import functools
import itertools
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, gmres

from ..core.arrays import Array
from ..core.errors import MediumError, Notice
from ..core.symmetric import along
from ..media.coefficient import as_entries
from ..media.periods import INSTANTS, travelling_velocity
from .parallel import on_root
from .unit_cell import UnitCell, factorised, lumping

# GMRES stops at this relative residual or after so many iterations. Above STALLED, more instants
# would only make it worse.
RESIDUAL, ITERATIONS, STALLED = 1e-4, 100, 5e-3
# Instants are added until the relative error is SETTLED. If it stays UNSETTLED, there is no limit.
SETTLED, UNSETTLED = 2e-4, 0.2
# Limits of d log H / d log(period), which is infinite at a resonance.
NEAR_RESONANCE, RESONANCE = 1.0, 5.0
_REMEDY = "`metaid bands` shows which waves the medium carries."


class StationaryValue(NamedTuple):
    """H, with time first, and its changes with a lumped mass and with the log of the period."""

    form: Array
    by_lumping: Array
    by_period: Array
    residual: float

    @property
    def sensitivity(self) -> float:
        changes, sizes = (np.abs(np.diag(matrix)) for matrix in (self.by_period, self.form))
        # Along a direction in which the solid does not connect, both are rounding errors.
        sizes[1:] += 1e-6 * sizes[1:].max()
        return float((changes / sizes).max())


def modulated_limit(cell: UnitCell, mesh_error: float) -> tuple[Array, Array, list[Notice]]:
    """The law as the d × (1 + d) matrix (drift, μ), its range, and warnings.

    The range leaves out `mesh_error`, the relative error of the mesh in the medium at rest.
    """
    counts = [count for count in INSTANTS if count >= 4 * cell.highest_harmonic]
    if len(counts) < 2:
        raise MediumError(
            f"The modulation has a strong harmonic {cell.highest_harmonic}, too high to resolve. "
            "Give its shortest period as time_period, or simulate it and identify the result."
        )
    _require_unlike_speeds(cell, *cell.samples(counts[1]))
    problem, estimates = SpaceTimeProblem(cell, undamped=counts[0] // 2), []

    def solved(count: int) -> StationaryValue:
        cell.require_room(count // 2 + 1, ITERATIONS * count * cell.size / 2)
        return on_root(cell.comm, functools.partial(problem.solve, *cell.samples(count)))

    value = solved(counts[0])
    for fewer, count in itertools.pairwise(counts):
        coarse, value = _law(value.form), solved(count)
        if value.sensitivity > RESONANCE:
            raise _resonance(_sensitive(value))
        law = _law(value.form)
        # Twice the error that Richardson's rule gives for a jump, which converges at first order.
        error = 2 * np.abs(law - coarse) * fewer / (count - fewer)
        # As H is stationary, the solver's error is of the order of its squared residual.
        error += (2 * cell.sampling_error(count) + 30 * value.residual**2) * _sizes(law)
        estimates.append(((error / _sizes(law)).max(), law, error, value))
        if estimates[-1][0] < max(SETTLED, mesh_error / 10) or value.residual > STALLED:
            break
    relative, law, error, value = min(estimates, key=lambda estimate: estimate[0])
    if not relative < UNSETTLED:
        raise _resonance("its cell problem does not converge")
    squared_speeds = np.linalg.eigvalsh(law[:, 1:] + np.outer(law[:, 0], law[:, 0]))
    if squared_speeds[0] < -1e-6 * np.abs(squared_speeds).max():
        raise _resonance("long waves grow and do not travel")
    message = (
        f"The modulation is near a resonance: {_sensitive(value)}, which holds for very long "
        f"waves only. {_REMEDY}"
    )
    notices = [Notice("near-resonance", message)] * (value.sensitivity > NEAR_RESONANCE)
    return law, error + np.abs(_law(value.form + value.by_lumping) - law), notices


class SpaceTimeProblem:
    """Not collective. Fields have the shape (instants, nodes) or (instants, dofs).

    Some of the many weak harmonics of a jump lie near frequencies of the cell. As in any real
    medium, a loss keeps them finite: it starts after `undamped`, and recedes with more instants.
    """

    def __init__(self, cell: UnitCell, undamped: int) -> None:
        self._cell, self._undamped = cell, undamped
        self._factors: list[Any] = []

    def solve(self, mu: Array, density: Array) -> StationaryValue:
        """For the samples at an even number of instants."""
        cell, count, P = self._cell, len(mu), self._cell.constraint()
        K = scipy.sparse.block_diag([cell.matrix("stiffness", values) for values in mu], "csr")
        M = scipy.sparse.block_diag([cell.matrix("mass", values) for values in density], "csr")
        mean_K = P.T @ cell.matrix("stiffness", mu.mean(axis=0)) @ P
        mean_M = P.T @ cell.matrix("mass", density.mean(axis=0)) @ P
        harmonics = np.arange(count // 2 + 1)[:, None]
        omega = 2 * np.pi * harmonics / cell.period
        # A real factor keeps the alternating harmonic, whose derivative is zero at the instants.
        derivative = np.vstack([1j * omega[:-1], omega[-1:]])
        loss = 1j * (omega * (harmonics - self._undamped).clip(0) / harmonics[-1]) ** 2
        for n in range(len(self._factors), len(omega)):
            # Both shifts keep the factors regular where a harmonic is a frequency of the cell.
            shift = omega[n, 0] ** 2 * (1 - 1j * min(0.02 * n, 0.5))
            shift -= 1e-13 * mean_K.trace() / mean_M.trace()
            self._factors.append(factorised(mean_K - shift * mean_M))

        def force(u: Array, u_t: Array) -> Array:
            """−div(μ ∇u) + (ρ u_t)_t on the nodes."""
            elastic, momentum = (
                (A @ v.ravel()).reshape(count, -1) @ P for A, v in ((K, u), (M, u_t))
            )
            return (elastic - _filtered(derivative.conj(), momentum)).ravel()

        def preconditioned(load: Array) -> Array:
            chi = self._in_mean_medium(load.reshape(count, -1))
            damping = _filtered(loss, chi) @ mean_M
            return force(chi @ P.T, _filtered(derivative, chi) @ P.T) + damping.ravel()

        operator = LinearOperator((count * cell.size,) * 2, preconditioned, dtype=float)
        zero, fields, residual = np.zeros((count, len(cell.points))), [], RESIDUAL
        for u, u_t in [(zero, zero + 1), *((zero + x, zero) for x in cell.points.T)]:
            # In a uniform medium the load cancels to rounding error, which is no scale to solve to.
            rounding = 1e-13 * np.linalg.norm(abs(K) @ u.ravel() + omega[-1] * (M @ u_t.ravel()))
            load = -force(u, u_t)
            scale = max(float(np.linalg.norm(load)), rounding / RESIDUAL)
            solution, _ = gmres(
                operator, load, rtol=0, atol=RESIDUAL * scale, restart=ITERATIONS, maxiter=1
            )
            residual = max(residual, float(np.linalg.norm(operator @ solution - load)) / scale)
            chi = self._in_mean_medium(solution.reshape(count, -1)) @ P.T
            chi_t = _filtered(derivative, chi)
            fields.append([(u + chi).ravel(), (u_t + chi_t).ravel(), chi_t.ravel()])
        u, u_t, chi_t = np.transpose(fields, (1, 2, 0)) / np.sqrt(count)
        form = u.T @ (K @ u) - u_t.T @ (M @ u_t)
        return StationaryValue(form, -u_t.T @ (lumping(M) @ u_t), 2 * u_t.T @ (M @ chi_t), residual)

    def _in_mean_medium(self, load: Array) -> Array:
        parts = zip(self._factors, np.fft.rfft(load, axis=0), strict=True)
        return np.fft.irfft([factors.solve(part) for factors, part in parts], axis=0)


def _filtered(factors: Array, field: Array) -> Array:
    return np.fft.irfft(factors * np.fft.rfft(field, axis=0), axis=0)


def _law(form: Array) -> Array:
    return np.column_stack([form[1:, 0], -(form + form.T)[1:, 1:] / 2]) / form[0, 0]


def _sizes(law: Array) -> Array:
    """What the errors of the drift and of μ are measured by: the speed and its square."""
    square = np.abs(law[:, 1:]).max()
    return np.array([np.sqrt(square), *[square] * len(law)])


def _require_unlike_speeds(cell: UnitCell, mu: Array, density: Array) -> None:
    """Waves pile up without end where a travelling pattern is just as fast as they are."""
    fields = np.hstack([values / values[:, 0].mean() for values in (mu, density)])
    shape = np.rint(cell.lengths / cell.spacings).astype(int)
    way = travelling_velocity(fields, cell.centroids, cell.lengths, shape)
    if way is None:
        return
    weights, speed = along(way / np.linalg.norm(way)), np.linalg.norm(way) / cell.period
    local = np.sqrt([weights @ as_entries(values, cell.dimension) for values in mu] / density[:, 0])
    if local.min() * (1 - 1e-6) <= speed <= local.max() * (1 + 1e-6):
        raise MediumError(
            f"There is no long-wave limit: the modulation travels at {speed:.4g}, and the waves at "
            f"{local.min():.4g} to {local.max():.4g}. They lock to it, and steepen without end. "
            "Make it slower or faster than all of them.",
            no_limit=True,
        )


def _sensitive(value: StationaryValue) -> str:
    return f"0.1 % more or less in the period changes the law by {value.sensitivity / 10:.2g} %"


def _resonance(sign: str) -> MediumError:
    return MediumError(
        f"There is no long-wave limit: the modulation is at a resonance of the cell, and {sign}. "
        f"Change its period or weaken it. {_REMEDY}",
        no_limit=True,
    )
