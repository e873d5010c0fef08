"""Record long waves in a square lattice of dielectric rods with Meep (see docs/meep.md).

    python3 demos/meep/rods.py {hz,ez} OUT.h5

Lengths are in lattice periods, and light in vacuum has speed 1. The script needs Meep and h5py,
and not metaid-fem.
"""

import argparse

import h5py
import meep as mp
import numpy as np

RADIUS, PERMITTIVITY = 0.35, 6.0
RESOLUTION = 12  # Meep's pixels per period
CELL, ABSORBER, WINDOW = 56, 6, 32
DT, SNAPSHOTS = 2.0, 100
FREQUENCY = 0.03  # about 25 periods to a wavelength
# (x, y, delay). The window must hold no source, and waves must cross it in several directions.
SOURCES = [(-20.5, -7.5, 0.0), (5.5, -20.5, 30.0), (19.5, 18.5, 55.0)]


def pulse(delay):
    """A Ricker wavelet: short, and without a mean that would leave a static field behind."""

    def current(t):
        square = (np.pi * FREQUENCY * (t - delay) - 4) ** 2
        return (1 - 2 * square) * np.exp(-square)

    return mp.CustomSource(current, end_time=delay + 8 / (np.pi * FREQUENCY))


def record(component):
    """The field in the window, with the axes x, y, t of Meep's `to_appended`."""
    rod = mp.Medium(epsilon=PERMITTIVITY)
    sites = range(-CELL // 2, CELL // 2 + 1)
    simulation = mp.Simulation(
        cell_size=mp.Vector3(CELL, CELL),
        resolution=RESOLUTION,
        geometry=[
            mp.Cylinder(RADIUS, center=mp.Vector3(x, y), material=rod) for x in sites for y in sites
        ],
        # A perfectly matched layer needs a medium that is uniform along its normal.
        boundary_layers=[mp.Absorber(ABSORBER)],
        sources=[mp.Source(pulse(delay), component, mp.Vector3(x, y)) for x, y, delay in SOURCES],
    )
    snapshots = []

    def sample(simulation):
        # One sample per period, always at the same place in it, sees the wave and not the rods.
        field = simulation.get_array(
            component, center=mp.Vector3(), size=mp.Vector3(WINDOW, WINDOW)
        )
        snapshots.append(field[::RESOLUTION, ::RESOLUTION].astype(np.float32))

    simulation.run(mp.at_every(DT, sample), until=DT * (SNAPSHOTS + 0.5))
    return np.stack(snapshots, axis=-1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("polarisation", choices=["hz", "ez"], help="the field along the rods")
    parser.add_argument("out", help="the HDF5 file to write")
    arguments = parser.parse_args()
    values = record({"hz": mp.Hz, "ez": mp.Ez}[arguments.polarisation])
    with h5py.File(arguments.out, "w") as file:
        dataset = file.create_dataset(arguments.polarisation, data=values)
        dataset.attrs.update(axes="xyt", dx=1.0, dy=1.0, dt=DT)
