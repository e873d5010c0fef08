"""The law at each frequency, from a fit of its plane waves to the field.

rows       turns records into one complex field for each frequency
search     guesses the waves from the spectrum in space
patches    cuts the sensors into patches of a few wavelengths
plane      explains one patch by plane waves
fit        refines the waves on all patches, and gives their errors
frequency  decides which waves one frequency holds
branches   follows the waves from one frequency to the next
limit      extrapolates a branch to long waves
estimate   runs all that

Throughout, a wave is a complex symmetric d × d matrix K = ω μ^(−1/2). Its plane waves are
exp(i x·K e) for unit vectors e, with the factor exp(−iωt).
"""
