import functools

import pytest
from exact_waves import MU, random_field

SHAPES = {1: (150, 128), 2: (48, 32, 32), 3: (32, 20, 20, 20)}


@pytest.fixture(scope="session")
def field():
    """`field(d)` is a window of random waves in the medium MU[d]. It cannot be written to."""

    @functools.cache
    def make(dimension):
        u = random_field(SHAPES[dimension], MU[dimension], 3 if dimension == 1 else 2)
        u.flags.writeable = False
        return u

    return make
