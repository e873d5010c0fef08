"""The law, the quadratic form, identifiability, results and errors: NumPy and SciPy only."""
