"""The waves at each frequency, and then the law that they support.

A wave is exp(i k·x − iωt) with a complex k. `estimate` runs these steps in turn:

choice      chooses the frequencies
spectra     turns the records into one complex field for each frequency, called a bin
line/       finds the waves of one bin along a line, each with its own wavenumber
plane/      finds them in a plane or a volume, as a `contour` of wavevectors
tracks      links the waves of neighbouring bins, which gives their group speed and direction
gaps        tells the waves that decay without travelling, and lists the gaps
branches    sorts the tracks into branches, and pairs the two directions
points      gives the speed, μ and the drift where the waves support them
limit       extrapolates a branch to long waves
verdict     words the warnings, and `advice` those that name a better flag

`line` and `plane` both return the `Finding` and the `Mode` of `modes`. Every threshold of a
decision stands in `rules`.
"""
