"""The `max` sketch beside theta, dense entries beside NumPy, and cost as the stream grows."""

import tracemalloc
from collections.abc import Iterator
from functools import partial
from typing import Any

import datasketches
import numpy as np

from benchmarks.library import in_one_call
from benchmarks.streams import DISTINCT, LENGTH, Stream, all_streams, check_top, zipf
from benchmarks.timing import print_table, race
from sketch import CCSketch, MaxSketch

DENSE = {"measurements": 1024, "density": 1, "tracked_keys": 0, "recoverable_keys": 0}
DENSE_KEYS = 10_000


def power_sum(keys: Any, values: Any) -> float:
    sketch = MaxSketch()
    sketch.update(keys, values)
    return sketch.norm().power_sum or 0


def theta(words: list[str]) -> float:
    sketch = datasketches.update_theta_sketch(12)
    update = sketch.update
    for word in words:
        update(word)
    return float(sketch.get_estimate())


def maxima(stream: Stream) -> list[str]:
    values = {
        "ones": np.ones(stream.size),
        "random": np.random.default_rng(0).random(stream.size),
        "rising": np.arange(1.0, stream.size + 1),
    }
    truth = {"theta": float(np.count_nonzero(stream.counts))}
    for name, column in values.items():
        np.maximum.at(largest := np.zeros(len(stream.names)), stream.ids, column)
        truth[name] = largest.sum()

    def check(name: str, estimate: float) -> None:
        if abs(estimate / truth[name] - 1) > 4 / 4096**0.5:
            raise AssertionError(f"{name} is off on {stream.title}")

    contenders = {name: partial(power_sum, stream.column, column) for name, column in values.items()}
    seconds = race(contenders | {"theta": partial(theta, stream.words)}, check)
    cells = (
        f"{stream.size / taken / 1e6:.1f} ({seconds['theta'] / taken:.1f}×)" for taken in seconds.values()
    )
    return [stream.title, *cells]


def dense_in_numpy(alpha: float) -> float:
    """Equation 3, with NumPy's generator, in blocks that stay in the cache. Returns the norm."""
    rng, counters, block = np.random.default_rng(0), np.zeros(DENSE["measurements"]), 20
    for _ in range(DENSE_KEYS // block):
        shape = (block, len(counters))
        u, w = rng.uniform(0, np.pi, shape), rng.standard_exponential(shape)
        scale = np.sin(alpha * u) / (np.sin(u) * np.cos(alpha * np.pi / 2)) ** (1 / alpha)
        counters += (scale * (np.sin(u - alpha * u) / w) ** ((1 - alpha) / alpha)).sum(axis=0)
    # Their geometric mean is the norm times e^(γ(1/α − 1)) / cos(απ/2)^(1/α).
    scale = np.euler_gamma * (1 / alpha - 1) - np.log(np.cos(alpha * np.pi / 2)) / alpha
    return float(np.exp(np.log(counters).mean() - scale))


def dense(alpha: float) -> list[str]:
    def ours() -> float:
        (sketch := CCSketch(alpha=alpha, **DENSE)).update(range(DENSE_KEYS))
        return sketch.norm().estimate

    def check(name: str, result: float) -> None:
        if abs(result**alpha / DENSE_KEYS - 1) > 0.2:  # Five standard errors, at the worst α.
            raise AssertionError(f"{name} gave {result}")

    seconds = race({"ours": ours, "NumPy": partial(dense_in_numpy, alpha)}, check)
    each = [f"{taken / DENSE_KEYS / DENSE['measurements'] * 1e9:.1f}" for taken in seconds.values()]
    return [str(alpha), *each, f"{seconds['NumPy'] / seconds['ours']:.1f}×"]


def held(stream: Stream) -> int:
    """What dropping the sketch frees. Python's own caches also grow during a call, up to a fixed size."""
    column = stream.column
    tracemalloc.start()
    (sketch := CCSketch()).update(column)
    nbytes = tracemalloc.get_traced_memory()[0]
    del sketch
    nbytes -= tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return nbytes


def growth() -> Iterator[list[str]]:
    streams = {
        "4M updates over 1M keys": zipf(1.1),
        "Ten times the updates": zipf(1.1, 10 * LENGTH),
        "Ten times the keys": zipf(1.1, LENGTH, 10 * DISTINCT),
    }
    contenders = {name: partial(in_one_call, stream.column) for name, stream in streams.items()}
    for name, taken in race(contenders, lambda name, top: check_top(streams[name], name, top), 3).items():
        yield [name, f"{taken / streams[name].size * 1e9:.0f}", f"{held(streams[name]) / 1e6:.2f}"]


def main() -> None:
    header = ["Stream", "Values of 1", "Random values", "Rising values", "Theta"]
    print_table("A fresh max sketch, millions of updates a second", header, map(maxima, all_streams()))
    print_table(
        "Dense entries, ns each", ["α", "stablesketch", "NumPy", "Ratio"], map(dense, (0.9, 0.5, 0.05))
    )
    print_table("Zipf 1.1 as it grows", ["Stream", "ns an update", "MB held"], growth())
