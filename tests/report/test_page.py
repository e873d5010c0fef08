"""The report as a file: what it says, that it stands alone, and that it is whole or absent."""

import base64
import io
import subprocess
import sys
import tracemalloc
from dataclasses import replace
from html.parser import HTMLParser

import matplotlib
import matplotlib.image
import numpy as np
import pytest
from exact_waves import identify_fields

from metaid_fem.core.errors import Notice
from metaid_fem.core.fit import conclude
from metaid_fem.data import activity, spectrum
from metaid_fem.data.field import Grid, Times, Wavefield
from metaid_fem.report import canvas
from metaid_fem.report.page import write_page
from metaid_fem.workflows.identify_grid import fit_fields

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]
        self.text += " " if tag in ("td", "th", "dd") else ""

    def handle_data(self, data):
        self.text += data

    @property
    def images(self):
        assert all(link.startswith("data:image/png;base64,") for link in self.links)
        return [base64.b64decode(link.split(",")[1]) for link in self.links]


@pytest.fixture
def page_of(tmp_path, monkeypatch):
    monkeypatch.setattr(canvas, "DPI", 40)

    def write(result, title="A title", facts=(), **options):
        write_page(tmp_path / "report.html", result, title=title, facts=facts, **options)
        return Page(tmp_path / "report.html")

    return write


@pytest.mark.parametrize(
    ("shape", "pictures"), [((80, 64), 5), ((48, 36, 32), 4), ((28, 24, 22, 20), 10)]
)
@pytest.mark.slow
def test_page_of_a_grid_holds_its_pictures(pulses, page_of, shape, pictures):
    d = len(shape) - 1
    directions = np.random.default_rng(1).normal(size=(12, d))
    waves = [(n / np.linalg.norm(n), 1.0) for n in directions]
    field = pulses(shape, 0.9, (1.0,) * d, waves)
    fit = fit_fields([field])
    page = page_of(
        conclude(fit), facts=[("file", "wave.npy")], field=field, residual=fit.residual()
    )
    cuts = page.text.count("Waves that travel along")
    assert 1 <= cuts <= d and len(page.images) == pictures + cuts
    assert all(matplotlib.image.imread(io.BytesIO(png)).std() > 0.03 for png in page.images)
    assert "file wave.npy" in page.text
    assert "covers noise. The range covers model error" in page.text


def test_table_gives_values_errors_and_units(result_of, page_of):
    result = replace(
        result_of(2.25e16, drift=[-3e6], dispersion=4e-3),
        mu_stderr=np.array([[1.2e13]]),
        terms_stderr={"drift": np.array([5e4]), "dispersion": 2e-4},
    )
    text = page_of(replace(result, units=("m", "s"), mu_range=np.array([[2e12]]))).text
    assert "μ xx 2.2500e+16 1.2e+13 2.0e+12 m²/s²" in text
    assert "drift x -3.000e+06 5.0e+04 m/s" in text
    assert "dispersion 0.00400 0.00020 m⁴/s²" in text
    assert "− 2 drift" in text and "damping" not in text


def test_mesh_result_shows_its_views_and_claims_no_error_bars(result_of, page_of):
    view = canvas.to_png(canvas.new_axes("x", "y")[0])
    page = page_of(replace(result_of(np.eye(2)), method="box"), views=[("The last snapshot", view)])
    assert page.images[0] == view and len(page.images) == 2
    assert "The last snapshot" in page.text and "no standard error" in page.text
    assert "±" not in page.text and "Spectrum" not in page.text


def test_noise_gives_a_page_without_numbers_or_curves(page_of):
    field = Wavefield(
        np.random.default_rng(0).normal(size=(48, 32, 32)), Times(1.0), Grid((1.0, 1.0))
    )
    text = page_of(identify_fields([field]), field=field).text
    for words in ("not-identifiable", "μ xy undetermined", "no curve", "no speed", "no residual"):
        assert words in text
    assert "nan" not in text.split()


def test_users_text_stays_text(pulses, page_of):
    odd = '<script>"{{ 7*7 }}" $\\frac{$ 米'
    field = pulses((80, 64), 0.9, (1.0,), [((1,), 1.0)])
    result = replace(identify_fields([field]), warnings=(Notice("poor-fit", odd),))
    with matplotlib.rc_context({"text.usetex": True}):
        result = replace(result, units=("$\\bad$米\udcff", "<i>$"))
        page = page_of(result, odd + "\udcff", [(odd, odd)], field=field)
    assert not page.tags & {"script", "i"}
    assert page.text.count(odd) == 5


def test_a_failure_leaves_the_old_report(result_of, page_of, tmp_path, monkeypatch):
    page_of(result_of(1.0), title="old")

    def disk_full(descriptor):
        raise OSError("No space left on device")

    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(OSError, match="No space"):
        page_of(result_of(1.0), title="new")
    (path,) = tmp_path.iterdir()
    assert Page(path).text.startswith("old")


def test_spectra_stream_a_record_that_can_only_be_sliced(monkeypatch):
    class Lazy:
        shape, dtype = (3000, 48, 48), np.dtype("float32")

        def __getitem__(self, part):
            t = np.arange(self.shape[0])[part, None, None]
            return np.cos(0.5 * (np.arange(48) - t)) * np.ones((48, 1), self.dtype)

    monkeypatch.setattr("metaid_fem.data.field.BLOCK", 2**13)
    monkeypatch.setattr(spectrum, "SEGMENT_SAMPLES", 2**13)
    field = Wavefield(Lazy(), Times(1.0), Grid((1.0, 1.0)))
    tracemalloc.start()
    (cut,) = spectrum.spectra(field, activity.Activity.of(field), [np.array([0.0, 1.0])])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.5 * 4 * np.prod(Lazy.shape)
    row, column = np.unravel_index(cut.power.argmax(), cut.power.shape)
    assert [cut.frequencies[row], cut.wavenumbers[column]] == pytest.approx(
        [0.25 / np.pi] * 2, 0.03
    )


@pytest.mark.slow
def test_pyplot_is_left_alone():
    code = "import sys, metaid_fem.report.page; sys.exit('matplotlib.pyplot' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
