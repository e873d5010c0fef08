"""Media, initial data and sources. The names listed here are public, as `metaid_fem.media`."""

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
from .pictures import image
from .signals import ricker, tone_burst

__all__ = [
    "checkerboard",
    "ex1d",
    "ex1d_strong",
    "ex2d",
    "ex3d",
    "image",
    "inclusions",
    "laminate",
    "random_in_time",
    "ricker",
    "tone_burst",
    "travelling",
]
