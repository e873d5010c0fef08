"""The thresholds on which the curve's decisions rest.

A wave gets a number if noise would not mimic it, and if its error is below `LARGEST_ERROR`. That
error comes from the residual next to the wave, so what the model leaves out widens it.
tests/estimators/curve/test_curve_rules.py shows for each threshold what goes wrong without it.
"""

# A difference is real if it exceeds this many standard errors. A curve makes hundreds of tests.
SIGNIFICANT = 4.0
# A wave is fitted, and an error is widened, if noise would do as much with less than this chance.
SUGGESTIVE = 0.01
# A wave needs no support from other frequencies if noise mimics it with less than this chance.
CONVINCING = 1e-6
# Noise that is smooth in space has peaks too. A wave needs no support if it has this many times
# the power of the spectrum around it.
CONTRAST = 50.0
# A number with a larger relative error is not given.
LARGEST_ERROR = 0.05
# Exact data show every flaw of the model as a further wave. One with less power is not sought.
NEGLIGIBLE = 1e-3
# Speeds that differ by less than this fraction count as equal, however small their errors are.
SAME_SPEED = 0.01
# A more flexible model always fits a little better. It must leave less than this of the residual.
IMPROVEMENT = 0.5
# A part of the field that holds this fraction of the power is worth a warning.
NOTABLE = 0.1
# A wavenumber stands still if it changes by less than this fraction of what it would without
# dispersion. That of a bending wave changes by a half.
STANDSTILL = 0.4
# An alias of a wave without dispersion differs from ω dk/dω by two Nyquist wavenumbers. A
# difference of this many marks one.
ALIAS_MISMATCH = 1.5
# A bin in a plane whose waves spread over more than this fraction of its frequency is left out.
WIDEST_SPREAD = 0.25
# Fewer sensors cannot tell two waves from chance.
FEWEST_SENSORS = 6
# A bin of a time record with less than this fraction of the largest amplitude holds only rounding.
ROUNDING = 1e-5
