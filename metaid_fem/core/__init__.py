"""The quadratic form, its minimiser and verdicts, media and initial data: NumPy and SciPy only."""
