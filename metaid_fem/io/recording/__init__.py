"""Our own recordings: XDMF with HDF5, written so that a kill at any moment spoils nothing."""
