"""Estimators and solver on regular grids, by FFT."""
