"""Simulate, identify and compare on a box:  one_size.py DIMENSION N STEPS"""

import sys

import metaid_fem as mf

dimension, n, steps = map(int, sys.argv[1:])
medium = {1: mf.media.ex1d, 2: mf.media.ex2d, 3: mf.media.ex3d}[dimension](n // 8)
space = mf.Space.box((n,) * dimension)
initial = mf.rich_initial_data(space)
wave = mf.simulate(space, medium, initial, duration=steps / n, dt=1 / n, tolerance=1e-4)
result = mf.identify(wave, speed=1)
mf.distance(wave, mf.effective_solution(wave, result.form.minimiser()))
