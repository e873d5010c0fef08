"""The waves along one axis, at one frequency: U(x) = Σ_j c_j exp(i k_j x).

Each wave has its own complex k_j, so nothing is assumed about the law. Further shots, the parallel
lines of a guide, and the places within the cell of a lattice share the k_j and have their own c_j.

strips        picks those lines from the sensors
exponentials  fits the k_j by variable projection, and gives their errors
pursuit       adds one wave at a time, for as long as that pays
survey        finds loud sensors, and the sources and ends at which a line must be cut
waves         decides which of the fitted waves count
"""
