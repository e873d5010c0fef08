"""The files of `metaid bands --out`: the bands as JSON, and as a table of waves."""

from pathlib import Path
from typing import Any

import numpy as np

from ..core.bands import Bands
from .results import stamped, write_files

FORMAT_VERSION = 1
BANDS_JSON, BANDS_CSV = "bands.json", "bands.csv"


def write_bands(out: Path, bands: Bands, case_text: str) -> None:
    axes = [f"k{axis}" for axis in "xyz"[: len(bands.cell)]]
    rows: list[list[Any]] = [[*axes, "band", "frequency", "growth"]]
    rows += [
        [*bands.wavevectors[n], band + 1, frequency, bands.growth[n, band]]
        for (n, band), frequency in np.ndenumerate(bands.frequencies)
    ]
    table = "".join(",".join(map(str, row)) + "\n" for row in rows)
    entries = stamped(bands.to_dict() | {"case": case_text}, FORMAT_VERSION)
    write_files(out, {BANDS_JSON: entries, BANDS_CSV: table})
