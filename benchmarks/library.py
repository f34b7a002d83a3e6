"""Updates a second in the library, timed until the top keys have been listed."""

from collections.abc import Iterator

import datasketches

from benchmarks.streams import Stream, standard_library, zipf
from benchmarks.timing import print_table, race
from sketch import CCSketch

TOP = 10


def ours(stream: Stream) -> list[str]:
    sketch = CCSketch()
    sketch.update(stream.column)
    return [str(item.key) for item in sketch.heavy_hitters(TOP).items]


def frequent_items(stream: Stream) -> list[str]:
    sketch = datasketches.frequent_strings_sketch(14)
    update = sketch.update
    for word in stream.words:
        update(word)
    found = sketch.get_frequent_items(datasketches.frequent_items_error_type.NO_FALSE_POSITIVES)
    return [key for key, *_ in found[:TOP]]


def row(stream: Stream) -> list[str]:
    def check(name: str, listed: list[str]) -> None:
        if len(listed) < TOP or not set(listed) <= stream.top(TOP).keys():
            raise AssertionError(f"{name} missed the top {TOP} of {stream.title}")

    seconds = race({"ours": lambda: ours(stream), "peer": lambda: frequent_items(stream)}, check)
    rates = [f"{len(stream.ids) / seconds[name] / 1e6:.1f}" for name in ("ours", "peer")]
    return [stream.title, *rates, f"{seconds['peer'] / seconds['ours']:.1f}×"]


def streams() -> Iterator[Stream]:
    yield standard_library()
    yield zipf(1.1)
    yield zipf(0.8)


def main() -> None:
    header = ["Stream", "stablesketch", "DataSketches", "Ratio"]
    print_table("Text keys, millions of updates a second", header, map(row, streams()))
