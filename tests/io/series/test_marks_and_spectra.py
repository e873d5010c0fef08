"""Points that VTK marks as no part of the field, COMSOL's sweeps, and complex series."""

import meshio
import numpy as np
import pytest
import pyvista

import metaid_fem as mf


def test_points_outside_a_resampled_mesh_and_blanked_ones_are_missing(tmp_path):
    disc = pyvista.Disc(inner=0, outer=1, r_res=8, c_res=24)
    image = pyvista.ImageData(dimensions=(12, 12, 1), spacing=(0.2, 0.2, 1), origin=(-1.1, -1.1, 0))
    for step in range(5):
        disc["u"] = 5 + step + disc.points[:, 0]
        resampled = image.sample(disc, mark_blank=False)
        resampled["vtkGhostType"] = 2 * (np.arange(144) == 6 * 13).astype(np.uint8)
        resampled.save(tmp_path / f"u{step}.vti")
    with mf.open_field(tmp_path.glob("*.vti"), dt=1) as u:
        inside = (u.x**2 + u.y**2 < 1).values
        inside[6, 6] = False
        assert np.array_equal(u.notnull().all("t"), inside)
        assert float(abs(u - (5 + u.t + u.x)).max()) < 1e-5


def test_a_numbered_sweep_of_comsol_is_one_record(tmp_path):
    mesh = pyvista.Plane(i_resolution=4, j_resolution=4).cast_to_unstructured_grid()
    mesh.clear_data()
    for n in range(5):
        mesh[f"Pressure_@_{n + 1}:_Time={2 * n}_ms,_rho=1500_kg/m^3"] = n + mesh.points[:, 0]
    mesh.save(tmp_path / "u.vtu")
    with mf.open_field(tmp_path / "u.vtu") as u:
        assert u.t.values == pytest.approx(0.002 * np.arange(5)) and u.t.units == "s"


X = np.linspace(0, 1, 101)


@pytest.fixture
def write(tmp_path, monkeypatch):
    """As DOLFINx with complex PETSc does, which is not in our stack."""
    monkeypatch.chdir(tmp_path)

    def write_series(times, field):
        with meshio.xdmf.TimeSeriesWriter("c.xdmf") as file:
            file.write_points_cells(np.c_[X, 0 * X], [("line", np.c_[:100, 1:101])])
            for time in times:
                u = field(time)
                file.write_data(time, {"real_f": u.real.copy(), "imag_f": u.imag.copy()})
        return "c.xdmf"

    return write_series


def harmonic(frequency):
    return np.exp(2j * np.pi * frequency / 343 * X)


def speeds(curve):
    return {round(point["frequency"]): point["speed"] for point in curve["points"]}


def test_the_times_of_a_complex_series_are_its_frequencies(write, metaid):
    path, sound = write([3000, 2000, 2500], harmonic), pytest.approx(343, rel=1e-4)
    assert speeds(metaid("curve", path, "--json")) == {2000: sound, 2500: sound, 3000: sound}
    assert speeds(metaid("curve", path, "--frequency", 2500, "--json")) == {2500: sound}
    assert speeds(metaid("curve", path, "--crop", "f=:1", "--json")) == {3000: sound}
    assert "metaid curve" in metaid("inspect", path)
    assert "given by frequency" in metaid("identify", path, status=2)


def test_one_solution_needs_its_frequency(write, metaid):
    path = write([0], lambda _: harmonic(2000))
    assert "--frequency" in metaid("curve", path, status=2)
    assert speeds(metaid("curve", path, "--frequency", 2000, "--json"))[2000] == pytest.approx(343)


def test_a_run_in_time_with_complex_numbers_is_not_taken_for_a_spectrum(write, metaid):
    path = write(0.02 * np.arange(1, 40), lambda t: np.sin(9 * (X - 0.5 * t)) + 0j)
    assert "For times, give --var real_f" in metaid("curve", path, status=2)
    result = metaid("identify", path, "--var", "real_f", "--method", "weak", "--json")
    assert result["mu"] == [[pytest.approx(0.25, rel=1e-3)]]
