import json

import numpy as np
import pytest
from case_files import DEMOS, MESHES, case_text, mesh_key, simulate_case, write_msh
from PIL import Image

import metaid_fem as mf
from metaid_fem.cli.main import main
from metaid_fem.fem.homogenization import solve_cell
from metaid_fem.io.cases import read_case
from metaid_fem.io.meshes import read_simplices
from metaid_fem.workflows.cases import homogenize_case


def layers(normal, mean, harmonic):
    e = np.array(normal) / np.linalg.norm(normal)
    return mean * np.eye(len(e)) - (mean - harmonic) * np.outer(e, e)


def error(found, exact):
    return np.linalg.norm(found - exact) / np.linalg.norm(exact)


@pytest.mark.parametrize(
    ("name", "exact", "tolerance"),
    [
        ("rods", 0.6307 * np.eye(2), 0.005),
        ("checkerboard", 2 * np.eye(2), 0.02),
        ("laminate", layers([1, -1], 2.5, 1.6), 1e-9),
        ("spheres", 0.8636 * np.eye(3), 0.02),
    ],
)
@pytest.mark.slow
def test_the_examples_meet_their_closed_forms(capsys, name, exact, tolerance):
    assert main(["homogenize", str(DEMOS / f"{name}.toml"), "--json"]) == 0
    output = json.loads(capsys.readouterr().out)
    assert error(output["mu"], exact) < tolerance
    assert output["warnings"] == []
    assert np.max(output["mu_range"]) < 3 * tolerance * exact.max() + 1e-7


@pytest.mark.on_ranks
def test_a_smooth_tilted_laminate_converges_with_order_two():
    exact = layers([1, 2], 2, 3**0.5)
    mu = mf.Separable((1, lambda x: 2 + np.sin(2 * np.pi * (x[0] + 2 * x[1]))))
    coarse, fine = (error(mf.homogenize(mf.Space.box([n, n]), mu), exact) for n in (32, 64))
    assert 1.8 < np.log2(coarse / fine) < 2.2
    assert fine < 2e-3


@pytest.mark.parametrize(
    ("mu", "cells", "exact"),
    [
        ("'where(mod(3*(x - y), 1) < 0.5, 1, 4)'", [18, 18], layers([1, -1], 2.5, 1.6)),
        ("'where(z < 0.25, 1, 3)'", [3, 3, 4], layers([0, 0, 1], 2.5, 2)),
        ("{tags = {rod = 3, background = [[3, 0], [0, 3]]}}", None, 3 * np.eye(2)),
        ("'2 + sin(2*pi*x)'\ndensity = '4 + cos(2*pi*x)'", 64, [[3**0.5 / 4]]),
        ("{travelling = {mean = 2, amplitude = 1, period = 0.5, speed = 0}}", 64, [[3**0.5]]),
        ("'2 + sin(16*pi*x)'", "512\nboundary = 'absorbing'", [[3**0.5]]),
        ("{laminate = {values = [1, [[4, 0], [0, 7]]], period = 1}}", [4, 4], np.diag([1.6, 4])),
    ],
)
def test_exact_limits(read, mu, cells, exact):
    mesh = f"cells = {cells}" if cells else mesh_key("rods")
    limit, notices, mu_range, *_ = homogenize_case(read(case_text(mu, mesh)))[0]
    assert error(limit, exact) < 1e-9
    assert not notices
    assert np.all(np.abs(limit - exact) <= mu_range)


def test_centroids_on_an_interface_keep_the_volume_fraction(read):
    # Half of the centroids of this mesh have a whole number of cells for x + y.
    medium = "1\ndensity = 'where(mod(5*(x + y), 1) < 0.5, 1, 3)'"
    assert homogenize_case(read(case_text(medium, "cells = [30, 30]")))[0].mu == pytest.approx(
        np.eye(2) / 2
    )


@pytest.mark.filterwarnings("ignore:.*mesh-hole")
@pytest.mark.slow
def test_holes_count_as_neither_stiffness_nor_mass(tmp_path):
    mesh = read_simplices(MESHES / "rods.msh")
    space = mf.read_mesh(write_msh(tmp_path / "a.msh", mesh.points, mesh.cells[mesh.tags == 1]))
    f = np.pi * 0.3**2
    rayleigh = 1 - 2 * f / (1 + f - 0.3058 * f**4)
    assert error(mf.homogenize(space, 1.0), rayleigh / (1 - f) * np.eye(2)) < 0.005


@pytest.mark.parametrize(
    ("mu", "cells", "codes"),
    [
        ("'2 + sin(5*pi*x)'", 200, ["not-periodic"]),
        ("'1 + x'", 200, ["not-periodic"]),
        ("1\ndensity = '1 + x'", 200, ["not-periodic"]),
        ("{laminate = {values = [1, 4], period = 0.3}}", 200, ["not-periodic"]),
        ("'where(hypot(x - 0.5, y - 0.5) < 0.3, 2, 1)'", [48, 48], []),
        ("'2 + sin(200*pi*x)'", 128, ["unresolved-in-space", "coarse-mesh"]),
        ("{checkerboard = {values = [1, 100], period = 1}}", [32, 32], ["coarse-mesh"]),
    ],
)
def test_doubtful_results_carry_a_warning(read, mu, cells, codes):
    notices = homogenize_case(read(case_text(mu, f"cells = {cells}")))[0].notices
    assert [notice.code for notice in notices] == codes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (case_text("'2 + (t > 1e9)*sin(x*t)'"), "medium.mu changes in time"),
        (case_text("{random_in_time = {interval = 0.1}}"), "does not apply"),
        (case_text("1\ndensity = '1 + t'"), "medium.density changes in time"),
        (case_text("'where(x < 0.5, 1, 1e14)'"), "Lower the contrast"),
        (case_text(mesh="cells = 8\nboundary = 'neumann'"), "needs a periodic cell"),
    ],
)
def test_what_the_theory_does_not_cover_is_refused(read, capsys, text, message):
    assert main(["homogenize", str(read(text).path), "--json"]) == 2
    out, err = capsys.readouterr()
    assert not out
    assert message in err


@pytest.mark.on_ranks
@pytest.mark.parametrize(("cells", "contrast"), [((8, 8), 4), ((16, 16), 100), ((6, 6, 2), 1e4)])
def test_the_range_holds_the_limit_of_a_checkerboard(cells, contrast):
    squares = mf.Separable((1, lambda x: np.where((x[0] < 0.5) ^ (x[1] < 0.5), contrast, 1.0)))
    limit, notices, mu_range, *_ = solve_cell(mf.Space.box(cells), squares, 1.0)
    assert 0.3 * mu_range[0, 0] < limit[0, 0] - contrast**0.5 < mu_range[0, 0]
    assert "coarse-mesh" in [notice.code for notice in notices]


@pytest.mark.parametrize(
    "mu", [lambda x, t: 2 + np.sin(x[0] * t), lambda x, t: 1 + 0 * x[0] + 3 * (0.4 < t < 0.5)]
)
def test_a_function_of_time_is_refused(mu):
    with pytest.raises(mf.MediumError, match="changes in time"):
        mf.homogenize(mf.Space.box(8), mu)


def test_one_rank_prints_the_table(launch):
    out = launch(2, "-m", "metaid_fem", "homogenize", DEMOS / "laminate.toml").stdout
    assert [float(word) for word in out.split()[1:5]] == [2.05, 0.45, 0.45, 2.05]
    assert out.count("2.05") == 2


def identified(case, **options):
    result = mf.identify(simulate_case(case), **options)
    assert not result.warnings
    return result


@pytest.mark.parametrize(
    ("name", "exact", "tolerance"),
    [
        ("rods", 0.6307 * np.eye(2), 0.03),
        ("laminate", layers([1, -1], 2.5, 1.6), 0.01),
        ("travelling", [[1.70454]], 0.01),
        ("drum", [[2, 0.5], [0.5, 1]], 1e-8),
    ],
)
@pytest.mark.slow
def test_waves_in_the_examples_see_the_limit(name, exact, tolerance):
    assert error(identified(read_case(DEMOS / f"{name}.toml")).mu, exact) < tolerance


@pytest.mark.slow
def test_a_modulated_density_gives_two_speeds(read):
    text = (DEMOS / "density.toml").read_text().replace("4096", "2048").replace("= 100", "= 64")
    (speed,) = identified(read(text), terms=["drift"]).speeds
    assert (speed.forward, speed.backward) == pytest.approx((1.09950, 1.01837), rel=0.01)


@pytest.mark.parametrize(
    ("mu", "function"),
    [
        ("'2 + sin(2*pi*(x - t/2))'", lambda x, t: 2 + np.sin(2 * np.pi * (x[0] - t / 2))),
        ("'2 + sin(x*t)'", lambda x, t: 2 + np.sin(x[0] * t)),
        ("{random_in_time = {interval = 0.1, seed = 3}}", mf.media.random_in_time(0.1, seed=3)),
        (
            "{inclusions = {values = [2, 1], period = 1, radius = 0.25}}",
            lambda x, t: 1.0 + (abs(x[0] - 0.5) < 0.25),
        ),
    ],
)
def test_a_case_gives_the_wave_of_the_library(read, mu, function):
    case = read(case_text(mu, "cells = 32"))
    wave = simulate_case(case)
    space = wave.space
    direct = mf.simulate(space, function, mf.rich_initial_data(space), duration=0.2, dt=0.05)
    for (_, u), (_, v) in zip(wave, direct, strict=True):
        assert u == pytest.approx(v, abs=1e-8)


def pictured(tmp_path, solid):
    Image.fromarray(255 * np.array(solid, dtype=np.uint8)).save(tmp_path / "solid.png")
    return "[medium.mu.image]\nfile = 'solid.png'\nvalues = { 0 = 'void', 255 = 1 }\n"


@pytest.mark.parametrize("dead_end", [0, 1])
def test_a_solid_that_does_not_connect_has_no_stiffness_across(read, tmp_path, dead_end):
    solid = np.tile([0, 0, 0, 0, 1, 1, 1, 1], (8, 1))
    solid[3, 2:4] = dead_end
    limit, _ = homogenize_case(read(pictured(tmp_path, solid)))
    assert limit.mu[0].tolist() == [0, 0]
    # A dead end adds its mass, and stiffens the strip a little.
    assert 32 / solid.sum() - 1e-9 < limit.mu[1, 1] < 1 + 1e-9 - 0.02 * dead_end
    (notice,) = limit.notices
    assert notice.code == "not-connected" and "(1, 0)" in notice.message


def test_a_solid_that_connects_nowhere_is_refused(read, tmp_path):
    with pytest.raises(mf.MediumError, match="does not connect"):
        homogenize_case(read(pictured(tmp_path, np.pad(np.ones((3, 3)), 2))))
