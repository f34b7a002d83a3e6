# The base needs Python 3.11 or later as `python`, with venv.
ARG BASE_IMAGE=python:3.12-slim

FROM ${BASE_IMAGE} AS build
# To build with no network, mount wheels and set these two.
ARG PIP_NO_INDEX=0
ARG PIP_FIND_LINKS
RUN python -m venv /opt/stablesketch
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY sketch sketch
COPY app app
RUN /opt/stablesketch/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM ${BASE_IMAGE}
# Inside the container the service listens on every interface; what is published decides who reaches it.
ENV PATH=/opt/stablesketch/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/stablesketch \
    SKETCH_HOST=0.0.0.0 \
    SKETCH_PORT=8000
RUN useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin sketch \
    && install --directory --owner sketch "$NUMBA_CACHE_DIR"
COPY --from=build /opt/stablesketch /opt/stablesketch
USER 10001
# Compiled now, the kernels load at once on a CPU like this one. Another CPU compiles them at its first start.
RUN python -c "import sketch; sketch.warm_up()"
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=180s CMD ["python", "-c", \
    "import http.client, os; c = http.client.HTTPConnection('127.0.0.1', int(os.environ['SKETCH_PORT']), timeout=4); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["stablesketch"]
CMD ["serve"]
