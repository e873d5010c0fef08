"""What a step of the 2D experiment costs at n = 1024, in iterations and in time."""

import time
from collections import deque

import numpy as np
from tabulate import tabulate

import metaid_fem as mf
from metaid_fem.core.law import Law
from metaid_fem.estimators.box.petsc import PetscGram

N, KAPPA, STEPS, TOLERANCE = 1024, 40, 40, 1e-4


def phases(x):
    return [p - np.round(p) for p in (x[0] - 0.5, x[1] - 0.5, x[0] + x[1] - 1)]


def timed(work):
    space.comm.Barrier()
    started = time.perf_counter()
    outcome = work()
    return time.perf_counter() - started, outcome


def row(name, seconds, steppers):
    iterations = sum(stepper.solver.iterations for stepper in steppers) / STEPS
    return [name, len(steppers), iterations, 1e3 * seconds / STEPS, seconds / STEPS / product]


space = mf.Space.box((N, N))
initial = mf.InitialData(
    lambda x: sum(np.exp(-200 * p**2) for p in phases(x)),
    lambda x: sum(400 * p * np.exp(-200 * p**2) for p in phases(x)),
)
settings = {"duration": STEPS / N, "dt": 1 / N, "tolerance": TOLERANCE}
wave = mf.simulate(space, mf.media.ex2d(KAPPA), initial, **settings)
mass = space.assembler.mass
x, y = mass.createVecs()
x.setRandom()
product = timed(lambda: [mass.mult(x, y) for _ in range(100)])[0] / 100

rows = []
for name, source in [
    ("wave", wave),
    ("effective", mf.effective_solution(wave, np.diag([0.43, 0.125]))),
]:
    seconds, runs = timed(lambda w=source: deque(w.march(w.initial), maxlen=1))
    rows.append(row(name, seconds, [runs[0].stepper]))
snapshots = list(wave.snapshots())
gram = PetscGram(space, Law(2), wave.dt, 1.0, wave.velocity, TOLERANCE)
seconds, _ = timed(lambda: list(map(gram.add, snapshots)))
rows.append(row("□⁻¹ and Gram", seconds, [stepper for stepper, *_ in gram._solves.values()]))

if space.comm.rank == 0:
    headers = ["per step", "solves", "iterations", "ms", "in products"]
    print(tabulate(rows, headers, "github", floatfmt=".3g"))
    print(f"one product with an assembled matrix: {1e3 * product:.2f} ms")
