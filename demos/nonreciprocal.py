"""A medium in which waves travel faster one way than the other.

    (ρ u_t)_t = (μ u_x)_x,      ρ = 1.5 + ½ sin 2π(x − ct)/ε,      μ = 2 + sin 2π(x − ct)/ε

For each speed c of the modulation, the forward and backward speeds are identified from a pulse and
held against the limit ε → 0. With ρ constant, that limit is the same both ways.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from mpi4py import MPI
from tabulate import tabulate

import metaid_fem as mf

RHO, MU = (1.5, 0.5), (2.0, 1.0)  # mean and amplitude
CELLS_PER_PERIOD, DURATION, CONTROL_SPEED = 16, 1.0, 0.4
PULSE = mf.InitialData(lambda x: np.exp(-200 * (x[0] - 0.5) ** 2))


def limit(c):
    """The forward and backward speeds of r u_tt + 2s u_xt = m u_xx."""
    sine = np.sin(np.linspace(0, 2 * np.pi, 512, endpoint=False))
    rho, mu = RHO[0] + RHO[1] * sine, MU[0] + MU[1] * sine
    A, B, C, E = (np.mean(f / (mu - rho * c**2)) for f in (1, rho, rho * mu, mu))
    r, m, s = C - c**2 * B**2 / A, E**2 / A - c**2 * C, c * (C - B * E / A)
    return (np.sqrt(s**2 + r * m) + s) / r, (np.sqrt(s**2 + r * m) - s) / r


def measure(c, kappa, rho):
    cells = CELLS_PER_PERIOD * kappa
    space = mf.Space.box(cells, comm=MPI.COMM_SELF)
    mu, density = (mf.media.travelling(*part, period=1 / kappa, speed=c) for part in (MU, rho))
    wave = mf.simulate(space, mu, PULSE, duration=DURATION, dt=0.5 / cells, density=density)
    u = np.array([values for _, values in wave])[:, np.argsort(space.points[0])]
    result = mf.identify_grid(u, wave.dt, 1 / cells, boundary="periodic", terms=["drift"])
    return {
        "speed": c,
        "kappa": kappa,
        "forward": result.speeds[0].forward,
        "backward": result.speeds[0].backward,
        "drift": result.terms["drift"][0],
        "warnings": [notice.code for notice in result.warnings],
    }


def draw(rows, control, path):
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    speeds = np.linspace(0, max(row["speed"] for row in rows), 100)
    for name, curve in zip(
        ("forward", "backward"), np.transpose([limit(c) for c in speeds]), strict=True
    ):
        (line,) = left.plot(speeds, curve, label=f"{name}, limit")
        points = np.transpose([(row["speed"], row[name]) for row in rows])
        left.plot(*points, "o", color=line.get_color(), label=f"{name}, identified")
    left.set(xlabel="speed c of the modulation", ylabel="wave speed")
    left.set_title(f"ρ and μ modulated, ε = 1/{rows[0]['kappa']}")
    eps, drift = np.transpose([(1 / row["kappa"], abs(row["drift"])) for row in control])
    right.loglog(eps, drift, "o-", label="identified")
    right.loglog(eps, 2 * drift[-1] * (eps / eps[-1]) ** 2, ":", color="grey", label="ε²")
    right.set(xlabel="ε", ylabel="|drift|", title=f"Only μ modulated, c = {CONTROL_SPEED}")
    right.set_xticks(eps, [f"1/{row['kappa']}" for row in control])
    right.set_xticks([], minor=True)
    left.legend()
    right.legend()
    figure.savefig(path, dpi=150)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("--kappa", type=int, default=100, help="periods in the box, 1/ε (default: %(default)s)")
    add("--speed", type=float, nargs="+", default=[0.1, 0.2, 0.3, 0.4, 0.5, 0.6], metavar="C")
    add("--out", type=Path, default=Path("results/nonreciprocal"), metavar="DIR")
    args = parser.parse_args()
    if not 40 <= args.kappa <= 400 or not all(0 < c <= 0.7 for c in args.speed):
        parser.error("give a kappa from 40 to 400, and speeds above 0 and up to 0.7")
    try:
        args.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"--out cannot be a folder: {error}")

    # The runs are small and independent, so each rank takes its share of them.
    world = MPI.COMM_WORLD
    runs = [(c, args.kappa, RHO) for c in args.speed]
    runs += [(CONTROL_SPEED, args.kappa // n, (RHO[0], 0.0)) for n in (4, 2, 1)]
    shares = world.gather([measure(*run) for run in runs[world.rank :: world.size]])
    if world.rank:
        return
    done = [shares[n % world.size][n // world.size] for n in range(len(runs))]
    rows, control = done[:-3], done[-3:]
    for row in rows:
        row["forward_limit"], row["backward_limit"] = limit(row["speed"])
    (args.out / "results.json").write_text(json.dumps({"rows": rows, "only_mu": control}, indent=1))
    print("rho and mu modulated", tabulate(rows, "keys"), "", sep="\n")
    print("only mu modulated", tabulate(control, "keys"), sep="\n")
    draw(rows, control, args.out / "nonreciprocal.png")


if __name__ == "__main__":
    main()
