"""One wording for whatever goes wrong while a file of a wavefield is read."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..core.errors import InputError, MetaidError, TooLargeError, about


@contextlib.contextmanager
def reading(path: Path | str | None) -> Iterator[None]:
    """Name the input in errors, and word whatever a library raises on a damaged file."""
    with about(path), np.errstate(all="ignore"):
        try:
            yield
        except MetaidError:
            raise
        except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
            raise InputError(f"{error.strerror}. Check the path and its permissions.") from None
        except ImportError as error:
            raise InputError(
                f"Reading it needs a package that is missing ({error}). Install the project "
                "again with pip, which brings all that files on grids need."
            ) from error
        except MemoryError:
            raise TooLargeError("It does not fit in memory. Save a part of it.") from None
        except Exception as error:
            raise InputError(
                f"It cannot be read ({error}). It may be truncated, damaged or still being "
                "written. Copy or export it again."
            ) from error
