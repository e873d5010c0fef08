"""The paper's estimator on a periodic grid, streamed through one FFT per snapshot."""

import functools
import itertools
import math
import operator
from collections.abc import Iterable, Sequence

import numpy as np
import scipy.fft

from ...core.arrays import Array
from ...core.errors import Notice
from ...core.fit import Fit
from ...core.form import form_from_gram
from ...core.memory import require_memory
from ...core.symmetric import to_entries
from ...core.torus import Symbols, midpoint_modes, rate_between
from ...data.field import Wavefield, snapshots
from .cost import box_law, fit_of, pilot_speed, pilot_steps
from .fourier import BLOCK, ModeGram
from .refine import refined
from .sampling import Differences, sampling_notices


def fit_box(fields: Sequence[Wavefield], terms: Iterable[str] = (), refine: bool = False) -> Fit:
    """The samples are taken for P1 functions on the simplices of `core.torus`."""
    law = box_law(fields[0].dimension, terms)
    points = max(math.prod(field.values.shape[1:]) for field in fields)
    require_memory(
        8 * points * (BLOCK + 20 + (8 + 8 * refine) * law.size),
        f"The box method on {points:,} points",
        "Use a coarser grid, or a machine with more memory.",
    )
    symbols = [Symbols(field.values.shape[1:], field.dx) for field in fields]
    speed = pilot_speed(
        (pair for both in zip(fields, symbols, strict=True) for pair in _quotients(*both)),
        fallback=max(fields[0].dx) / fields[0].dt,
    )
    forms = []
    notices: list[Notice] = []
    for field, field_symbols in zip(fields, symbols, strict=True):
        modes = ModeGram(field_symbols, law, field.dt, speed, velocity=None)
        differences = Differences(math.prod(field.values.shape[1:]))
        for _, block in snapshots(field):
            for snapshot in block:
                differences.add(snapshot.ravel())
                modes.add(scipy.fft.rfftn(snapshot))
        mean_squares = differences.summary()
        forms.append(form_from_gram(modes.gram(), law))
        if np.isfinite(forms[-1].c):
            notices += sampling_notices(mean_squares, forms[-1], field.dt, max(field.dx))
    fit = fit_of(functools.reduce(operator.add, forms), dict.fromkeys(notices))
    pairs = list(zip(fields, symbols, strict=True))
    if refine:
        return refined(fit, lambda mus: np.sum([_products(*pair, mus) for pair in pairs], axis=0))
    return fit


def _products(field: Wavefield, symbols: Symbols, matrices: Sequence[Array]) -> Array:
    """See `refine.Products`. The effective waves meet the first two snapshots."""
    blocks = (block for _, block in snapshots(field))
    spectra = (scipy.fft.rfftn(snapshot).ravel() for block in blocks for snapshot in block)
    start = list(itertools.islice(spectra, 2))
    waves = [
        midpoint_modes(symbols, mu, field.dt, start[0], rate_between(symbols, mu, field.dt, *start))
        for mu in map(to_entries, matrices)
    ]
    total = last = np.zeros(1)
    for data, centre, *nudged in zip(itertools.chain(start, spectra), *waves, strict=False):
        differences = np.array([*nudged, data]) - centre
        last = ((differences * symbols.weight) @ differences.conj().T).real
        total = total + last
    return field.dt * (total - last / 2)


def _quotients(field: Wavefield, symbols: Symbols) -> Iterable[tuple[float, float]]:
    def spectrum(values: Array) -> Array:
        return scipy.fft.rfftn(values).ravel()

    for step in pilot_steps(field.values.shape[0] - 1):
        before, now, after = np.asarray(field.values[step - 1 : step + 2], dtype=float)
        mean = spectrum((before + 2 * now + after) / 4)
        acceleration = spectrum((before - 2 * now + after) / field.dt**2)
        test = symbols.weight * mean.conj()
        test[0] = 0
        yield (test @ acceleration).real, (test @ (mean * symbols.laplacian / symbols.mass)).real
