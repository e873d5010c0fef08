"""One exact wave, written in every format of a series on a mesh.

Each writer takes a folder, the number of cells along an axis and the times, and returns the files
to read. VTK, meshio and DOLFINx write their own; COMSOL's and the scripts' XDMF are imitations.
"""

import json
import os

import h5py
import meshio
import numpy as np
import pyvista

MU = np.array([[1.0, 0.3, -0.1], [0.3, 0.6, 0.2], [-0.1, 0.2, 0.8]])
VECTORS = np.array([[4, 0, 1], [1, 5, 0], [3, 3, -2], [3, -4, 0], [1, 0, 4], [2, 2, 3]]) / 2
DT = 0.03
# Damaged copies of each format.
DRAWS = int(os.environ.get("METAID_TEST_DAMAGES", 6))


def wave(points, t, dimension=2):
    x, mu = points[:, :dimension], MU[:dimension, :dimension]
    return sum(np.cos(x @ k - np.sqrt(k @ mu @ k) * t + k.sum()) for k in VECTORS[:, :dimension])


def image(n, dimension=2):
    counts = [n + 1, n + 3, n + 2][:dimension] + [1] * (3 - dimension)
    return pyvista.ImageData(dimensions=counts, spacing=[1 / n, 0.9 / n, 1.1 / n], origin=(2, 1, 0))


def simplices(n, dimension=2):
    grid = image(n, dimension).cast_to_unstructured_grid().triangulate()
    grid.points = grid.points.astype(float)
    return grid


def snapshots(suffix, make, on_cells=False, timed=True, **options):
    def write(folder, n, times):
        grid = make(n)
        points = grid.cell_centers().points if on_cells else grid.points
        for step, t in enumerate(times):
            # A vector comes first, since VTK gives those an element within their own.
            grid.point_data["a"] = np.ones((grid.n_points, 3))
            (grid.cell_data if on_cells else grid.point_data)["u"] = wave(points, t)
            if timed:
                grid.field_data["TimeValue"] = [t]
            grid.save(folder / f"u{step}{suffix}", **options)
        return sorted(folder.glob(f"u*{suffix}"))

    return write


def parallel(kind, make):
    """In two pieces, by VTK's parallel writer."""

    def write(folder, n, times):
        from vtkmodules import vtkFiltersParallel, vtkIOParallelXML

        grid, suffix = make(n), f".pvt{kind[0].lower()}"
        for step, t in enumerate(times):
            grid["u"], grid.field_data["TimeValue"] = wave(grid.points, t), [t]
            writer = getattr(vtkIOParallelXML, f"vtkXMLP{kind}Writer")()
            if suffix == ".pvtu":
                pieces = vtkFiltersParallel.vtkExtractUnstructuredGridPiece()
                pieces.SetInputData(grid)
                writer.SetInputConnection(pieces.GetOutputPort())
            else:
                writer.SetInputData(grid)
            writer.SetFileName(str(folder / f"u{step}{suffix}"))
            writer.SetNumberOfPieces(2)
            writer.SetEndPiece(1)
            writer.Write()
        return sorted(folder.glob(f"u*{suffix}"))

    return write


def pvd(folder, n, times):
    snapshots(".vtu", simplices, timed=False)(folder, n, times)
    entries = (f'<DataSet timestep="{t}" file="u{step}.vtu"/>' for step, t in enumerate(times))
    text = f'<VTKFile type="Collection"><Collection>{"".join(entries)}</Collection></VTKFile>'
    (folder / "u.pvd").write_text(text)
    return [folder / "u.pvd"]


def paraview_series(folder, n, times):
    snapshots(".vtk", image, timed=False)(folder, n, times)
    files = [{"name": f"u{step}.vtk", "time": t} for step, t in enumerate(times)]
    (folder / "u.vtk.series").write_text(json.dumps({"files": files}))
    return [folder / "u.vtk.series"]


def comsol(folder, n, times, dimension=2, label=lambda t: f"t={t:.5G}"):
    grid = simplices(n, dimension)
    cells = grid.cell_connectivity.reshape(-1, dimension + 1)

    def array(kind, attributes, values):
        text = "\n".join(map(repr, np.ravel(values).tolist()))
        return f'<DataArray type="{kind}" {attributes} Format="ascii">\n{text}\n</DataArray>\n'

    with (folder / "u.vtu").open("w") as file:
        file.write(
            '<?xml version="1.0" encoding="UTF-8"?>\n<VTKFile type="UnstructuredGrid" '
            'version="0.1" byte_order="LittleEndian">\n<UnstructuredGrid>\n'
            f'<Piece NumberOfPoints="{grid.n_points}" NumberOfCells="{len(cells)}">\n<PointData>\n'
        )
        for t in times:
            name = f'Name="Total_acoustic_pressure_@_{label(t)}"'
            file.write(array("Float64", name, wave(grid.points, t, dimension)))
        file.write("</PointData>\n<CellData/>\n<Points>\n")
        file.write(array("Float64", 'NumberOfComponents="3"', grid.points) + "</Points>\n<Cells>\n")
        file.write(array("Int32", 'Name="connectivity"', cells))
        file.write(array("Int32", 'Name="offsets"', grid.offset[1:]))
        file.write(array("UInt8", 'Name="types"', grid.celltypes))
        file.write("</Cells>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")
    return [folder / "u.vtu"]


def mixed_xdmf(folder, n, times):
    """Quadrilaterals and triangles, as Gmsh's recombination leaves them."""
    grid = image(n).cast_to_structured_grid().cast_to_unstructured_grid()
    quads = grid.cell_connectivity.reshape(-1, 4)
    cells = [("quad", quads[7:]), ("triangle", quads[:7, [0, 1, 2, 0, 2, 3]].reshape(-1, 3))]
    with meshio.xdmf.TimeSeriesWriter(folder / "u.xdmf", data_format="XML") as writer:
        writer.write_points_cells(np.array(grid.points), cells)
        for t in times:
            writer.write_data(t, point_data={"u": wave(np.array(grid.points), t)})
    return [folder / "u.xdmf"]


def scripted_xdmf(folder, n, times, clock="List"):
    """Cells as one long list that counts from 1, coordinates apart, and all times at the top."""
    grid = simplices(n)

    def item(name, values):
        if name not in file:
            file[name] = values
        return f'<DataItem Dimensions="{len(values)}" Format="HDF">u.h5:/{name}</DataItem>'

    with h5py.File(folder / "u.h5", "w") as file:
        cells = item("cells", grid.cell_connectivity + 1)
        axes = "".join(item(axis, grid.points[:, i]) for i, axis in enumerate("xyz"))
        listed = item("t", times if clock == "List" else [times[0], DT, len(times)])
        steps = "".join(
            '<Grid><Topology Reference="/Xdmf/Domain/Topology[1]"/>'
            f'<Geometry Type="X_Y_Z">{axes}</Geometry>'
            f'<Attribute Name="u">{item(f"u{step}", wave(grid.points, t))}</Attribute></Grid>'
            for step, t in enumerate(times)
        )
    (folder / "u.xdmf").write_text(
        f'<Xdmf><Domain><Topology Type="Triangle" BaseOffset="1">{cells}</Topology>'
        '<Grid GridType="Collection" CollectionType="Temporal">'
        f'<Time TimeType="{clock}">{listed}</Time>{steps}</Grid></Domain></Xdmf>'
    )
    return [folder / "u.xdmf"]


def adios(folder, n, times):
    import dolfinx
    from mpi4py import MPI

    bounds, counts = np.reshape(image(n).bounds, (3, 2))[:2].T, [n, n + 2]
    mesh = dolfinx.mesh.create_rectangle(MPI.COMM_SELF, list(bounds.copy()), counts)
    u = dolfinx.fem.Function(dolfinx.fem.functionspace(mesh, ("Lagrange", 1)), name="u")
    points = u.function_space.tabulate_dof_coordinates()
    with dolfinx.io.VTXWriter(MPI.COMM_SELF, folder / "u.bp", [u]) as writer:
        for t in times:
            u.x.array[:] = wave(points, t)
            writer.write(t)
    return [folder / "u.bp"]


def damaged(raw, chance):
    place = int(chance.integers(len(raw)))
    if (kind := chance.integers(4)) == 0:
        return raw[:place]
    if kind == 1:
        return raw[:place] + raw[place + int(chance.integers(1, 40)) :]
    # Digits keep a text well formed, and so get further than other bytes.
    digits = np.flatnonzero(np.isin(np.frombuffer(raw, np.uint8), list(b"0123456789")))
    changed = bytearray(raw)
    for place in chance.choice(digits if kind == 2 and len(digits) else len(raw), 3):
        changed[place] = chance.choice(list(b"0123456789-e")) if kind == 2 else chance.integers(256)
    return bytes(changed)


FORMATS = {
    "vtu": snapshots(".vtu", simplices),
    "vtu as text": snapshots(".vtu", simplices, binary=False),
    "pvtu": parallel("UnstructuredGrid", simplices),
    "pvd": pvd,
    "vti": snapshots(".vti", image),
    "vti on cells": snapshots(".vti", image, on_cells=True),
    "pvti": parallel("ImageData", image),
    "vtr": snapshots(".vtr", lambda n: image(n).cast_to_rectilinear_grid()),
    "vts": snapshots(".vts", lambda n: image(n).cast_to_structured_grid()),
    "vtp": snapshots(".vtp", lambda n: simplices(n).extract_surface()),
    "legacy": snapshots(".vtk", simplices),
    "legacy as text": snapshots(".vtk", image, binary=False),
    "series": paraview_series,
    "comsol": comsol,
    "mixed xdmf": mixed_xdmf,
    "scripted xdmf": scripted_xdmf,
    "slab of times": lambda *given: scripted_xdmf(*given, clock="HyperSlab"),
    "bp": adios,
}
