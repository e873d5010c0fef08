"""`metaid map`: from opened files to a map that is saved, summed up and drawn."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from ..core.result import plain
from ..io.map_file import MAP, to_dataset, write_map
from ..io.results import REPORT, check_folder
from ..report.map_summary import format_map
from ..report.table import format_facts
from .identify_map import MapOptions, map_fields
from .output import draw, warn
from .records import Reading, Records


def map_records(
    records: Records, reading: Reading, options: MapOptions, files: Sequence[Path], out: Path
) -> None:
    check_folder(out, files, (MAP, REPORT))
    found, left_out = map_fields(records.grids(streamed=True), options, records.notices)
    records.note_left_out(left_out)
    dataset = to_dataset(found, records.units)
    origin = {"inputs": records.hashed_inputs(), "options": asdict(reading) | asdict(options)}
    dataset.attrs |= {name: json.dumps(plain(own), default=str) for name, own in origin.items()}
    warn(found.notices, as_json=False)
    print(format_facts(records.facts), format_map(found, records.units), sep="\n\n")
    write_map(out, dataset)

    def write_report() -> None:
        from ..report.map_page import write_map_page

        title = ", ".join(Path(entry["path"]).name for entry in records.inputs)
        write_map_page(out / REPORT, found, title=title, facts=records.facts, units=records.units)

    draw(out, MAP, write_report)
