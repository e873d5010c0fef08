"""The paper's estimator on a mesh, for whole waves or fed step by step."""

import functools
import operator
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.box import Watch, box_law, conclude_box, pilot_speed, pilot_steps, sampling_notices
from ..core.checks import one_of, point, positive
from ..core.errors import DataError, InputError, Notice
from ..core.form import QuadraticForm, form_from_gram
from ..core.law import Law
from ..core.result import Result
from ..core.symmetric import multiplicity
from .assembly import vector
from .box_gram import ENGINES
from .parallel import reduced, together
from .space import Space
from .wave import TOLERANCE, Wave


def identify(
    *waves: Wave, terms: Iterable[str] = (), speed: float | None = None, engine: str = "petsc"
) -> Result:
    """The constant matrix that best explains one or more waves in the same medium.

    `speed` is c₀ in □ = ∂_tt − c₀² Δ. The paper has 1; by default a first pass over the data
    finds one in their own units. `engine` is "petsc" or, on a periodic box, "fourier".
    """
    if not waves or not all(isinstance(wave, Wave) for wave in waves):
        raise InputError(
            "identify takes one or more waves, from simulate or read_recording. For an array, "
            "use identify_grid."
        )
    one_of("engine", engine, ENGINES)
    if len({wave.space.dimension for wave in waves}) > 1:
        raise InputError("The waves differ in dimension. Identify them apart.")
    law = box_law(waves[0].space.dimension, terms)
    if speed is None:
        quotients = (pair for wave in waves for pair in _quotients(wave))
        speed = pilot_speed(quotients, fallback=waves[0].space.spacing / waves[0].dt)
    forms: list[QuadraticForm] = []
    notices: list[Notice] = []
    for wave in waves:
        stream = _Stream(wave.space, law, wave.dt, speed, wave.velocity, wave.tolerance, engine)
        for values in wave.snapshots():
            stream.add(values)
        form, sampling = stream.finish()
        forms.append(form)
        notices += [*wave.notices.values(), *([] if wave.native else sampling)]
    return conclude_box(functools.reduce(operator.add, forms), dict.fromkeys(notices))


class BoxEstimator:
    """Takes the P1 Function of your own DOLFINx time loop, once for each time level.

    `speed` is a rough wave speed in your units: c₀ in □ = ∂_tt − c₀² Δ. `velocity` is the Function
    u_t at the first level, if you have it. The default boundary is right for any data.
    """

    def __init__(
        self,
        function_space: Any,
        *,
        dt: float,
        speed: float,
        boundary: str = "window",
        velocity: Any = None,
        terms: Iterable[str] = (),
    ) -> None:
        self._space = Space(function_space.mesh, boundary)
        self._require_linear(function_space)
        law = box_law(self._space.dimension, terms)
        start = None if velocity is None else self._values(velocity)
        self._stream = _Stream(
            self._space, law, positive("dt", dt), speed, start, TOLERANCE, "petsc"
        )

    def add(self, function: Any) -> None:
        """Take the next time level, starting with the first."""
        self._stream.add(self._values(function))

    def result(self) -> Result:
        """The result for the levels so far. More may be added afterwards."""
        return conclude_box(*self._stream.finish())

    def _values(self, function: Any) -> Array:
        self._require_linear(function.function_space)
        # A constraint's space has more ghosts than the plain one, and the same owned dofs.
        return np.asarray(function.x.array[self._space.node_dofs], dtype=float)

    def _require_linear(self, V: Any) -> None:
        own = self._space.function_space
        with together(self._space.comm):
            if V.dofmap.index_map_bs != 1 or not np.array_equal(V.dofmap.list, own.dofmap.list):
                raise InputError(
                    "BoxEstimator needs scalar Lagrange functions of degree 1 on one mesh. "
                    "Interpolate the field into such a space."
                )


class _Stream:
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
        self._gram = ENGINES[engine](space, law, dt, positive("speed", speed), velocity, tolerance)
        self._watch = Watch(len(space.node_dofs))

    def add(self, values: Array) -> None:
        _require_finite(self._space, values, self._watch.count)
        self._watch.add(values)
        self._gram.add(values)

    def finish(self) -> tuple[QuadraticForm, list[Notice]]:
        mean_squares = self._watch.summary(self._space.comm.allgather)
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
    diagonal = multiplicity(space.dimension) == 1
    laplacian = [K for K, used in zip(assembler.load_stiffnesses, diagonal, strict=True) if used]
    product = assembler.load_mass.createVecLeft()

    def tested(matrix: Any, values: Array, test: Array) -> float:
        matrix.mult(vector(values, space.comm), product)
        return float(reduced(space.comm, product.array_r @ test))

    ones = np.ones(len(space.unknown_dofs))
    volume = tested(assembler.load_mass, np.ones(len(space.node_dofs)), ones)
    pilots, recent = pilot_steps(wave.steps), deque[Array](maxlen=3)
    for index, values in enumerate(wave.snapshots()):
        recent.append(values)
        if index - 1 in pilots:
            for offset, snapshot in enumerate(recent):
                _require_finite(space, snapshot, index - 2 + offset)
            before, now, after = recent
            mean = (before + 2 * now + after) / 4
            test = space.to_unknowns(mean) - tested(assembler.load_mass, mean, ones) / volume
            inertia = tested(assembler.load_mass, (before - 2 * now + after) / wave.dt**2, test)
            yield inertia, sum(tested(K, mean, test) for K in laplacian)
