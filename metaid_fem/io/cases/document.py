"""From the bytes of a case file to its TOML document and its fingerprint."""

import hashlib
import json
import re
import tomllib
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ..encoding import decode
from .section import SECTIONS, require_known
from .spelling import shown

VERSION = 1
LARGEST = 1_000_000


def read_text(path: Path) -> str:
    with path.open("rb") as file:
        raw = file.read(LARGEST + 1)
    plausible = len(raw) <= LARGEST and not raw.startswith((b"$MeshFormat", b"<?xml"))
    if plausible and (lines := decode(raw)) is not None:
        # Text from a web page or a word processor has no-break spaces, which TOML forbids.
        return "\n".join(lines).replace("\xa0", " ")
    raise InputError("This is not a case file. Give a TOML file, as docs/cases.md describes.")


def parse(text: str) -> dict[str, Any]:
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else ""
        where = f", in {shown(line.strip())}" if line.strip() else ""
        raise InputError(
            f"This is not valid TOML: {error}{where}. Write each key once, as key = value, with "
            'straight quotes around words and expressions, as in dt = "1/64".'
        ) from None
    version = document.get("version", VERSION)
    if type(version) is not int or version < 1:
        raise InputError(f"version is {shown(version)}. Write version = {VERSION}.")
    if version > VERSION:
        raise InputError(
            f"The case has format version {version}, and this metaid-fem reads up to {VERSION}. "
            "Upgrade metaid-fem."
        )
    require_known("", document, ("version", *SECTIONS))
    return document


def fingerprint(
    document: dict[str, Any], mesh_checksum: str | None, pictures: dict[str, str]
) -> str:
    """Recordings store this, so the same settings must give the same value in every release.

    Files count by their checksums. `pictures` holds those of the media.
    """
    settings = {name: document[name] for name in SECTIONS if document.get(name)}
    if mesh_checksum is not None:
        settings["mesh"] = settings["mesh"] | {"file": mesh_checksum}
    for key, checksum in pictures.items():
        image = settings["medium"][key]["image"] | {"file": checksum}
        settings["medium"] = settings["medium"] | {key: {"image": image}}
    return hashlib.sha256(
        json.dumps(_without_layout(settings), sort_keys=True).encode()
    ).hexdigest()


def _without_layout(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_layout(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_layout(item) for item in value]
    if isinstance(value, str):
        return " ".join(re.findall(r"[\w.]+|\S", value))
    return int(value) if isinstance(value, float) and value.is_integer() else value
