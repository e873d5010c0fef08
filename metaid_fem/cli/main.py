"""The `metaid` command. Subcommands import NumPy and the rest only when they run."""

import importlib
import io
import os
import pkgutil
import sys
from collections.abc import Sequence

from .._version import __version__
from ..core.errors import MetaidError, from_system
from . import commands
from .arguments import Parser


def build_parser() -> Parser:
    parser = Parser(
        prog="metaid",
        description="Identify the matrix mu in u_tt = div(mu grad u) from a wavefield.",
    )
    parser.add_argument("--version", action="version", version=f"metaid {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").add_parser(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = build_parser().parse_on_ranks(argv)
        status = arguments and arguments.run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return _fail("Interrupted.", 130)
    except BrokenPipeError:
        # Python flushes once more at exit, which must find somewhere to write.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except MetaidError as error:
        return _fail(str(error), 2)
    except OSError as error:
        return _fail(str(from_system(error)), 2)
    except MemoryError:
        return _fail("The memory ran out. Make the job smaller, for instance with --crop.", 2)
    return status or 0


def _fail(message: str, status: int) -> int:
    print(f"metaid: error: {message}", file=sys.stderr)
    return status
