"""The command lines of `metaid` and of the demos."""
