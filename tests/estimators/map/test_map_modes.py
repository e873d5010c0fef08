"""One mode at a time: the band that `map` advises, and the map within it."""

import json
import re

import map_waves as waves
import numpy as np
import pytest
from curve_fields import with_noise

import metaid_fem as mf

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::metaid_fem.MetaidWarning")]
AT_ONE_FREQUENCY = {"dx": 1, "frequency": 0.055, "over": "space"}


def codes(law_map):
    return [notice["code"] for notice in json.loads(law_map.warnings)]


def advised(law_map):
    return tuple(
        map(float, re.search(r"--wavelengths ([\d.]+):([\d.]+)", law_map.warnings).groups())
    )


def diffuse(frequency, seed=0):
    u = waves.scattered(72, frequency, waves.MU, seed=seed)
    return u / u.std()


def test_a_lens_under_a_second_mode_and_a_background():
    shape = (80, 72, 72)
    u = waves.solve(waves.lens, shape, substeps=2) + 0.5 * waves.mode(shape, 4.5)
    u = waves.noisy(u + 3 * waves.mode(shape, 120, seed=1), 0.2)
    blended = mf.identify_map(u, 1, 1, over="space")
    assert codes(blended) == ["poor-fit", "background", "several-waves"]
    law_map = mf.identify_map(u, 1, 1, over="space", wavelengths=advised(blended))
    assert waves.error(waves.lens, law_map) < 0.02 and law_map.mu.notnull().mean() > 0.7
    assert not codes(law_map)


@pytest.mark.parametrize("code", ["background", "several-waves"])
def test_the_advised_band_leaves_no_rim_at_an_edge_or_a_mask(code):
    u = with_noise(diffuse(0.055) + (3j if code == "background" else diffuse(0.125, 1) / 2), 0.02)
    options = AT_ONE_FREQUENCY | {"exclude": "x=30,y=40,r=6"}
    blended = mf.identify_map(u, **options)
    assert codes(blended) == ["poor-fit", code]
    law_map = mf.identify_map(u, wavelengths=advised(blended), **options)
    assert abs(law_map.mu / waves.MU - 1).max() < 0.04 and law_map.mu.notnull().mean() > 0.6
    assert waves.held(waves.uniform, law_map) > 0.88 and not codes(law_map)


@pytest.mark.parametrize("offset", [0, 1e4])
def test_a_short_record_keeps_its_law_in_time(offset):
    u = waves.noisy(waves.solve(waves.uniform, (60, 200)), 0.05) + offset
    law_map = mf.identify_map(u, 1, 1, over="time", wavelengths=(5, 30))
    assert waves.error(waves.uniform, law_map) < 0.01 and not codes(law_map)


def test_a_longer_mode_is_not_taken_for_a_wild_density():
    u = with_noise(diffuse(0.055) + diffuse(0.026, 2) / 2, 0.1)
    assert codes(mf.identify_map(u, **AT_ONE_FREQUENCY)) == ["poor-fit", "several-waves"]


@pytest.mark.parametrize("shape", [(60, 200), (30, 32, 32), (64, 64)])
def test_filtered_noise_gives_no_map(shape):
    noise = np.random.default_rng(0).normal(size=(2, *shape))
    if shape == (64, 64):
        law_map = mf.identify_map(noise[0] + 1j * noise[1], wavelengths=(6, 16), **AT_ONE_FREQUENCY)
    else:
        law_map = mf.identify_map(noise[0], 1, 1, over="space", wavelengths=(6, 16))
    assert not law_map.mu.count() and codes(law_map) == ["not-identifiable"]


@pytest.mark.parametrize("noise", [0.0, 0.05])
@pytest.mark.parametrize("band", [(4, 7), (22, 50)])
def test_a_band_beside_the_waves_gives_no_value_without_a_warning(band, noise):
    law_map = mf.identify_map(
        with_noise(diffuse(0.055), noise), wavelengths=band, **AT_ONE_FREQUENCY
    )
    assert codes(law_map) or waves.error(waves.uniform, law_map) < 0.03
