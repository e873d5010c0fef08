"""The estimator for measured data: a weighted weak form of the law, in Fourier space."""
