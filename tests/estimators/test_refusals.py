"""Input that cannot be used is refused by name and position."""

import numpy as np
import pytest
from exact_waves import identify_fields

from metaid_fem import DataError, InputError, TooLargeError, identify_grid
from metaid_fem.data.field import Grid, Times, Wavefield


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ((0, 9), np.inf, "infinite value at index t=0, x=9"),
        (slice(None), np.nan, "Every value of the field is NaN"),
        (slice(None), 2.0, "constant in time"),
        (slice(None), np.arange(150.0)[:, None], "constant in space"),
    ],
)
def test_faulty_samples(field, place, value, message):
    u = field(1).copy()
    u[place] = value
    with pytest.raises(DataError, match=message):
        identify_grid(u, 1, 1)


def test_a_channel_on_a_node_is_not_dead():
    t, x = np.ix_(np.arange(100), np.arange(-30, 31))
    assert identify_grid(np.sin(0.3 * x) * np.cos(0.21 * t), 1, 1).mu == pytest.approx(0.49)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda u: u > 0, "holds bool"),
        (lambda u: u[:5], "too short along t: it has 5 of the 8"),
        (lambda u: u[0], "one to three space axes"),
    ],
)
def test_unusable_arrays(field, change, message):
    with pytest.raises(DataError, match=message):
        identify_grid(change(field(1)), 1, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dt": 0}, "dt is 0"),
        ({"dx": np.nan}, "dx is nan"),
        ({"dx": (1, 2)}, "`dx` has 2 values"),
        ({"dx": "wide"}, "dx as one or more numbers"),
        ({"axes": "xy"}, "include no time"),
        ({"method": "strong"}, "weak, box"),
        ({"boundary": "open"}, "window, periodic"),
        ({"method": "box"}, "needs the boundary periodic"),
        ({"method": "box", "boundary": "periodic", "band": (0.1, 1)}, "takes no band"),
        ({"method": "box", "boundary": "periodic", "terms": "dispersion"}, "cannot fit dispersion"),
        ({"band": (2, 1)}, "lowest < highest"),
        ({"band": (5, 6)}, "none of the record's frequencies"),
        ({"crop": "t=10"}, "AXIS=START:STOP"),
        ({"crop": "y=1:9"}, "names y"),
        ({"crop": "t=500:"}, "leaves 0 of"),
        ({"crop": "t=1:,t=2:"}, "twice"),
    ],
)
def test_bad_options(field, options, message):
    with pytest.raises(InputError, match=message):
        identify_grid(field(1), **{"dt": 1, "dx": 1} | options)


def test_the_faulty_one_of_several_fields_is_named(field):
    with pytest.raises(DataError, match="Field 2: The record is too short"):
        identify_fields([Wavefield(u, Times(1.0), Grid((1.0,))) for u in (field(1), field(1)[:4])])


def test_a_field_beyond_memory_is_refused_before_it_is_read():
    with pytest.raises(TooLargeError, match="Crop the field"):
        identify_grid(np.broadcast_to(np.float32(0), (10**7, 1000, 1000)), 1, 1)
