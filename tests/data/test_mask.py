"""What is left out of a record, and what is not."""

import numpy as np
import pytest

from metaid_fem import DataError, InputError
from metaid_fem.data.field import Grid, Times, Wavefield
from metaid_fem.data.mask import Exclusion, masked
from metaid_fem.data.regions import Ball, Slab, from_json, parse_exclude, to_json


def waves(shape, seed=0, noise=0.0):
    """Plane waves of about 14 samples a cycle."""
    rng = np.random.default_rng(seed)
    t, *x = np.indices(shape)
    u = noise * rng.normal(size=shape)
    for _ in range(8):
        k = rng.normal(size=len(x))
        k *= rng.uniform(0.3, 0.55) / np.linalg.norm(k)
        u += np.cos(np.tensordot(k, x, 1) - np.linalg.norm(k) * t + rng.uniform(0, 7)) / 2
    return u


def grid(u, start=0.0, **more):
    return Wavefield(u, Times(1.0, start), Grid((1.0,) * (u.ndim - 1)), **more)


@pytest.mark.parametrize("shape", [(150, 80), (150, 30, 30), (110, 12, 12, 12)])
@pytest.mark.parametrize("noise", [0.0, 0.2, 2.0])
def test_a_sound_field_keeps_every_channel(shape, noise):
    assert masked(grid(waves(shape, noise=noise))).mask is None


@pytest.mark.parametrize("shape", [(150, 80), (150, 30, 30), (110, 12, 12, 12)])
@pytest.mark.parametrize("kind", ["zero", "stuck", "nan", "hiss"])
def test_dead_channels_are_masked(shape, kind):
    u, dead = waves(shape, noise=0.2), np.zeros(shape[1:], dtype=bool)
    dead[(slice(2, -2, 5),) * dead.ndim] = True
    hiss = np.random.default_rng(1).normal(0, 0.2, (len(u), dead.sum()))
    u[:, dead] = {"zero": 0.0, "stuck": 3.0, "nan": np.nan, "hiss": hiss}[kind]
    mask = masked(grid(u)).mask
    # On a line, hiss near a node of the field looks like the node.
    least = 0.5 if (kind, dead.ndim) == ("hiss", 1) else 1.0
    assert not mask[~dead].any() and mask[dead].mean() >= least


def test_the_zeros_around_a_round_sample_are_masked_and_nodes_and_walls_are_not():
    u, outside = waves((60, 40, 40)), np.hypot(*np.indices((40, 40)) - 19.5) > 17
    assert np.array_equal(masked(grid(u * ~outside)).mask, outside)
    t, x, y = np.indices((60, 41, 41))
    mode = np.round(np.sin(np.pi * x / 10) * np.sin(np.pi * y / 20), 12) * np.cos(t / 3)
    assert masked(grid(mode)).mask is None


def test_a_stopped_record_is_cut_to_its_snapshots():
    u, told = waves((100, 20, 20)), []
    whole = u.copy()
    u[:3], u[80, 4:], u[81:] = np.nan, np.nan, np.nan
    field = masked(grid(u, start=5.0), tell=told.append)
    assert field.mask is None and field.origin[0] == 8
    assert np.array_equal(field.values[:], whole[3:80])
    assert [notice.code for notice in told] == ["missing-values"]


@pytest.mark.parametrize("seed", range(3))
def test_short_gaps_are_bridged_and_long_ones_mask_their_channel(seed):
    whole, rng = waves((120, 15, 15), seed), np.random.default_rng(seed)
    u = whole.copy()
    u[5:-5:3][rng.random(u[5:-5:3].shape) < 0.05] = np.nan
    u[51], u[20:30, 7, 7] = np.nan, np.nan
    field = masked(grid(u))
    assert np.argwhere(field.mask).tolist() == [[7, 7]]
    streamed = np.concatenate([field.values[n : n + 7] for n in range(0, 120, 7)])
    errors = streamed - whole
    assert not errors[~np.isnan(u)].any()
    # A straight line would leave 0.1.
    assert errors[np.isnan(u) & ~field.mask].std() < 0.01


def test_regions_and_masks_add_up_on_grids_and_points():
    field, own = grid(waves((30, 20, 20))), np.zeros((20, 20), dtype=bool)
    own[0] = True
    x, y = np.indices((20, 20))
    expected = own | (np.hypot(x - 9, y - 12) <= 3) | (y >= 17)
    regions = ["x=9, y=12, r=3", "y=17:"]
    assert np.array_equal(masked(field, Exclusion.of(own, regions)).mask, expected)
    points = masked(field.as_points(), Exclusion.of(own.ravel(), regions))
    assert np.array_equal(points.values[:], field.values[:, ~expected])
    assert points.left_out == pytest.approx(expected.mean())


@pytest.mark.parametrize("region", [Ball((1.5, None, -2.0), 3.0), Slab((None, 1.0), (2.0, None))])
def test_a_region_survives_text_and_json(region):
    assert parse_exclude(str(region)) == region == from_json(to_json(region))


@pytest.mark.parametrize(
    "text",
    ["", "r=2", "x=1", "x=1,r=-1", "x=1:2,r=1", "x=3:2", "x=nan,r=1", "x=1,x=2,r=1", "t=1:2"],
)
def test_a_bad_region_is_refused(text):
    with pytest.raises(InputError, match="centre and a radius"):
        parse_exclude(text)


@pytest.mark.parametrize(
    ("mask", "exclude", "error", "words"),
    [
        (None, "x=99,r=1", InputError, "0 ≤ x ≤ 19"),
        (None, "y=1:", InputError, "axis that the field lacks"),
        (np.ones(5), None, InputError, "one value for each point"),
        (np.ones(20), None, DataError, "Every point"),
    ],
)
def test_an_exclusion_that_cannot_be_meant_is_refused(mask, exclude, error, words):
    with pytest.raises(error, match=words):
        masked(grid(waves((30, 20))), Exclusion.of(mask, exclude))
