"""The law at each place and time: μ(x, t) in u_tt = div(μ ∇u), as a spline.

Lengths count in 1/k and times in 1/ω of the waves, so that a wavelength and a period are both 2π
and μ is near 1. Start at estimate.py.
"""
