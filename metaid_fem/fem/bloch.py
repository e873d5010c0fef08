"""Bloch waves u = exp(i k·x − iωt) v of a periodic medium.

At rest, K(k) v = ω² M(k) v, which ARPACK solves by shift and invert. A modulated medium is
projected onto the lowest modes of its mean and their corrections, which span a rational Krylov
space of the modulation. It is stepped through one period T, and the eigenvalues of that monodromy
matrix are the Floquet multipliers exp(−iωT).
"""

from typing import Any

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from ..core.arrays import Array
from ..core.bands import BlochWaves
from ..core.errors import InputError, Notice, SolverError
from .parallel import on_root
from .unit_cell import UnitCell, factorised, lumping

# Below so many nodes a dense eigensolver is quicker.
DENSE = 100
# So many modes are found beyond those that are asked for.
SPARE = 3
# The steps and then the basis grow until that changes band n by less than n times a tolerance. It
# is looser each time, since a jump would take many more for little gain.
TOLERANCES, UNSETTLED, STEPS = (2e-4, 1.5e-3, 4e-3), 0.01, 60
KRYLOV_DEPTH, KRYLOV_TERMS = 3, 6
# A rate below this fraction of the highest frequency is a rounding error.
ROUNDING = 2e-6


class BlochProblem:
    """The lowest `count` waves of the medium that is the mean of `steps` instants.

    Making one is collective, and solving is not.
    """

    def __init__(self, cell: UnitCell, count: int, steps: int = 1) -> None:
        if count > cell.size:
            raise InputError(
                f"A cell of {cell.size} nodes has no {count} bands. Ask for fewer, or refine it."
            )
        cell.require_room(factorisations=1, numbers=10 * count * cell.size)
        self.cell, self.count = cell, count
        self._samples = dict(zip(("stiffness", "mass"), cell.samples(steps), strict=True))
        mu, density = (values.mean(axis=0) for values in self._samples.values())
        self._K, self._M = cell.matrix("stiffness", mu), cell.matrix("mass", density)
        # Below the first nonzero eigenvalue, which the softest phase may rule.
        self._shift = 1 / np.mean(1 / mu[0]) / np.mean(density) / cell.lengths.max() ** 2

    def solve(self, wavevector: Array) -> BlochWaves:
        squares, modes = self._modes(wavevector, self.count)
        frequencies = np.sqrt(squares) / (2 * np.pi)
        rows = frequencies, 0 * squares, 1 + 0 * squares, self._mesh_error(modes)
        return BlochWaves(*(np.array([row, row]) for row in rows))

    def _modes(self, wavevector: Array, count: int) -> tuple[Array, Array]:
        """ω², and the modes on the dofs."""
        P, size = self.cell.constraint(wavevector), self.cell.size
        K, M = (_projected(A, P) for A in (self._K, self._M))
        factors = factorised(K + self._shift * M)
        # The spare modes give rounding errors the time to bring out every copy of a multiple one.
        wanted = count + SPARE
        if size < max(DENSE, 3 * wanted):
            basis = np.eye(size)
        else:
            inverse = LinearOperator(K.shape, lambda v: factors.solve(M @ v), dtype=complex)
            start = np.random.default_rng(0).normal(size=size) + 0j
            try:
                basis = np.linalg.qr(eigs(inverse, wanted, v0=start)[1])[0]
            except ArpackError as error:
                raise SolverError(f"{error}. Lower the contrast, or ask for fewer bands.") from None
        modes = basis @ scipy.linalg.eigh(_projected(K, basis), _projected(M, basis))[1][:, :count]
        # Rayleigh quotients have less rounding error than the eigenvalues of a dense solver.
        squares = np.sort(_projected(K, modes).diagonal().real)
        squares[squares < 1e-15 * (K.diagonal() / M.diagonal()).real.max()] = 0
        return squares, P @ modes

    def _mesh_error(self, modes: Array) -> Array:
        """The relative error of each frequency: a quarter of what lumping does to its square."""
        return _projected(lumping(self._M), modes).diagonal().real / 4


class FloquetProblem(BlochProblem):
    """A basis of about 2 · `modes` vectors, and a medium that is frozen within each step."""

    # Relative to the highest ω that is asked for.
    least_growth = ROUNDING

    def __init__(self, cell: UnitCell, count: int, steps: int, modes: int) -> None:
        super().__init__(cell, count, steps)
        cell.require_room(3, (40 * steps * modes + 12 * KRYLOV_TERMS * cell.size) * 2 * modes)
        self.steps, self.modes = steps, modes
        # The medium less its mean is Σ_q θ_q(t) f_q(x), by a singular value decomposition.
        self._terms = {}
        for kind, values in self._samples.items():
            changes = (values - values.mean(axis=0)).reshape(steps, -1)
            courses = _leading(changes @ changes.T, steps, 1e-20 * np.sum(values**2))
            profiles = (courses.T @ changes).reshape(-1, *values.shape[1:])
            self._terms[kind] = courses, [cell.matrix(kind, profile) for profile in profiles]

    def solve(self, wavevector: Array) -> BlochWaves:
        """The waves of negative frequency are the conjugates of those of the opposite k."""
        basis, rates = self._basis(wavevector)
        period, size = self.cell.period, len(rates)
        propagators = self._propagators(basis, rates)
        multipliers, vectors = np.linalg.eig(propagators[-1])
        omega = 1j * np.log(multipliers) / period
        top = rates[min(self.count, size - 1)]
        growth = np.where(np.abs(omega.imag) > self.least_growth * top, omega.imag, 0.0)

        # The periodic part of each wave, as the amplitudes of positive and of negative frequency.
        times = np.arange(1, self.steps + 1)[:, None, None] * period / self.steps
        periodic = propagators @ vectors * np.exp(1j * omega * times)
        root = np.sqrt(rates.clip(ROUNDING * top))[:, None]
        u, momentum = root * periodic[:, :size], 1j * periodic[:, size:] / root
        amplitudes = np.array([u + momentum, u - momentum])
        totals = np.square(np.abs(amplitudes)).sum(axis=(1, 2))
        shifts, sides = 2 * np.pi * np.fft.fftfreq(self.steps, period / self.steps), []
        # The steps do not follow the highest modes, whose frequencies alias. So the waves are told
        # by their part in the lowest ones, and there they have the shape (harmonics, modes, waves).
        low = min(self.count + SPARE, size)
        errors = self._mesh_error(basis[:, :low])
        for amplitude, total in zip(amplitudes, totals, strict=True):
            # The action has the sign of the frequency. That of a pair in a gap of wavenumbers is
            # zero, and the one that grows stands for both.
            signed = np.argsort(total / totals.sum(axis=0) + omega.imag * period)[size:]
            action = np.square(np.abs(np.fft.ifft(amplitude[:, :low], axis=0))) / total.clip(1e-300)
            chosen = signed[np.argsort(action.sum(axis=(0, 1))[signed])[-low:]]
            by_harmonic, by_mode = (action[..., chosen].sum(axis=axis) for axis in (1, 0))
            rate = np.abs(omega.real[chosen] + shifts[by_harmonic.argmax(axis=0)])
            frequencies = np.where(rate > ROUNDING * top, rate, 0.0) / (2 * np.pi)
            purity = by_harmonic.max(axis=0) / by_harmonic.sum(axis=0)
            rows = frequencies, growth[chosen], purity, errors[by_mode.argmax(axis=0)]
            sides.append(np.array(rows)[:, np.argsort(rate)[: self.count]])
        return BlochWaves(*np.swapaxes(sides, 0, 1))

    def _basis(self, wavevector: Array) -> tuple[Array, Array]:
        """The modes of the mean medium within the reduced space, and their ω."""
        squares, modes = self._modes(wavevector, min(self.modes, self.cell.size))
        basis = np.linalg.qr(np.hstack([modes, self._corrections(wavevector, squares, modes)]))[0]
        squares, vectors = scipy.linalg.eigh(_projected(self._K, basis), _projected(self._M, basis))
        return basis @ vectors, np.sqrt(squares.clip(0))

    def _corrections(self, wavevector: Array, squares: Array, modes: Array) -> Array:
        """What `modes` lack of the mean medium's response to the modulation of the wanted waves."""
        stiffness, mass = (matrices[:KRYLOV_TERMS] for _, matrices in self._terms.values())
        P, energy = self.cell.constraint(wavevector), self._K + self._shift * self._M
        # The response is static, but for the harmonics that lie near or above the last mode.
        harmonics = 2 * np.pi / self.cell.period * np.array([1, 2])
        shifts = [-self._shift, *(h**2 * (1 - 0.02j) for h in harmonics if 2 * h**2 > squares[-1])]
        factors = [factorised(_projected(self._K - shift * self._M, P)) for shift in shifts]
        # Each wanted wave has unit energy, so that a long one is corrected as well as the others.
        rates = np.sqrt(squares[: self.count + 1] + ROUNDING**2 * self._shift)
        fastest, rest = max(rates[-1], harmonics[0]), modes[:, :0]
        block, inertia = modes[:, : len(rates)] / rates, rates * fastest
        for _ in range(KRYLOV_DEPTH if stiffness or mass else 0):
            loads = np.hstack([A @ block for A in stiffness] + [A @ block * inertia for A in mass])
            block = np.hstack([P @ lu.solve(_adjoint(P) @ loads) for lu in factors])
            block = block @ _leading(_projected(energy, block), 2 * self.modes, 0.0)
            block, inertia = block / np.sqrt(self.steps), fastest**2
            rest = np.hstack([rest, block - modes @ (_adjoint(modes) @ (self._M @ block))])
        return rest @ _leading(_projected(energy, rest), self.modes, 1e-12)

    def _propagators(self, basis: Array, rates: Array) -> Array:
        """From the displacement and the momentum at t = 0 to those after each step."""
        size, dt = len(rates), self.cell.period / self.steps
        K, M = (
            np.tensordot(
                courses, np.reshape([_projected(A, basis) for A in terms], (-1, size, size)), 1
            )
            for courses, terms in self._terms.values()
        )
        # The exact step in the modes W of the frozen medium, with WᴴMW = I.
        K, M = K + np.diag(rates**2), (M if M.any() else M[:1]) + np.eye(size)
        whitening = np.linalg.inv(np.linalg.cholesky(M))
        squares, Z = np.linalg.eigh(whitening @ K @ _adjoint(whitening))
        W, omega = _adjoint(whitening) @ Z, np.sqrt(squares.clip(0))[:, None]
        U, cos, sin = M @ W, np.cos(omega * dt), dt * np.sinc(omega * dt / np.pi)
        steps = np.block(
            [
                [W * cos @ _adjoint(U), W * sin @ _adjoint(W)],
                [-U * omega**2 * sin @ _adjoint(U), U * cos @ _adjoint(W)],
            ]
        )
        for n in range(1, len(steps)):
            steps[n] = steps[n] @ steps[n - 1]
        return steps


def bloch_problem(cell: UnitCell, count: int) -> tuple[BlochProblem, list[Notice]]:
    """For a modulated medium, with the steps and the basis that two trial wavevectors need."""
    if not cell.period:
        return BlochProblem(cell, count), []
    trial = np.pi * np.array([0.37, 0.23, 0.13])[: cell.dimension] / cell.lengths

    def tried(problem: BlochProblem) -> Array:
        waves = on_root(cell.comm, lambda: [problem.solve(k) for k in (trial, trial / 20)])
        return np.array([each.frequencies for each in waves])

    top = tried(BlochProblem(cell, max(min(count + 2, cell.size), count), STEPS)).max()
    # The highest harmonic that the steps hold is three times the highest frequency.
    steps = STEPS * int(np.ceil(max(6 * top * cell.period, 8 * cell.highest_harmonic) / STEPS))
    # The basis starts with about all modes below the modulation's frequency, by Weyl's law.
    below = round(min((count + 2) / (top * cell.period) ** cell.dimension, 20))
    problem, doubt = FloquetProblem(cell, count, steps, count + below + 5), 0.0
    frequencies = tried(problem)
    for more_steps, more_modes in ((2, 0), (1, 6)):
        for tolerance in TOLERANCES:
            size = more_steps * problem.steps, problem.modes + more_modes
            finer = FloquetProblem(cell, count, *size)
            better = tried(finer)
            change = np.abs(frequencies - better) / better.clip(ROUNDING * top)
            change += cell.sampling_error(problem.steps) * (more_steps > 1)
            if (change < tolerance * np.arange(1, count + 1)).all():
                break
            problem, frequencies = finer, better
        doubt = max(doubt, change.max())
    # A jump that moves across the cells leaves traces of growth, as small as the basis's error.
    problem.least_growth = max(ROUNDING, change.max())
    message = (
        f"The frequencies still change by {doubt:.1%} with more steps or a larger basis. The "
        "modulation is too strong or too sharp for these bands: ask for fewer, or smooth it."
    )
    return problem, [Notice("unsettled-bands", message)] * bool(doubt > UNSETTLED)


def _adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2) if matrices.ndim > 2 else matrices.conj().T


def _projected(matrix: Any, basis: Array) -> Array:
    return _adjoint(basis) @ (matrix @ basis)


def _leading(gram: Array, most: int, least: float) -> Array:
    """The eigenvectors of the `most` largest eigenvalues, if they are above `least`."""
    values, vectors = np.linalg.eigh(gram)
    kept = values > max(least, 1e-13 * values.max(initial=0.0))
    return vectors[:, kept][:, ::-1][:, :most]
