"""Wording for messages about what a user typed."""

import difflib
import json
from collections.abc import Iterable
from typing import Any

# One slip in a word of four letters.
CLOSE = 0.75


def nearest(word: str, choices: Iterable[str]) -> str:
    """A sentence that names the valid word like `word` if one is close, and else all of them."""
    names = list(choices)

    def likeness(name: str) -> float:
        return difflib.SequenceMatcher(None, word.lower()[:100], name.lower()).ratio()

    best = max(names, key=likeness)
    if likeness(best) >= CLOSE:
        return f"The nearest valid name is {best}."
    return f"Choose from {', '.join(names)}."


def shown(value: Any) -> str:
    """A value much as TOML writes it, cut to a length that fits in a message."""
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= 80 else f"{text[:76]} ..."
