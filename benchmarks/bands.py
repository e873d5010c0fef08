"""The time of `metaid bands` for 31 wavevectors and four bands, and its distance from MPB.

MPB is run if the command `mpb` is there. Times are the CPU seconds of whole processes.
"""

import json
import re
import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from tabulate import tabulate

CORNERS = np.pi * np.array([(0, 0), (1, 0), (1, 1), (0, 0)])
PATH = np.vstack([CORNERS[:1], *(np.linspace(*CORNERS[n : n + 2], 11)[1:] for n in range(3))])
RODS = "{{inclusions = {{values = [{}, 1], period = 1, radius = 0.2}}}}"
MEDIA = {"tm": f"mu = 1\ndensity = {RODS.format(12)}", "te": f"mu = {RODS.format(1 / 12)}"}
MODULATED = {
    "time crystal": "mu = '1 + 0.2 * sin(2*pi*t/3)'\ntime_period = 3",
    "travelling sine": "mu = {travelling = {mean = 2, amplitude = 1, period = 1, speed = 0.4}}",
    "travelling layers": "mu = 'where(mod(x - 0.4*t, 1) < 0.5, 1, 2)'\ntime_period = 2.5",
}
MPB = """(set! geometry-lattice (make lattice (size 1 1 no-size)))
(set! geometry (list (make cylinder (center 0 0 0) (radius 0.2) (height infinity)
                                    (material (make dielectric (epsilon 12))))))
(set! k-points (interpolate 9 (list (vector3 0 0) (vector3 0.5 0) (vector3 0.5 0.5) (vector3 0 0))))
(set! num-bands {bands}) (set! resolution {resolution}) (run-{kind})
"""


def timed(command, name, text):
    """The output and the CPU time of a command that is given a file with this text."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, name).write_text(text)
        done = subprocess.run([*command, name], cwd=folder, capture_output=True, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return done.stdout.decode(), after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def ours(cells, medium, wavevectors=()):
    flags = [f"--wavevector={','.join(map(str, k))}" for k in wavevectors]
    text = f"[mesh]\ncells = {cells}\n[medium]\n{medium}\n"
    out, seconds = timed(["metaid", "bands", "--json", *flags], "case.toml", text)
    return np.array(json.loads(out)["frequencies"]), seconds


def mpb(resolution, kind, bands=4):
    out, seconds = timed(
        ["mpb"], "rods.ctl", MPB.format(resolution=resolution, kind=kind, bands=bands)
    )
    rows = re.findall(rf"^{kind}freqs:, \d.*", out, re.MULTILINE)
    return np.array([row.split(",")[-bands:][:4] for row in rows], dtype=float), seconds


def distance(frequencies, reference):
    moving = reference > 1e-3
    return f"{np.abs(frequencies[moving] / reference[moving] - 1).max():.2%}"


def rods(sizes):
    for kind, medium in MEDIA.items():
        # With no bands to spare, MPB may miss one that crosses its highest.
        reference = mpb(128, kind, bands=6)[0] if shutil.which("mpb") else None
        for n in sizes:
            runs = [ours([n, n], medium, PATH), *([] if reference is None else [mpb(n, kind)])]
            row = [kind.upper(), f"{n}²"]
            for frequencies, seconds in runs:
                row += [seconds, "" if reference is None else distance(frequencies, reference)]
            yield row


def others():
    for name, medium in MODULATED.items():
        yield name, 128, ours(128, medium)[1]
    for n in (8, 16):
        yield "balls", f"{n}³", ours([n] * 3, MEDIA["tm"], np.pad(PATH, ((0, 0), (0, 1))))[1]


headers = ["rods", "cells", "seconds", "from MPB at 128", "MPB's seconds", "from MPB at 128"]
sizes = [int(word) for word in sys.argv[1:]] or [32, 64, 160]
print(tabulate(rods(sizes), headers, "github", floatfmt=".2g"), flush=True)
print(tabulate(others(), ["medium", "cells", "seconds"], "github", floatfmt=".2g"))
