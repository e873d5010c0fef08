"""Case files: a mesh, a medium, initial data and a time grid in TOML. See docs/cases.md."""

from .case import Case, read_case

__all__ = ["Case", "read_case"]
