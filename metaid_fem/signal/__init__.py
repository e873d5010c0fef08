"""The signal processing that estimators share. It works on plain arrays.

filters.py      banded matrices along one axis: Gaussian means and separable derivatives
splines.py      uniform B-splines, as a basis and as a kernel of derivatives
tapers.py       windows that fall to zero at the edges of a record and beside a mask
noise.py        the level of white noise, from differences or from a spectrum
wavelength.py   the length of the waves, from a spectrum or from a variogram
bandpass.py     one band of wavelengths of a field, without a false rim
holes.py        values for missing samples
"""
