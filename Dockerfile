# The base needs Python 3.11 or later as `python`, with venv.
ARG BASE_IMAGE=python:3.12-slim

FROM ${BASE_IMAGE} AS build
# To build with no network, mount wheels and set these two.
ARG PIP_NO_INDEX=0
ARG PIP_FIND_LINKS
RUN python -m venv /opt/stablesketch
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY install install
COPY sketch sketch
COPY app app
RUN /opt/stablesketch/bin/pip install --no-cache-dir --constraint constraints.txt ".[postgres]"
COPY docker/trim.py ./
RUN /opt/stablesketch/bin/pip uninstall --yes pip setuptools && /opt/stablesketch/bin/python -P trim.py
COPY docker/entrypoint.py docker/healthcheck.py /opt/stablesketch/libexec/
# The service's user must read these whatever the umask of the checkout was.
RUN chmod -R a+rX /opt/stablesketch/libexec

FROM ${BASE_IMAGE}
# Inside the container the service listens on every interface; what is published decides who reaches it.
ENV PATH=/opt/stablesketch/bin:$PATH \
    SKETCH_DATA_DIR=/data \
    SKETCH_HOST=0.0.0.0 \
    SKETCH_PORT=8000 \
    XDG_CACHE_HOME=/data/cache
RUN groupadd --gid 10001 sketch \
    && useradd --uid 10001 --gid sketch --no-create-home --shell /usr/sbin/nologin sketch \
    && install --directory --owner sketch --group sketch /data
COPY --from=build /opt/stablesketch /opt/stablesketch
# The kernels are kept beside the package; a CPU unlike the builder's puts its own in XDG_CACHE_HOME. The imports
# leave bytecode for the standard library, which the official images omit and a read-only container could not keep.
RUN python -c "import stablesketch.cli, stablesketch.main, stablesketch.server, sketch; sketch.warm_up()"
USER 10001:10001
VOLUME /data
# With no writable /tmp, SQLite and Python put temporary files in the working directory.
WORKDIR /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=300s \
    CMD ["python", "-P", "/opt/stablesketch/libexec/healthcheck.py"]
ENTRYPOINT ["python", "-P", "/opt/stablesketch/libexec/entrypoint.py"]
CMD ["serve"]
