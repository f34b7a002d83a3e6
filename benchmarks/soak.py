"""Memory, disk and restart time of a durable server, over ten times the usual stream."""

import time
from collections.abc import Iterator

import httpx
import msgspec

from app.process import private_server
from benchmarks.service import on_disk
from benchmarks.streams import LENGTH, zipf
from benchmarks.timing import print_table

STREAMS = 10
BATCH = 20_000
SKETCH = "/v1/sketches/soak"


def bodies(number: int) -> Iterator[bytes]:
    """Each stream has keys of its own."""
    column = zipf(1.1, seed=number).column
    for start in range(0, LENGTH, BATCH):
        yield msgspec.json.encode(
            {"keys": [f"{number}-{key}" for key in column[start : start + BATCH].to_pylist()]}
        )


def megabytes(http: httpx.Client) -> list[float]:
    series = dict(line.rsplit(" ", 1) for line in http.get("/metrics").text.splitlines())
    names = ("process_resident_memory_bytes", "stablesketch_disk_bytes", "stablesketch_journal_bytes")
    return [float(series[name]) / 1e6 for name in names]


def soak(http: httpx.Client) -> Iterator[list[str]]:
    http.put(SKETCH).raise_for_status()
    for number in range(STREAMS):
        samples = []
        for place, body in enumerate(bodies(number)):
            headers = {"Idempotency-Key": f"{number}-{place}"}
            http.post(f"{SKETCH}/updates", content=body, headers=headers).raise_for_status()
            samples.append(megabytes(http))
        http.get(f"{SKETCH}/heavy-hitters").raise_for_status()
        yield [
            f"{(number + 1) * LENGTH // 10**6}M",
            *(f"{max(each):.1f}" for each in zip(*samples, strict=True)),
        ]


def main() -> None:
    with on_disk() as folder:
        with (
            private_server(data_dir=folder) as server,
            httpx.Client(base_url=server.url, trust_env=False) as http,
        ):
            print_table("Soak, peak megabytes", ["Updates", "Memory", "Disk", "Journal"], soak(http))
            before = http.get(SKETCH).json()
            server.process.kill()
        start = time.perf_counter()
        with private_server(data_dir=folder) as server:
            print(f"\nReady {time.perf_counter() - start:.1f} s after a kill.")
            if httpx.get(server.url + SKETCH, trust_env=False).json() != before:
                raise AssertionError("the sketch changed in the restart")
