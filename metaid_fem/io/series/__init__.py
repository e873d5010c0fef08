"""Time series on meshes: our own recordings, and the XDMF and VTK output of other solvers."""
