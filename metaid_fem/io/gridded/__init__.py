"""Readers of wavefields on regular grids.

A reader lists a file's `Contents`, `layout` finds the field, its axes and its spacings in them,
and `load` turns that into a `Field` whose values are read on demand.
"""
