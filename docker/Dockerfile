# From the top of the checkout:
#   docker build -f docker/Dockerfile -t metaid-fem .
#   docker run --rm --shm-size 1g --user "$(id -u):$(id -g)" -v "$PWD:/work" metaid-fem
ARG BASE=debian:trixie-slim
FROM ${BASE}

COPY docker/packages.txt /opt/metaid-fem/docker/
RUN apt-get update \
    && grep -v '^#' /opt/metaid-fem/docker/packages.txt \
        | DEBIAN_FRONTEND=noninteractive xargs apt-get install -y --no-install-recommends \
    && rm -rf /var/lib/apt/lists/*

# So that `mpirun -n 8` runs on fewer cores. Open MPI 6 has a new name for the setting.
RUN if mpirun --version | grep -q ') 5\.'; then name=rmaps_default_mapping_policy; else name=mapby; fi \
    && echo "$name = :oversubscribe" >> /etc/openmpi/prte-mca-params.conf

COPY pyproject.toml README.md LICENSE /opt/metaid-fem/
COPY metaid_fem /opt/metaid-fem/metaid_fem
COPY demos /opt/metaid-fem/demos
COPY meshes /opt/metaid-fem/meshes
RUN pip install --break-system-packages --no-index --no-deps --no-build-isolation /opt/metaid-fem \
    && rm -rf /opt/metaid-fem/build /opt/metaid-fem/metaid_fem* \
    && chmod -R a+rX /opt/metaid-fem \
    && useradd --create-home --uid 1000 metaid \
    && install -d -o metaid -g metaid /work

# Caches go where any user may write, so that `--user` works.
ENV LC_ALL=C.UTF-8 OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 \
    XDG_CACHE_HOME=/tmp/cache MPLCONFIGDIR=/tmp/cache/matplotlib
USER metaid
WORKDIR /work
CMD ["mpirun", "--mca", "btl", "self,sm", "-n", "8", "python", "/opt/metaid-fem/demos/ex2d.py"]
