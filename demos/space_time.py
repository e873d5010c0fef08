"""Predict the waves of two modulated media, simulate them, and recover the prediction.

    a travelling modulation    μ = 1 + 0.2 sin 2π(x − 0.2 t)    has a gap in frequency each way
    a time crystal             μ = 1 + 0.2 sin(2π t/3)          has a gap in wavenumber

`bands` predicts from one cell. `curve` finds the waves that sources send along a line of sensors,
and `identify` the long-wave law in the field of a wide pulse.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from mpi4py import MPI
from tabulate import tabulate

import metaid_fem as mf

TRAVELLING = mf.media.travelling(1, 0.2, period=1, speed=0.2)
CRYSTAL = mf.Separable((1, 1), (lambda t: np.sin(2 * np.pi * t / 3), 0.2), time_period=3)
CELLS, SENSORS = 24, 4  # to a unit of length
DT, EVERY = 0.04, 10
LINE, LAYER = 20, 8
SAMPLING = {"dt": EVERY * DT, "dx": 1 / SENSORS, "axes": "tx"}
COLOURS = {"bands": "#1f77b4", "curve": "#d62728", "identify": "0.3", "gap": "#f6dcb2"}


def record(wave):
    """The field with the shape (times, sensors)."""
    sensors = np.argsort(wave.space.points[0])[:: CELLS // SENSORS]
    return np.array([u[sensors] for step, (_, u) in enumerate(wave) if step % EVERY == 0])


def shots(mu, signal, duration, places=(-1, LINE + 1)):
    """The line's records of a source before it, and of one behind it."""
    for place in places:
        lower, upper = min(place, 0) - LAYER - 1, max(place, LINE) + LAYER + 1
        walls, sources = (
            mf.Boundary("absorbing", width=LAYER),
            [mf.Source(at=[place], signal=signal)],
        )
        space = mf.Space.box(CELLS * (upper - lower), lower, upper, walls, MPI.COMM_SELF)
        u = record(mf.simulate(space, mu, sources=sources, duration=duration, dt=DT))
        yield u[:, -lower * SENSORS : (LINE - lower) * SENSORS]


def steady_tones(mu, lowest, places):
    """A gap reflects a wave with its frequency shifted by 0.2, so the tones span less than that."""
    tones = lowest + 0.008 * np.arange(24)
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, len(tones))

    def signal(t):
        return (
            np.sin(np.pi / 2 * min(t / 80, 1)) ** 2 * np.sin(2 * np.pi * tones * t + phases).sum()
        )

    # The last 250 units of time hold whole periods of every tone.
    records = tuple(u[-625:] for u in shots(mu, signal, 400, places))
    return mf.identify_curve(records, frequency=tones, **SAMPLING)


def short_pulse(mu):
    records = tuple(shots(mu, mf.media.ricker(0.25), duration=50))
    return mf.identify_curve(records, band=(0.05, 0.45), **SAMPLING)


def wide_pulse(mu, length=120):
    space = mf.Space.box(CELLS * length, upper=length, comm=MPI.COMM_SELF)
    pulse = mf.InitialData(lambda x: np.exp(-(((x[0] - length / 2) / 12) ** 2)))
    return mf.identify_grid(record(mf.simulate(space, mu, pulse, duration=45, dt=DT)), **SAMPLING)


def growth_of_modes(mu, length=240, duration=240):
    """The wavenumbers of a ring, and the rate at which the peak of each rises in the last half."""
    space = mf.Space.box(CELLS * length, upper=length, comm=MPI.COMM_SELF)
    pulse = mf.InitialData(lambda x: np.exp(-((x[0] - length / 2) ** 2)))
    wave = mf.simulate(space, mu, pulse, duration=duration, dt=DT)
    amplitudes = np.abs(np.fft.rfft(record(wave)[1:]))
    earlier, later = (half.max(axis=0) for half in np.split(amplitudes, 2))
    return 2 * np.pi * np.arange(len(later)) / length, np.log(later / earlier) / (duration / 2)


def close_the_loop(mu, curves):
    cell = mf.Space.box(2 * CELLS, comm=MPI.COMM_SELF)
    bands, law = mf.bands(cell, mu, bands=3), wide_pulse(mu)
    waves = [(point.frequency, wave) for c in curves for point in c.points for wave in point.waves]
    # In and beside a gap the waves decay or grow along the line, and lie on no real band.
    f, k = np.transpose([(f, w.wavevector[0]) for f, w in waves if abs(w.decay[0]) * LINE < 0.25])
    predicted = mf.bands(cell, mu, bands=3, wavevectors=k).frequencies
    distances = np.abs(predicted / f[:, None] - 1).min(axis=1)
    summary = {
        "mu_predicted": bands.mu.item(),
        "mu_identified": law.mu.item(),
        "waves": len(waves),
        "waves_compared": len(f),
        "median_distance": np.median(distances),
        "largest_distance": distances.max(),
        "gaps_predicted": bands.to_dict()["gaps"],
        "gaps_measured": [gap for curve in curves for gap in curve.to_dict()["gaps"]],
    }
    return bands, k, f, summary


def draw_waves(axes, title, bands, k, f, summary):
    """The bands repeat with 2π, and are drawn as far as the measured waves reach."""
    images = np.add.outer([-2 * np.pi, 0, 2 * np.pi], bands.wavevectors[:, 0]).ravel()
    lines = axes.plot(images, np.tile(bands.frequencies, (3, 1)), ".", c=COLOURS["bands"], ms=2)
    lines[0].set_label("bands")
    axes.plot(k, f, "o", c=COLOURS["curve"], ms=4, fillstyle="none", label="curve")
    ends = 1.15 * np.abs(k).max() * np.array([-1, 0, 1])
    law = summary["mu_identified"] ** 0.5 * np.abs(ends) / (2 * np.pi)
    axes.plot(ends, law, "--", c=COLOURS["identify"], lw=0.8, label="identify")
    for gap in summary["gaps_measured"]:
        side = sorted([0.5, 0.5 + (gap["direction"] or 0) / 2])
        axes.axhspan(gap["lower"], gap["upper"], *side, color=COLOURS["gap"], zorder=0)
    if summary["gaps_measured"]:
        axes.fill_between([], [], color=COLOURS["gap"], label="gap of curve")
    axes.set(xlim=ends[::2], ylim=(0, 1.1 * f.max()), title=title)
    axes.set(xlabel="wavenumber", ylabel="frequency")
    axes.legend(loc="lower right")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--out", type=Path, default=Path("results/space_time"), metavar="DIR")
    out = parser.parse_args().out
    if MPI.COMM_WORLD.rank:
        return  # The runs are small, so one rank does them all.
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"--out cannot be a folder: {error}")

    # In a gap, a source has a decaying field on both sides. That of the wave which passes stays
    # off the line if its source is far away.
    near, far = (-1, LINE + 1), (-40, LINE + 40)
    tones = [
        steady_tones(TRAVELLING, 0.304, (far[0], near[1])),
        steady_tones(TRAVELLING, 0.504, (near[0], far[1])),
    ]
    loops = {
        "travelling modulation": close_the_loop(TRAVELLING, tones),
        "time crystal": close_the_loop(CRYSTAL, [short_pulse(CRYSTAL)]),
    }
    summaries = {name: loop[-1] for name, loop in loops.items()}
    crystal, (k, growth) = loops["time crystal"][0], growth_of_modes(CRYSTAL)
    near = np.abs(k - np.pi / 3) < 0.2
    summaries["time crystal"] |= {
        "growth_predicted": crystal.growth.max(),
        "growth_simulated": growth[near].max(),
    }

    figure = Figure(figsize=(13, 4.2), layout="constrained")
    *panels, right = figure.subplots(1, 3, width_ratios=[3, 3, 2])
    for axes, (name, loop) in zip(panels, loops.items(), strict=True):
        draw_waves(axes, name, *loop)
    right.plot(crystal.wavevectors, crystal.growth[:, 0], c=COLOURS["bands"], label="bands")
    right.plot(k[near], growth[near], "s", c="k", ms=4, fillstyle="none", label="simulate")
    right.set(xlim=k[near][[0, -1]], xlabel="wavenumber", ylabel="growth", title="time crystal")
    right.legend(loc="upper left")
    figure.savefig(out / "space_time.png", dpi=130)
    (out / "results.json").write_text(json.dumps(summaries, indent=1))
    for name, summary in summaries.items():
        rows = [(key, value) for key, value in summary.items() if not key.startswith("gaps")]
        for key in ("gaps_predicted", "gaps_measured"):
            rows += [
                (key, gap["lower"], gap["upper"], str(gap["direction"])) for gap in summary[key]
            ]
        print(name, tabulate(rows, floatfmt=".4g"), "", sep="\n")


if __name__ == "__main__":
    main()
