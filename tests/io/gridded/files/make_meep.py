"""Write the folder meep with Meep itself: run it here with a Python that has Meep.

A Gaussian pulse crosses an empty cell of 1.5 × 1 with Bloch-periodic walls, so the field is
complex. The same run is saved in each of Meep's ways, and as `get_array` gives it.
"""

import meep as mp
import numpy as np

FREQUENCIES = [0.8, 1.0, 1.2]

source = mp.Source(mp.GaussianSource(1.0, fwidth=4.0), mp.Ez, mp.Vector3(0.1, 0.2))
simulation = mp.Simulation(
    cell_size=mp.Vector3(1.5, 1),
    resolution=4,
    sources=[source],
    k_point=mp.Vector3(0.2, 0.1),
)
simulation.use_output_directory("meep")
simulation.filename_prefix = "run"
simulation.init_sim()
spectrum = simulation.add_dft_fields([mp.Ez], FREQUENCIES, where=mp.Volume(size=mp.Vector3(1, 0.5)))
times, snapshots = [], []


def keep(simulation):
    times.append(simulation.meep_time())
    snapshots.append(simulation.get_efield_z())


# Meep's time step is 0.125, so it rounds this interval.
every = [
    mp.at_every(0.4, mp.output_efield_z, keep),
    mp.to_appended("appended", mp.at_every(0.4, mp.output_efield_z)),
]
simulation.run(*every, until=2.1)
simulation.output_dft(spectrum, "meep/dft")
rows = [simulation.get_dft_array(spectrum, mp.Ez, n) for n in range(len(FREQUENCIES))]
np.savez("meep/arrays.npz", t=times, ez=snapshots, f=FREQUENCIES, dft=rows)
