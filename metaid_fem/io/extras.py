"""Libraries that only some formats need."""

import importlib
from typing import Any

from ..core.errors import MissingStackError


def optional(module: str, purpose: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except (ImportError, OSError) as error:
        raise MissingStackError(
            f"{purpose} needs {module.partition('.')[0]}, which cannot be loaded here ({error}). "
            f"Install it with: pip install 'metaid-fem[{extra}]'"
        ) from None
