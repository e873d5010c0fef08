"""The waves in a plane or a volume, at one frequency: a contour of wavevectors.

A field may hold waves of all directions, too many to fit one by one. So their amplitudes count as
random, and only the contour on which they lie is fitted, by its marginal likelihood.

search      guesses contours from the spectrum in space
patches     cuts the sensors into patches of a few wavelengths
likelihood  explains one patch by the plane waves of given contours
leakage     corrects for the neighbouring frequencies of a record that was cut off
fit         refines the contours on all patches, and gives their errors
waves       decides which contours count, and takes the simplest that the data support
"""
