"""Wording for messages about what a user typed."""

import difflib
import json
from collections.abc import Iterable
from typing import Any


def nearest(word: str, choices: Iterable[str]) -> str:
    """A sentence that names the valid word most like `word`, and the others if none is close."""
    names = list(choices)

    def likeness(name: str) -> float:
        return difflib.SequenceMatcher(None, word.lower()[:100], name.lower()).ratio()

    best = max(names, key=likeness)
    if likeness(best) >= 0.7:
        return f"The nearest valid name is {best}."
    hint = f"The nearest valid name is {best}. " if likeness(best) >= 0.4 else ""
    return f"{hint}Choose from {', '.join(names)}."


def shown(value: Any) -> str:
    """A value much as TOML writes it, cut to a length that fits in a message."""
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= 80 else f"{text[:76]} ..."
