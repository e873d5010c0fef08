# From the top of the checkout:
#   conda env create -f docker/environment.yml && conda activate metaid-fem && pip install -e .
name: metaid-fem
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - fenics-dolfinx>=0.9,<0.12
  - dolfinx_mpc
  - petsc=*=*real*
  - petsc4py
  - mpich
  - c-compiler
  - adios2
  - h5netcdf
  - h5py
  - jinja2
  - matplotlib-base
  - meshio
  - numpy
  - netcdf4
  - pillow
  - pip
  - psutil
  - pytest
  - pytest-xdist
  - python-gmsh
  - pyvista
  - scipy
  - tabulate
  - tifffile
  - tqdm
  - xarray
