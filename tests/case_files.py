"""Writing case files and mesh files for tests."""

from pathlib import Path

import numpy as np

import metaid_fem as mf
from metaid_fem.core.errors import about

ROOT = Path(__file__).parents[1]
MESHES, DEMOS = ROOT / "meshes", ROOT / "demos" / "cases"
RUN = "[initial]\nrich = true\n[time]\nduration = 0.2\ndt = 0.05\n"


def case_text(mu="1", mesh="cells = [8, 8]", rest=RUN):
    return f"[mesh]\n{mesh}\n[medium]\nmu = {mu}\n{rest}"


def mesh_key(name):
    return f"file = '{MESHES / name}.msh'"


def write_msh(path, points, cells, tags=None, kind=None):
    """Gmsh's format 2.2, with all the digits of the points."""
    import meshio

    kind = kind or {2: "line", 3: "triangle", 4: "tetra"}[cells.shape[1]]
    points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    tags = [np.zeros(len(cells), dtype=int) if tags is None else tags]
    data = {"gmsh:physical": tags, "gmsh:geometrical": tags}
    meshio.gmsh.write(path, meshio.Mesh(points, [(kind, cells)], cell_data=data), "2.2", False)
    return path


def simulate_case(case, comm=None):
    space = case.space(comm)
    with about(case.path):
        return mf.simulate(space, **case.wave_settings(space))
