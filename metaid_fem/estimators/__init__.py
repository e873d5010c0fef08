"""The estimators, a folder each. Each takes wavefields and returns a `Fit`."""
