"""One module for each command, found by its presence here.

Each has `add_parser(subparsers)`, which sets the default `run`. That takes the parsed arguments
and returns an exit status. NumPy and the rest are imported only when it runs.
"""
