"""Make the gallery's pictures by running the demos:  ./run python docs/pictures.py [NAME ...]"""

import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).resolve().parent
WIDTH, COLOURS = 1200, 128
# For each picture in docs/images, a command and the file that it writes.
PICTURES = {
    "ex1d-paper": ("python demos/ex1d.py --paper --out .", "convergence.png"),
    "ex1d-strong": ("python demos/ex1d_strong.py --paper --out .", "convergence.png"),
    "ex1d-random": ("python demos/ex1d_random.py --paper --out .", "convergence.png"),
    "ex2d-fields": ("python demos/ex2d.py --out .", "fields.png"),
    "ex3d-fields": ("python demos/ex3d.py --kappa 8 --out .", "fields.png"),
    "graded": ("python demos/graded.py --out .", "graded.png"),
    "nonreciprocal": ("python demos/nonreciprocal.py --out .", "nonreciprocal.png"),
    "space-time": ("python demos/space_time.py --out .", "space_time.png"),
    "own-solver": (
        "python demos/own_solver.py && metaid animate own_solver.xdmf --out wave.gif",
        "wave.gif",
    ),
    "meep-rods": ("metaid animate demos/meep/rods.h5 --out wave.gif", "wave.gif"),
    "shot": ("metaid inspect demos/cases/shot.toml --out shot.png", "shot.png"),
}

for name in sys.argv[1:] or PICTURES:
    command, written = PICTURES[name]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "demos").symlink_to(DOCS.parent / "demos")
        subprocess.run(command, shell=True, cwd=folder, check=True)
        with Image.open(Path(folder, written)) as frames:
            frames.seek(frames.n_frames // 2)
            picture = frames.convert("RGB")
    picture.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
    picture = picture.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    picture.save(DOCS / "images" / f"{name}.png", optimize=True)
