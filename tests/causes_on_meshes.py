"""The causes of `causes.py` on meshes: simulated by the package, or sampled at the nodes."""

import numpy as np
from causes import Case, make
from scipy import ndimage

import metaid_fem as mf


class Sampled(mf.Wave):
    """An array with unit spacings, interpolated to an irregular mesh that is finer by half."""

    def __init__(self, u):
        extent = np.array(u.shape[1:]) - 1.0
        mesh = mf.Space.box((1.5 * extent).astype(int), upper=extent, boundary="window").mesh
        x = mesh.geometry.x[:, : len(extent)]
        x += 0.12 * np.sin(97 * x[:, ::-1] + 31 * x) * (np.abs(2 * x - extent) < extent - 0.1)
        super().__init__(mf.Space(mesh, "window"), 1.0, len(u) - 1)
        self._u = u

    def snapshots(self):
        return (ndimage.map_coordinates(u, self.space.points, mode="mirror") for u in self._u)


def make_on_mesh(cause, dimension, seed):
    """A case whose `u` is a wave."""
    if cause in ("source", "term", "waves") or (cause == "none" and seed % 3 == 0):
        case = make(cause, dimension, seed)
        case.u = Sampled(case.u)
        return case
    rng = np.random.default_rng([seed, dimension, 1])
    cells, boundary = {1: 256, 2: 64, 3: 20}[dimension], ["periodic", "dirichlet"][seed % 2]
    space = mf.Space.box([cells] * dimension, boundary=boundary)
    factor, centre = rng.uniform(1.3, 2) ** rng.choice([-1, 1]), rng.uniform(0.4, 0.6, dimension)
    duration, place = rng.uniform(0.6, 1.5), ()
    initial = mf.rich_initial_data(space, mode=1 + seed // 2 % 2)
    if seed % 3 == 1:
        initial = mf.InitialData(lambda x: np.exp(-70 * ((x - 0.48) ** 2).sum(axis=0)))
    if cause == "time":
        place = (rng.uniform(0.35, 0.65) * duration,)
        mu = mf.Separable((lambda t: factor if t > place[0] else 1.0, 1.0))
    elif cause == "space":
        place = tuple(centre)
        inside = lambda x: np.linalg.norm(x.T - centre, axis=1) < 0.2  # noqa: E731
        mu = mf.Separable((1.0, lambda x: np.where(inside(x), factor, 1.0)))
    else:
        coarse = cause == "microstructure"
        periods = (8 if dimension < 3 else 5) if coarse else cells // (4 if dimension == 1 else 2)
        contrast = rng.uniform(6, 25) if coarse else rng.uniform(1.5, 4)
        # Waves of four periods or fewer, as on the grids, or the longest that there are.
        if not coarse or seed % 3 != 1:
            initial = mf.rich_initial_data(space, mode=1 + coarse)
        pattern = mf.media.checkerboard if coarse and seed % 4 > 1 else mf.media.laminate
        mu = pattern([contrast**0.5, contrast**-0.5], 1 / periods)
    dt = duration / round(duration * min(cells, 100) * 1.3)
    return Case(mf.simulate(space, mu, initial, duration=duration, dt=dt, tolerance=1e-7), place)
