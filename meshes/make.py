"""Make the meshes of this folder: python meshes/make.py [NAME ...] [--size H] [--out DIR]

Copy a function and change its shapes to mesh your own medium. Three steps matter:
`fragment` makes the parts share their interfaces, each part goes into one physical group, and
`make_periodic` gives opposite faces the same nodes.
"""

import argparse
import math
from pathlib import Path

import gmsh
import numpy as np

occ = gmsh.model.occ


def rods():
    """The unit square with a disc of radius 0.3 at its centre."""
    join((2, occ.addRectangle(0, 0, 0, 1, 1)), (2, occ.addDisk(0.5, 0.5, 0, 0.3, 0.3)), "rod")
    make_periodic(2)


def spheres():
    """The unit cube with a ball of radius 0.3 at its centre."""
    join((3, occ.addBox(0, 0, 0, 1, 1, 1)), (3, occ.addSphere(0.5, 0.5, 0.5, 0.3)), "sphere")
    make_periodic(3)


def drum():
    """A disc of radius 1 with a smaller one off its centre. Not periodic."""
    join((2, occ.addDisk(0, 0, 0, 1, 1)), (2, occ.addDisk(0.3, 0.2, 0, 0.3, 0.3)), "patch")


def cylinder():
    """A cylinder of radius 0.5 and height 1 along z, with a ball inside. Not periodic."""
    body = occ.addCylinder(0, 0, 0, 0, 0, 1, 0.5, angle=2 * math.pi)
    join((3, body), (3, occ.addSphere(0.1, 0, 0.5, 0.25)), "core")


def join(body, inclusion, name):
    """Physical group 1 is the background, and group 2 the inclusion."""
    parts, (_, inside) = occ.fragment([body], [inclusion])
    occ.synchronize()
    outside = [part for part in parts if part not in inside]
    gmsh.model.addPhysicalGroup(body[0], [tag for _, tag in outside], 1, "background")
    gmsh.model.addPhysicalGroup(body[0], [tag for _, tag in inside], 2, name)


def make_periodic(dimension):
    """Mesh each piece of an upper face of the unit box as a copy of the piece opposite it."""
    faces = gmsh.model.getEntities(dimension - 1)
    boxes = {tag: np.reshape(gmsh.model.getBoundingBox(d, tag), (2, 3)) for d, tag in faces}
    for axis in range(dimension):
        translation = np.eye(4)
        translation[axis, 3] = 1
        for source, box in boxes.items():
            for image, other in boxes.items():
                if np.allclose(box + translation[:3, 3], other, atol=1e-5):
                    gmsh.model.mesh.setPeriodic(
                        dimension - 1, [image], [source], translation.ravel()
                    )


# Each mesh with the size of its cells.
MESHES = {"rods": (rods, 0.05), "spheres": (spheres, 0.12), "drum": (drum, 0.07)}
MESHES["cylinder"] = (cylinder, 0.15)


def write(name, size, folder):
    build, default_size = MESHES[name]
    gmsh.initialize(readConfigFiles=False)
    try:
        gmsh.option.setNumber("General.Verbosity", 2)
        build()
        gmsh.option.setNumber("Mesh.MeshSizeMin", size or default_size)
        gmsh.option.setNumber("Mesh.MeshSizeMax", size or default_size)
        gmsh.model.mesh.generate(gmsh.model.getDimension())
        folder.mkdir(parents=True, exist_ok=True)
        gmsh.write(str(folder / f"{name}.msh"))
    finally:
        gmsh.finalize()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(MESHES)}")
    parser.add_argument("--size", type=float, help="the length of the cells' edges")
    parser.add_argument("--out", type=Path, default=Path(__file__).parent, metavar="DIR")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(MESHES):
        parser.error(f"there is no mesh {min(unknown)}. Choose from {', '.join(MESHES)}.")
    for name in arguments.names or MESHES:
        write(name, arguments.size, arguments.out)
