"""Accuracy against exact counts: after deletes, and beside DataSketches where there are none."""

import statistics
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import datasketches
import matplotlib.pyplot as plt
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from benchmarks import scenarios
from benchmarks.scenarios import Outcome
from benchmarks.streams import Stream, standard_library, zipf
from benchmarks.timing import print_table
from sketch import CCSketch, plan

SEEDS = range(3)
BATCH = 10_000
TICKS = (200, 500, 1000, 3000)
FIGURE = Path(__file__).parents[1] / "docs" / "figures" / "accuracy.png"

Listing = list[tuple[str, float]]

CASES: dict[str, tuple[Callable[[int], Iterable[Outcome]], int, bool]] = {
    "10M keys, all but 1,000 deleted": (lambda seed: [scenarios.mass_deletion(seed)], 1000, False),
    "A − B, 500 of 1M keys differ": (lambda seed: [scenarios.difference(seed, 450, 50)], 500, True),
    "A − B, 20 large among 50,000 small": (lambda seed: [scenarios.difference(seed, 50_000, 20)], 20, True),
    "The same by plain deletes": (
        lambda seed: [scenarios.difference(seed, 50_000, 20, by_deletes=True, signed=False)],
        20,
        False,
    ),
    "100 idle keys, 5M inserted and deleted": (scenarios.idle_elephants, 100, False),
    "The top 100 deleted": (lambda seed: [scenarios.top_deleted(seed)], 100, False),
    "100 sliding windows": (lambda seed: scenarios.sliding_window(seed, 100), 100, False),
    "16 shards, shuffled": (lambda seed: [scenarios.shards(seed)[0]], 100, False),
}


def after_deletes(title: str) -> list[object]:
    """The worst of every checkpoint of every seed, but for the median time."""
    outcomes, k, signed = CASES[title]
    recalls, errors, widths, seconds = [], [], [], []
    for outcome in (each for seed in SEEDS for each in outcomes(seed)):
        for _ in range(3):
            start = time.perf_counter()
            answer = outcome.sketch.heavy_hitters(k, signed=signed)
            seconds.append(time.perf_counter() - start)
        if not all(item.lower <= outcome.truth(item) <= item.upper for item in answer.items):
            raise AssertionError(f"a bound is false: {title}")
        recalls.append(outcome.recall(answer, k))
        errors.append(np.median(outcome.errors(answer)))
        widths.append(np.median([(item.upper - item.lower) / abs(item.estimate) for item in answer.items]))
    milliseconds = 1e3 * statistics.median(seconds)
    return [
        title,
        f"{min(recalls):,} of {k:,}",
        f"{max(errors):.2%}",
        f"{max(widths):.0%}",
        f"{milliseconds:.1f}",
    ]


def ours(stream: Stream, sketch: CCSketch) -> Listing:
    for start in range(0, len(stream.ids), BATCH):
        sketch.update(stream.column[start : start + BATCH])
    return [(str(item.key), float(item.estimate)) for item in sketch.heavy_hitters(1000).items]


def frequent_items(stream: Stream, size: int) -> tuple[Listing, int]:
    """The list, and the bytes of a full map: a 32-byte string, a count and a state for each slot."""
    sketch = datasketches.frequent_strings_sketch(size)
    for word in stream.words:
        sketch.update(word)
    found = sketch.get_frequent_items(datasketches.frequent_items_error_type.NO_FALSE_NEGATIVES, 1)
    return [(key, estimate) for key, estimate, *_ in found[:1000]], 42 << size


def score(stream: Stream, listing: Listing, k: int) -> tuple[int, float]:
    """How many of the true top k head the list, and the mean error of the first k estimates."""
    top, (keys, estimates) = stream.top(k), zip(*listing[:k], strict=True)
    counts = stream.counts[pc.index_in(pa.array(keys), stream.names).to_numpy()]
    return sum(key in top for key in keys), float(np.abs(counts - estimates).mean())


def inserts_only(streams: Iterable[Stream]) -> Iterator[list[object]]:
    for stream in streams:
        listings = {"stablesketch": ours(stream, CCSketch()), "DataSketches": frequent_items(stream, 14)[0]}
        for name, listing in listings.items():
            scores = (score(stream, listing, k) for k in (100, 1000))
            yield [
                stream.title,
                name,
                *(cell for recall, error in scores for cell in (recall, f"{error:.2f}")),
            ]


def plot(streams: list[Stream]) -> None:
    figure, panels = plt.subplots(1, len(streams), figsize=(10, 3.4), sharey=True, layout="constrained")
    for stream, panel in zip(streams, panels, strict=True):
        shapes = [plan(memory_bytes=1_500_000 * 2**power // 8).parameters for power in range(5)]
        for label, changed in {
            "stablesketch": {},
            "with no directory or votes": {"recoverable_keys": 0},
        }.items():
            sketches = [CCSketch(**shape | changed) for shape in shapes]
            errors = [score(stream, ours(stream, sketch), 1000)[1] for sketch in sketches]
            panel.plot([sketch.nbytes / 1000 for sketch in sketches], errors, "o-", label=label)
        peers = [frequent_items(stream, size) for size in range(12, 17)]
        errors = [score(stream, listing, 1000)[1] for listing, _ in peers]
        panel.plot([size / 1000 for _, size in peers], errors, "s--", label="DataSketches")
        panel.set(title=stream.title, xscale="log", xlabel="KB")
        panel.set_xticks(TICKS, map(str, TICKS))
        panel.minorticks_off()
        panel.set_yscale("symlog", linthresh=0.01)
        panel.grid(alpha=0.3)
    panels[0].set(ylabel="Mean error of the top 1,000", ylim=(-0.002, None))
    panels[0].legend(fontsize="small")
    figure.savefig(FIGURE, dpi=90)


def main() -> None:
    header = ["Case", "Listed", "Median error", "Median width", "Query, ms"]
    print_table("After deletes", header, map(after_deletes, CASES))
    streams = [standard_library(), zipf(1.1), zipf(0.8)]
    header = ["Stream", "Sketch", "Of the top 100", "Mean error", "Of the top 1,000", "Mean error"]
    print_table("Inserts only", header, inserts_only(streams))
    plot(streams)
