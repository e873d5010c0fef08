"""The time of `box` for one more snapshot of a periodic grid, in FFTs of that snapshot."""

import time

import numpy as np
import scipy.fft
from tabulate import tabulate

import metaid_fem as mf


def best_time(work):
    times = []
    for _ in range(3):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def row(shape, count=98):
    """Standing waves in enough directions to determine the matrix."""
    x = np.indices(shape, sparse=True)
    vectors = np.random.default_rng(0).integers(-4, 5, size=(12, len(shape))) / shape
    modes = [np.cos(2 * np.pi * sum(map(np.multiply, k, x)) + n) for n, k in enumerate(vectors)]
    phases = np.outer(np.arange(count), np.pi * np.linalg.norm(vectors, axis=1))
    field = np.tensordot(np.sin(phases + 1), modes, 1)
    options = {"axes": "txyz"[: field.ndim], "method": "box", "boundary": "periodic"}
    whole, short = (
        best_time(lambda part=part: mf.identify_grid(part, 0.5, 1.0, **options))
        for part in (field, field[:26])
    )
    fft = best_time(lambda: [scipy.fft.rfftn(snapshot).shape for snapshot in field]) / count
    snapshot = (whole - short) / (count - 26)
    return [
        " × ".join(map(str, shape)),
        1e3 * fft,
        1e3 * snapshot,
        snapshot / fft,
        whole / count / fft,
    ]


rows = [row(shape) for shape in [(512, 512), (1024, 1024), (96, 96, 96)]]
headers = ["grid", "FFT, ms", "snapshot, ms", "in FFTs", "with the set-up, for 98 snapshots"]
print(tabulate(rows, headers, "github", floatfmt=".3g"))
