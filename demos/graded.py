"""A lens made of a fine composite, and a composite that is switched in time.

    u_tt = div(μ ∇u),      μ = 1 − g · (1 − exp(−3 sin²(πx/ε) sin²(πy/ε)))

Each period ε holds one soft inclusion of the depth g. In the lens g varies with the place, and in
the second medium it is switched within a sixth of the waves' period. The map that is identified
from the finite element wave is held against the homogenized value of the cell with the local g.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from mpi4py import MPI
from scipy.interpolate import CubicSpline

import metaid_fem as mf

SHALLOW, DEEP, LENS_WIDTH, SWITCH, SWITCH_WIDTH = 0.2, 0.95, 0.17, 0.6, 0.03
CELLS_PER_PERIOD, DURATION, DT = 8, 1.2, 0.005
# The waves of the start, as their numbers of wavelengths along x and y.
WAVES = [(3, 0), (0, 3), (2, 2), (2, -2), (3, 1), (-1, 3), (2, 1), (1, -2), (3, -2), (2, 3)]


def composite(depth, x, kappa):
    bump = (np.sin(np.pi * kappa * x[0]) * np.sin(np.pi * kappa * x[1])) ** 2
    return 1 - depth * (1 - np.exp(-3 * bump))


def lens_depth(x, y):
    bell = np.exp(-((x - 0.5) ** 2 + (y - 0.5) ** 2) / (2 * LENS_WIDTH**2))
    return SHALLOW + (DEEP - SHALLOW) * bell


def switch_depth(t):
    return SHALLOW + (DEEP - SHALLOW) * (1 + np.tanh((t - SWITCH) / SWITCH_WIDTH)) / 2


def from_cell_problems():
    """The homogenized μ and the plain mean of μ, as functions of the depth."""
    cell, depths = mf.Space.box((48, 48), comm=MPI.COMM_SELF), np.linspace(SHALLOW, DEEP, 6)
    limits = [mf.homogenize(cell, lambda x, t, g=g: composite(g, x, 1))[0, 0] for g in depths]
    means = [composite(g, np.indices((48, 48)) / 48, 1).mean() for g in depths]
    return CubicSpline(depths, limits), CubicSpline(depths, means)


def start(x):
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (len(WAVES), 1))
    return np.cos(2 * np.pi * np.array(WAVES) @ x + phases).sum(axis=0)


def identified(over, kappa):
    if over == "space":
        mu = mf.Separable((1.0, lambda x: composite(lens_depth(*x), x, kappa)))
    else:
        mu = mf.Separable((1.0, 1.0), (switch_depth, lambda x: composite(1.0, x, kappa) - 1))
    space = mf.Space.box([CELLS_PER_PERIOD * kappa] * 2, comm=MPI.COMM_SELF)
    wave = mf.simulate(space, mu, mf.InitialData(start), duration=DURATION, dt=DT)
    u = np.array([values.astype(np.float32) for _, values in wave])
    return mf.identify_map(u, wave.dt, points=space.points.T, over=over)


def draw(lens, switch, limit, mean, path):
    figure = Figure(figsize=(10, 7), layout="constrained")
    (found, expected), (cut, in_time) = figure.subplots(2, 2)
    depth = lens_depth(lens.x, lens.y)
    colours = {"vmin": limit(DEEP), "vmax": limit(SHALLOW), "rasterized": True}
    panels = (found, lens.mu, "Lens, identified"), (expected, limit(depth), "Lens, cell problems")
    for axes, values, title in panels:
        image = axes.pcolormesh(lens.x, lens.y, values.T, **colours)
        axes.set(xlabel="x", ylabel="y", title=title, aspect="equal")
    figure.colorbar(image, ax=expected, label="μ")
    middle = {"y": lens.sizes["y"] // 2}
    for axes, mu, g, title in (
        (cut, lens.mu[middle], depth[middle], "A cut through the lens"),
        (in_time, switch.mu, switch_depth(switch.t), "The switched composite"),
    ):
        (name,) = mu.dims
        axes.plot(mu[name], mu, linewidth=3, label="identified")
        axes.plot(mu[name], limit(g), "k--", label="cell problems")
        axes.plot(mu[name], mean(g), ":", color="grey", label="plain mean")
        axes.set(xlabel=name, ylabel="μ", title=title)
    cut.legend()
    figure.savefig(path, dpi=100)


def compared(found, expected):
    errors = found.mu.values / expected - 1
    return {
        "rms_error": float(np.sqrt(np.nanmean(errors**2))),
        "largest_error": float(np.nanmax(np.abs(errors))),
        "known": float(np.isfinite(errors).mean()),
    }


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("--kappa", type=int, default=32, help="periods on a side, 1/ε (default: %(default)s)")
    add("--out", type=Path, default=Path("results/graded"), metavar="DIR")
    args = parser.parse_args()
    if not 16 <= args.kappa <= 64:
        parser.error("give a kappa from 16 to 64")
    try:
        args.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"--out cannot be a folder: {error}")

    # The two runs are independent, so a second rank takes one of them.
    world = MPI.COMM_WORLD
    own = ("space", "time")[world.rank :: world.size]
    shares = world.gather([identified(over, args.kappa) for over in own])
    if world.rank:
        return
    lens, switch = (found for share in shares for found in share)
    limit, mean = from_cell_problems()
    results = {
        "lens": compared(lens, limit(lens_depth(lens.x, lens.y))),
        "switch": compared(switch, limit(switch_depth(switch.t))),
    }
    (args.out / "results.json").write_text(json.dumps(results, indent=1))
    for name, own in results.items():
        print(
            f"{name}: {own['rms_error']:.2%} from the cell problems (root mean square), "
            f"{own['largest_error']:.2%} at most; known at {own['known']:.0%} of the points"
        )
    draw(lens, switch, limit, mean, args.out / "graded.png")
    print(f"wrote {args.out / 'graded.png'}")


if __name__ == "__main__":
    main()
