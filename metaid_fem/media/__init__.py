"""Media and initial data. The ready-made media listed here are public, as `metaid_fem.media`."""

from .catalogue import (
    checkerboard,
    ex1d,
    ex1d_strong,
    ex2d,
    ex3d,
    inclusions,
    laminate,
    random_in_time,
    travelling,
)

__all__ = [
    "checkerboard",
    "ex1d",
    "ex1d_strong",
    "ex2d",
    "ex3d",
    "inclusions",
    "laminate",
    "random_in_time",
    "travelling",
]
