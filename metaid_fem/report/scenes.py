"""PyVista views of fields on a mesh.

Some VTK builds abort without a display, so a child process draws, under Xvfb where there is one.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.errors import MetaidError

SECONDS = 300
PIXELS = 440


def render(points: Array, cells: Array, fields: Mapping[str, Array], shared: int = 0) -> bytes:
    """A PNG of the fields side by side. The first `shared` of them get one colour scale."""
    with tempfile.TemporaryDirectory() as folder:
        data, picture = Path(folder, "scene.npz"), Path(folder, "scene.png")
        values = np.array(list(fields.values()))
        np.savez(
            data, points=points, cells=cells, titles=list(fields), values=values, shared=shared
        )
        command = [sys.executable, "-m", __name__, str(data), str(picture)]
        if shutil.which("xvfb-run"):
            command = ["xvfb-run", "--auto-servernum", *command]
        # The child must not take itself for a rank of this job.
        launcher = ("OMPI_", "PMIX_", "PMI_", "PRTE_")
        env = {name: value for name, value in os.environ.items() if not name.startswith(launcher)}
        env["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
        try:
            done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=SECONDS)
        except subprocess.TimeoutExpired:
            raise MetaidError(f"PyVista took more than {SECONDS} s. Use a coarser mesh.") from None
        if not picture.exists():
            last = (done.stderr + done.stdout).strip().splitlines()[-1:]
            raise MetaidError(f"PyVista could not draw: {''.join(last)}. Install pyvista and xvfb.")
        return picture.read_bytes()


def _draw(scene: Mapping[str, Any], picture: str) -> None:
    import pyvista

    points, fields, shared = scene["points"], scene["values"], int(scene["shared"])
    dimension = points.shape[1]
    # VTK draws in single precision, which a mesh far from the origin would not survive.
    points = (points - points.min(axis=0)) / np.ptp(points, axis=0).max()
    kind = (pyvista.CellType.LINE, pyvista.CellType.TRIANGLE, pyvista.CellType.TETRA)[dimension - 1]
    grid = pyvista.UnstructuredGrid(
        {kind: scene["cells"]}, np.pad(points, ((0, 0), (0, 3 - dimension)))
    )
    for index, values in enumerate(fields):
        grid[str(index)] = values
    if dimension == 3:
        grid = grid.slice_orthogonal(*(np.array(grid.center) + 1e-4)).combine()
    elif dimension == 2 and grid.n_cells > 2 * PIXELS**2:
        # Drawing cells smaller than a pixel would only cost memory.
        image = pyvista.ImageData(dimensions=(PIXELS + 1, PIXELS + 1, 1), spacing=[1 / PIXELS] * 3)
        grid = image.sample(grid).threshold(0.5, "vtkValidPointMask", all_scalars=True)
    surface = grid.extract_surface()
    size = [PIXELS * len(fields), 520]
    plotter = pyvista.Plotter(
        off_screen=True, shape=(1, len(fields)), window_size=size, border=False
    )
    plotter.set_background("white")
    for index, title in enumerate(scene["titles"]):
        peers = fields[:shared] if index < shared else fields[index]
        reach = float(np.abs(peers).max()) or 1.0
        shown = surface.copy()
        if dimension == 1:
            shown.points[:, 1] = 0.35 * shown[str(index)] / reach
        bar = {"title": " " * (index + 1), "n_labels": 3, "fmt": "%.2g", "color": "black"}
        bar |= {"position_x": 0.15, "width": 0.7, "position_y": 0.02, "label_font_size": 14}
        plotter.subplot(0, index)
        plotter.add_mesh(
            shown,
            scalars=str(index),
            cmap="coolwarm",
            clim=(-reach, reach),
            lighting=False,
            line_width=3,
            scalar_bar_args=bar,
        )
        plotter.add_text(str(title), position="upper_edge", font_size=11, color="black")
        if dimension == 3:
            plotter.add_mesh(grid.outline(), color="gray")
            plotter.view_isometric()
            plotter.camera.zoom(0.8)
        else:
            plotter.view_xy()
            plotter.enable_parallel_projection()
            plotter.camera.parallel_scale = 0.66
    plotter.screenshot(picture)


if __name__ == "__main__":
    _draw(np.load(sys.argv[1]), sys.argv[2])
