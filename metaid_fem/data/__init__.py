"""Wavefields as data: samples with their spacings and units, cropping, checks and spectra."""
