"""Mesh files as arrays of simplices with their groups. Nothing here needs MPI."""

from .simplices import Simplices, describe_file, read_simplices

__all__ = ["Simplices", "describe_file", "read_simplices"]
