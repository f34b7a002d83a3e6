"""Compiling every kernel ahead of its first use."""

import numpy as np

from sketch.cc.sketch import CCSketch
from sketch.cc.table.admission import Misses
from sketch.cc.table.hot_keys import HotKeys
from sketch.columns.keys import Keys
from sketch.formats.csv.cells import split
from sketch.formats.encoding import Chunk
from sketch.formats.json.shape import shape_of, spans_of
from sketch.formats.logs.access_spans import find_spans
from sketch.formats.logs.lines import lines_of
from sketch.jit.kernel import frozen
from sketch.kinds import KINDS, create, from_bytes
from sketch.partitioned.sketch import PartitionedSketch


def warm_writes() -> None:
    """The kernels that take updates into a default sketch's table.

    With those of `warm_reads` they do the main job. The two begin apart, so that they can compile at once.
    """
    sketch, misses = CCSketch(), Misses(Keys.of(np.zeros(1, np.uint8), np.arange(2)), 1)
    (table := HotKeys(sketch._parameters)).add_hits(
        0, np.ones(1, np.uint64), frozen(np.ones(1, np.int64)), misses
    )
    table.admit(misses, 0)
    sketch.update(["a", "b", "a"], [2, 1, -1])
    sketch.heavy_hitters()
    sketch.points(["a", "c"])


def warm_reads() -> None:
    """Those that hash and look up keys, and that read JSON."""
    sketch = CCSketch()
    sketch.points(["a"])
    sketch.heavy_hitters()
    shape_of(b"{}")
    sketch._prepare(["a"], [0.5])


def warm_up() -> None:
    """Compile the library's numerical code now, so that later updates and queries do not wait for it.

    Otherwise each piece is compiled when it is first used. The machine code is cached on disk, so call this
    when you build an image.
    """
    keys = list(range(64))
    # A table that overflows is what a service meets soonest, so that comes first.
    crowded = CCSketch(measurements=64, tracked_keys=4, recoverable_keys=1)
    crowded.update(list(map(str, keys)))
    crowded.points(keys)
    for kind in KINDS:
        sketch = create(kind=kind, measurements=64, tracked_keys=4, domain=len(keys))
        sketch.update(keys, [key + 0.5 for key in keys])
        sketch.merge(from_bytes(sketch.to_bytes()), 2)
        sketch.points(keys)
        sketch.heavy_hitters()
        sketch.recover("scan")
        sketch.norm()
        _ = sketch.digest
    window = PartitionedSketch(window="2s", clock="event", groups=2, measurements=64, tracked_keys=4)
    window.update(keys, times=[key % 2 for key in keys], groups=[key % 2 for key in keys])
    window.heavy_hitters()
    shape_of(b"{}")
    spans_of(b"{}", 0, 1)
    split(b"key", None, 1).column(0, np.ones(1, np.bool_))
    find_spans(next(lines_of(Chunk(b"-", 1))))
