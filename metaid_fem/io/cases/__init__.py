"""Case files: a simulated experiment in TOML. See docs/cases.md."""

from .case import Case, read_case

__all__ = ["Case", "read_case"]
