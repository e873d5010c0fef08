"""The paper's estimator on a mesh, for whole waves or fed step by step."""

import functools
import operator
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.checks import point, positive
from ...core.errors import DataError, Notice
from ...core.fit import Fit
from ...core.form import QuadraticForm, form_from_gram
from ...core.law import Law
from ...fem.assembly import vector
from ...fem.effective import inner_products, solution_like
from ...fem.parallel import reduced, together
from ...fem.space import Space
from ...fem.spectral import fft_of
from ...fem.wave import Observed, Wave
from ..diagnosis.wording import unheeded
from .cost import fit_of, pilot_speed, pilot_steps
from .fourier import ModeGram
from .petsc import PetscGram
from .refine import NUDGE, refined
from .sampling import Differences, sampling_notices


def fit_waves(waves: Sequence[Wave], law: Law, speed: float | None, engine: str) -> Fit:
    """One pass over each wave, and one more before it if `speed` is None. Collective."""
    if speed is None:
        quotients = (pair for wave in waves for pair in _quotients(wave))
        speed = pilot_speed(quotients, fallback=waves[0].space.spacing / waves[0].dt)
    forms: list[QuadraticForm] = []
    notices: list[Notice] = []
    for wave in waves:
        stream = Stream(wave.space, law, wave.dt, speed, wave.velocity, wave.tolerance, engine)
        for values in wave.snapshots():
            stream.add(values)
        form, sampling = stream.finish()
        forms.append(form)
        notices += [*wave.notices.values(), *([] if wave.native else sampling)]
    notices = unheeded(notices, law.terms)
    return fit_of(functools.reduce(operator.add, forms), dict.fromkeys(notices))


def refine_on_waves(fit: Fit, waves: Sequence[Wave], engine: str) -> Fit:
    """One pass over each wave for each step. They have passed `require_known_boundary`."""

    def products(wave: Wave, matrices: Sequence[Array]) -> Array:
        # Differences of nearby solutions need tighter solves than a solution does.
        tight = Observed(wave, lambda *_: None)
        tight.tolerance = min(wave.tolerance, NUDGE**2)
        centre, *nudged = (solution_like(tight, mu, engine) for mu in matrices)
        return inner_products([*nudged, wave], centre)

    return refined(fit, lambda matrices: np.sum([products(w, matrices) for w in waves], axis=0))


class _FourierGram:
    """The same numbers by FFT, on a periodic box."""

    def __init__(self, space: Space, law: Law, dt: float, speed: float, velocity: Any) -> None:
        self._comm, self._transform = space.comm, fft_of(space, "The fourier engine")
        spectrum = None if velocity is None else self._transform.forward(velocity)
        self._modes = ModeGram(self._transform.symbols, law, dt, speed, spectrum)

    def add(self, values: Array) -> None:
        self._modes.add(self._transform.forward(values))

    def gram(self) -> Array:
        return reduced(self._comm, self._modes.gram())


class Stream:
    """Takes one wave's snapshots at the nodes, and gives its quadratic form. Collective."""

    def __init__(
        self,
        space: Space,
        law: Law,
        dt: float,
        speed: float,
        velocity: Array | None,
        tolerance: float,
        engine: str,
    ) -> None:
        self._space, self._law, self._dt = space, law, dt
        given = space, law, dt, positive("speed", speed), velocity
        self._gram = PetscGram(*given, tolerance) if engine == "petsc" else _FourierGram(*given)
        self._differences = Differences(len(space.node_dofs))

    def add(self, values: Array) -> None:
        _require_finite(self._space, values, self._differences.count)
        self._differences.add(values)
        self._gram.add(values)

    def finish(self) -> tuple[QuadraticForm, list[Notice]]:
        mean_squares = self._differences.summary(self._space.comm.allgather)
        form = form_from_gram(self._gram.gram(), self._law)
        return form, sampling_notices(mean_squares, form, self._dt, self._space.spacing)


def _require_finite(space: Space, values: Array, index: int) -> None:
    with together(space.comm):
        if not np.isfinite(values.sum()):
            where = point(space.points[:, np.isfinite(values).argmin()])
            raise DataError(
                f"Snapshot {index} is not finite at x = {where}. Repair the data, or leave that "
                "part out."
            )


def _quotients(wave: Wave) -> Iterator[tuple[float, float]]:
    """(u_tt, φ) and (∇u, ∇φ) at the pilot steps, for φ = u − mean on the unknowns."""
    space, assembler = wave.space, wave.space.assembler
    mass, laplacian = assembler.load(()), [assembler.load((i, i)) for i in range(space.dimension)]
    product = mass.createVecLeft()

    def tested(matrix: Any, values: Array, test: Array) -> float:
        matrix.mult(vector(values, space.comm), product)
        return float(reduced(space.comm, product.array_r @ test))

    ones = np.ones(len(space.unknown_dofs))
    volume = tested(mass, np.ones(len(space.node_dofs)), ones)
    pilots, recent = pilot_steps(wave.steps), deque[Array](maxlen=3)
    for index, values in enumerate(wave.snapshots()):
        recent.append(values)
        if index - 1 in pilots:
            for offset, snapshot in enumerate(recent):
                _require_finite(space, snapshot, index - 2 + offset)
            before, now, after = recent
            mean = (before + 2 * now + after) / 4
            test = space.to_unknowns(mean) - tested(mass, mean, ones) / volume
            inertia = tested(mass, (before - 2 * now + after) / wave.dt**2, test)
            yield inertia, sum(tested(K, mean, test) for K in laplacian)
