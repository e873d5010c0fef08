"""Identify the effective law from waves on meshes: whole ones, or fed step by step."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.checks import one_of, positive
from ..core.errors import InputError
from ..core.fit import Fit, conclude
from ..core.result import Result
from ..data.mask import Exclusion
from ..data.regions import covered
from ..estimators.box.cost import box_law, fit_of
from ..estimators.box.held import Held, excluded_nodes
from ..estimators.box.on_mesh import Stream, fit_waves, refine_on_waves
from ..estimators.box.refine import require_plain_law
from ..estimators.diagnosis.on_mesh import MeshSketcher, Sketched
from ..estimators.diagnosis.verdict import diagnosed, is_suspect
from ..estimators.source_search import Regions
from ..fem.effective import ENGINES, require_known_boundary
from ..fem.parallel import on_root, reduced, together
from ..fem.space import Space
from ..fem.wave import TOLERANCE, Wave
from .identification import Identification, best_identification


def identify(
    *waves: Wave,
    terms: Iterable[str] = (),
    speed: float | None = None,
    engine: str = "petsc",
    exclude: str | Sequence[str] | None = None,
    keep_sources: bool = False,
    refine: bool = False,
) -> Result:
    """Identify the constant matrix that best explains waves on meshes, by the paper's method.

    The residual is preconditioned with the inverse of □ = ∂_tt − c₀² Δ. Collective.

    Parameters
    ----------
    *waves : Wave
        One or more waves in the same medium, from `simulate` or `read_recording`.
    terms : list of str
        Further terms of the law: any of "damping", "drift" and "mass".
    speed : float, optional
        The speed c₀, in length per time. The paper has 1. By default a first pass over the data
        finds one.
    engine : {"petsc", "fourier"}
        How □ is inverted. "fourier" needs a periodic box.
    exclude : str or list of str, optional
        Regions to leave out, as in "x=0.3,y=0.5,r=0.1". The sources that a wave knows are left out
        anyway.
    keep_sources : bool
        Do not leave out the further sources that are found.
    refine : bool
        Go on from the paper's estimate to the matrix whose effective wave is closest to the data.

    Returns
    -------
    Result
        Its `mu` has the shape (d, d), in (length / time)².

    Examples
    --------
    >>> import metaid_fem as mf
    >>> space = mf.Space.box(32)
    >>> wave = mf.simulate(space, 2.0, mf.rich_initial_data(space), duration=0.5, dt=0.02)
    >>> mf.identify(wave).mu.round(4)
    array([[2.]])
    """
    if not waves or not all(isinstance(wave, Wave) for wave in waves):
        raise InputError(
            "identify takes one or more waves, from simulate or read_recording. For an array, "
            "use identify_grid."
        )
    one_of("engine", engine, ENGINES)
    if len({wave.space.dimension for wave in waves}) > 1:
        raise InputError("The waves differ in dimension. Identify them apart.")
    masks = [excluded_nodes(w.space, Exclusion.of(None, exclude, w.excluded)) for w in waves]
    return identify_waves(waves, masks, terms, speed, engine, keep_sources, refine).result


def identify_waves(
    waves: Sequence[Wave],
    masks: Sequence[Array],
    terms: Iterable[str],
    speed: float | None,
    engine: str,
    keep_sources: bool,
    refine: bool,
) -> Identification:
    """`masks` mark the nodes of each wave that are left out. Collective."""
    law, comm = box_law(waves[0].space.dimension, terms), waves[0].space.comm

    def without(sources: Regions) -> Identification:
        sketched, fractions = [], []
        for wave, mask, regions in zip(waves, masks, sources, strict=True):
            mask = mask | covered(regions, wave.space.points.T)
            left_out, nodes = reduced(comm, [mask.sum(), mask.size])
            fractions.append(float(left_out / nodes))
            sketcher = MeshSketcher(wave.space, wave.dt, wave.start, mask)
            sketched.append(Sketched(Held(wave, mask) if left_out else wave, sketcher))
        for wave in sketched if refine else ():
            require_plain_law(law.terms)
            require_known_boundary(wave.source)
        fit = fit_waves(sketched, law, speed, engine)
        if refine:
            fit = refine_on_waves(fit, waves, engine)
        return Identification(
            _diagnosed(fit, [wave.sketcher for wave in sketched], comm), fit, fractions
        )

    return best_identification(without, len(waves), keep_sources)


def _diagnosed(fit: Fit, sketchers: Sequence[MeshSketcher], comm: Any) -> Result:
    result = conclude(fit)
    if not is_suspect(result):
        return result
    return on_root(comm, lambda: diagnosed(result, [sketcher.sketch() for sketcher in sketchers]))


class BoxEstimator:
    """`identify` for your own DOLFINx time loop, fed once for each time level. Collective.

    Parameters
    ----------
    function_space : dolfinx.fem.FunctionSpace
        The scalar Lagrange space of degree 1 that the field lives in.
    dt : float
        The time between two levels.
    speed : float
        A rough wave speed in your units: c₀ in □ = ∂_tt − c₀² Δ.
    boundary : str
        As for `Space`. The default is right for any data.
    velocity : dolfinx.fem.Function, optional
        u_t at the first level, if you have it.
    terms : list of str
        As for `identify`.

    Examples
    --------
    >>> import metaid_fem as mf
    >>> space = mf.Space.box(32, boundary="neumann")
    >>> wave = mf.simulate(space, 2.0, mf.rich_initial_data(space), duration=0.5, dt=0.02)
    >>> estimator = mf.BoxEstimator(space.function_space, dt=0.02, speed=1.0)
    >>> for t, values in wave:
    ...     estimator.add(space.to_function(values))
    >>> estimator.result().mu.round(4)
    array([[2.]])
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
        self._sketcher = MeshSketcher(self._space, dt, 0.0)

    def add(self, function: Any) -> None:
        """Take the next time level, starting with the first.

        Parameters
        ----------
        function : dolfinx.fem.Function
            The field at that level.
        """
        values = self._values(function)
        self._stream.add(values)
        self._sketcher.add(values)

    def result(self) -> Result:
        """Identify μ from the levels so far. More may be added afterwards.

        Returns
        -------
        Result
        """
        return _diagnosed(fit_of(*self._stream.finish()), [self._sketcher], self._space.comm)

    def _values(self, function: Any) -> Array:
        self._require_linear(function.function_space)
        # A constraint's space has more ghosts than the plain one, and the same owned dofs.
        return np.asarray(function.x.array[self._space.node_dofs], dtype=float)

    def _require_linear(self, V: Any) -> None:
        expected = self._space.function_space
        with together(self._space.comm):
            if V.dofmap.index_map_bs != 1 or not np.array_equal(
                V.dofmap.list, expected.dofmap.list
            ):
                raise InputError(
                    "BoxEstimator needs scalar Lagrange functions of degree 1 on one mesh. "
                    "Interpolate the field into such a space."
                )
