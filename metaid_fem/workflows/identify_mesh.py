"""Identify the effective law from waves on meshes: whole ones, or fed step by step."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.checks import one_of, positive
from ..core.errors import InputError
from ..core.fit import conclude
from ..core.result import Result
from ..estimators.box.cost import box_law, fit_of
from ..estimators.box.on_mesh import Stream, fit_waves
from ..fem.effective import ENGINES
from ..fem.parallel import together
from ..fem.space import Space
from ..fem.wave import TOLERANCE, Wave


def identify(
    *waves: Wave, terms: Iterable[str] = (), speed: float | None = None, engine: str = "petsc"
) -> Result:
    """The constant matrix that best explains one or more waves in the same medium.

    `speed` is c₀ in □ = ∂_tt − c₀² Δ. The paper has 1; by default a first pass over the data
    finds one in their own units. `engine` is "petsc" or, on a periodic box, "fourier". Collective.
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
    return conclude(fit_waves(waves, law, speed, engine))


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
        self._stream = Stream(
            self._space, law, positive("dt", dt), speed, start, TOLERANCE, "petsc"
        )

    def add(self, function: Any) -> None:
        """Take the next time level, starting with the first."""
        self._stream.add(self._values(function))

    def result(self) -> Result:
        """The result for the levels so far. More may be added afterwards."""
        return conclude(fit_of(*self._stream.finish()))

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
