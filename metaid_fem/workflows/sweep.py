"""The paper's experiment for each κ: simulate, identify, and compare with the limit."""

import contextlib
import hashlib
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.errors import MetaidError
from ..core.files import replacing
from ..core.fit import conclude
from ..core.law import Law
from ..core.rates import Row, fitted_rates
from ..core.result import plain
from ..estimators.box.on_mesh import fit_waves, refine_on_waves
from ..fem.collect import PointOrder
from ..fem.effective import distance, effective_solution
from ..fem.parallel import WORLD, on_root
from ..fem.simulation import count_steps, simulate
from ..fem.space import Space
from ..fem.spectral import fft_of
from ..fem.spool import Spooled
from ..fem.wave import Observed, Wave
from ..io.sweeps import Key, finished_rows, write_sweep
from ..media.coefficient import Coefficient
from ..media.initial import InitialData
from ..report.convergence import draw_sweep, format_sweep
from ..report.progress import Progress
from ..report.scenes import render

# The work of identifying, in passes that measure a distance; only the time left depends on it.
IDENTIFYING = 6
TIGHT_TOLERANCE = 1e-8
MANY_UNKNOWNS = 100_000


def usual_tolerance(loose: float, unknowns: int) -> float:
    """Small meshes cost little, so only large ones get a demo's loose tolerance."""
    return loose if unknowns > MANY_UNKNOWNS else min(loose, TIGHT_TOLERANCE)


def fingerprint(script: Path) -> str:
    """A hash of the script, the modules it took from beside itself, and this whole package."""
    package, folder = Path(__file__).resolve().parents[1], script.resolve().parent
    loaded = (getattr(module, "__file__", None) for module in list(sys.modules.values()))
    beside = {
        Path(name).resolve() for name in loaded if name and Path(name).resolve().parent == folder
    }
    sources = sorted({script.resolve(), *beside})
    sources += sorted([*package.rglob("*.py"), *package.rglob("*.c")])
    content = b"".join(path.read_bytes() for path in sources if path.is_file())
    return hashlib.sha256(content).hexdigest()[:16]


@dataclass(frozen=True)
class Experiment:
    medium: Callable[[float, int], Coefficient]
    initial: InitialData
    mu_hom: Array
    n: int
    dt: float
    duration: float
    max_mode: int | None
    engine: str
    refine: bool
    tolerance: float
    labels: dict[str, str]

    def settings(self) -> dict[str, Any]:
        names = ("mu_hom", "n", "dt", "duration", "max_mode", "engine", "refine", "tolerance")
        return self.labels | plain({name: getattr(self, name) for name in names})


class _Stopped(Exception):
    pass


class PeriodSweep:
    def __init__(
        self, experiment: Experiment, keys: Sequence[Key], folder: Path, others: Iterable[Path]
    ) -> None:
        self._experiment, self._keys, self._folder = experiment, keys, folder
        self._path = folder / "results.json"
        self._steps = count_steps(experiment.duration, experiment.dt)
        self._final: dict[str, Array] = {}

        def prepare() -> dict[Key, Row]:
            folder.mkdir(parents=True, exist_ok=True)
            return finished_rows(self._path, experiment.settings(), keys, others)

        self._rows = on_root(WORLD, prepare)

    def compute(self, stop_requested: Callable[[], bool]) -> bool:
        """Add the missing rows. False if a signal cut that short."""
        experiment = self._experiment
        missing = [key for key in self._keys if key not in self._rows]
        if self._rows:
            _log(f"skipping {len(self._rows)} finished rows")
        if missing:
            self._space = Space.box((experiment.n,) * len(experiment.mu_hom))
        on_root(WORLD, self._save)
        total = len(missing) * (self._steps + 1) * (IDENTIFYING + 2)
        self._progress = Progress("", total, shown=WORLD.rank == 0)
        self._done, self._stop_requested = 0, stop_requested
        self._homogenized: Wave | None = None
        with contextlib.ExitStack() as self._cleanup, contextlib.closing(self._progress):
            try:
                for key in missing:
                    self._rows[key] = self._row(*key, is_last=key == missing[-1])
                    on_root(WORLD, self._save)
                    self._progress.log()
            except _Stopped:
                _log(f"stopped with {len(self._rows)} rows saved; the same command goes on")
                return False
        return True

    def report(self, *, figures: bool) -> None:
        experiment, rows = self._experiment, self._ordered()
        if WORLD.rank == 0:
            print(
                format_sweep(rows, experiment.mu_hom, fitted_rates(rows)),
                f"wrote {self._path}",
                sep="\n",
                flush=True,
            )
        if not figures:
            return
        scene = None
        if self._final and len(experiment.mu_hom) > 1:
            order = PointOrder(self._space)
            scene = (*order.whole_mesh(), {k: order.whole(v) for k, v in self._final.items()})
        if WORLD.rank == 0:
            try:
                self._draw(rows, scene)
            except (MetaidError, OSError) as error:
                _log(f"warning: a picture is missing, the results are whole. {error}")

    def _row(self, kappa: float, draw: int, *, is_last: bool) -> Row:
        experiment, engine, started = self._experiment, self._experiment.engine, time.monotonic()
        self._progress.label = f"κ = {kappa:g}"
        simulation = simulate(
            self._space,
            experiment.medium(kappa, draw),
            experiment.initial,
            duration=experiment.duration,
            dt=experiment.dt,
            max_mode=experiment.max_mode,
            tolerance=experiment.tolerance,
        )
        with contextlib.closing(Spooled(simulation, self._folder, engine == "fourier")) as wave:
            watched = self._watched(wave, IDENTIFYING, f"heterogeneous, kappa = {kappa:g}")
            # The medium is known here, so the fit needs no diagnosis.
            fit = paper = fit_waves([watched], Law(len(experiment.mu_hom)), 1.0, engine)
            if experiment.refine:
                fit = refine_on_waves(paper, [self._watched(wave, 0)], engine)
            result, mu = conclude(fit), fit.form.minimiser()
            error = distance(
                wave, self._watched(effective_solution(wave, mu, engine=engine), 1, "identified")
            )
            if self._homogenized is None:
                self._homogenized = effective_solution(wave, experiment.mu_hom, engine=engine)
                if engine == "petsc" and not is_last:
                    spool = contextlib.closing(Spooled(self._homogenized, self._folder))
                    self._homogenized = self._cleanup.enter_context(spool)
            error_hom = distance(wave, self._watched(self._homogenized, 1))
        notices = [notice for notice in result.warnings if notice.code not in simulation.notices]
        if notices and kappa < max(self._keys)[0] / 2:
            codes = ", ".join(notice.code for notice in notices)
            _log(f"κ = {kappa:g} is coarse and meant to fit poorly ({codes})")
        elif notices:
            _log("\n".join(f"warning: κ = {kappa:g}: {notice}" for notice in notices))
        summary = result.to_dict()
        return plain(
            {
                "kappa": int(kappa) if kappa.is_integer() else kappa,
                "draw": draw,
                "mu": mu,
                # That of the minimiser, also where the data do not determine it.
                "mu_range": conclude(replace(fit, floor=0 * fit.floor)).mu_range,
                "mu_error": np.abs(mu - experiment.mu_hom).max(),
                "cost": paper.form(mu),
                "cost_hom": paper.form(experiment.mu_hom),
                "error": error,
                "error_hom": error_hom,
                **{name: summary[name] for name in ("misfit", "rank", "warnings")},
                "seconds": round(time.monotonic() - started, 2),
            }
        )

    def _watched(self, wave: Wave, work: int, title: str | None = None) -> Wave:
        if work == IDENTIFYING:
            self._final = {}

        def observe(index: int, values: Array) -> None:
            self._done += work
            self._progress.reach(self._done)
            if title and index == wave.steps:
                is_spectrum = np.iscomplexobj(values)
                self._final[title] = (
                    fft_of(wave.space, "").backward(values) if is_spectrum else values
                )
            if self._stop_requested():
                raise _Stopped

        return Observed(wave, observe)

    def _ordered(self) -> list[Row]:
        return [self._rows[key] for key in self._keys if key in self._rows]

    def _save(self) -> None:
        rows = self._ordered()
        write_sweep(self._path, self._experiment.settings(), rows, fitted_rates(rows))

    def _draw(self, rows: list[Row], scene: tuple[Array, Array, dict[str, Array]] | None) -> None:
        experiment, path = self._experiment, self._folder / "convergence.png"
        initial = experiment.labels["initial"].replace("default", "")
        parts = [
            experiment.labels["demo"],
            initial,
            f"n = {experiment.n}",
            "refined" * experiment.refine,
        ]
        title = ", ".join(filter(None, parts))
        draw_sweep(path, title, rows, experiment.mu_hom, fitted_rates(rows))
        print(f"wrote {path}", flush=True)
        if scene is not None:
            points, cells, fields = scene
            fields[f"difference at t = {experiment.duration:g}"] = np.subtract(*fields.values())
            with replacing(self._folder / "fields.png") as scratch:
                scratch.write_bytes(render(points, cells, fields, shared=2))
            print(f"wrote {self._folder / 'fields.png'}", flush=True)


def _log(message: str) -> None:
    if WORLD.rank == 0:
        print(message, file=sys.stderr, flush=True)
