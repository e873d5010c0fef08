import io

import numpy as np
import pytest
from matplotlib.image import imread

from metaid_fem.report.scenes import render


def picture_of_a_plate_with_a_hole(n):
    index = np.arange((n + 1) ** 2).reshape(n + 1, n + 1)
    points = np.indices(index.shape).reshape(2, -1).T / n
    first = index[:-1, :-1].ravel()
    cells = np.vstack([first[:, None] + [0, step, n + 2] for step in (1, n + 1)])
    cells = cells[np.hypot(*(points[cells].mean(axis=1) - 0.5).T) > 0.2]
    field = np.sin(points @ [20, 9])
    return imread(io.BytesIO(render(points, cells, {"u": field})))[..., :3]


@pytest.mark.stack
@pytest.mark.slow
def test_a_mesh_finer_than_the_pixels_looks_like_a_coarser_one():
    coarse, fine = map(picture_of_a_plate_with_a_hole, (200, 500))
    assert coarse.std() > 0.1
    assert fine[260, 220] == pytest.approx([1, 1, 1])
    assert np.abs(fine - coarse).mean() < 0.005
