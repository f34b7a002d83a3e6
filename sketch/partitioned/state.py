"""A partitioned sketch as bytes: a head, and a state for each part. See docs/reference/state-format.md.

The service stores the head and the parts apart, so that a snapshot writes only the parts that changed.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from sketch.base import Sketch
from sketch.columns.keys import as_keys
from sketch.partitioned.clock import Clock
from sketch.partitioned.parameters import Partitioning, most_part_bytes
from sketch.partitioned.parts import Part, Parts, Place
from sketch.scalars import MAX_KEY_BYTES
from sketch.state import GROUP_TAGS, Sections, StateReader, key_sections, require, write_state

_FARTHEST = 2**59  # In microseconds: beyond any date.


def head_sections(parts: Parts) -> Sections:
    count = sum(len(step.by_group) for step in parts.by_step.values())
    return {b"HEAD": np.array([parts.now, count], np.int64)}


def part_bytes(place: Place, part: Part, model: Sketch[Any]) -> bytes:
    where = {b"STEP": np.array([place[0]], np.int64)} | key_sections(as_keys([place[1]]), GROUP_TAGS)
    return write_state({}, where | part.sketch(model)._sections())


def part_sections(parts: Parts, model: Sketch[Any]) -> Sections:
    states = [part_bytes(place, part, model) for place, part in sorted(parts.each())]
    return {
        b"PLEN": np.array([*map(len, states)], np.int64),
        b"PART": np.frombuffer(b"".join(states), np.uint8),
    }


def states_in(reader: StateReader) -> Iterator[memoryview]:
    """The state of each part, from the sections that `part_sections` made."""
    lengths, data = reader.array(b"PLEN", np.int64), reader.array(b"PART", np.uint8).data
    require(
        lengths.min(initial=1) > 0 and sum(lengths.tolist()) == len(data),
        "the parts do not match their lengths",
    )
    return (data[start:stop] for start, stop in pairwise([0, *np.cumsum(lengths).tolist()]))


def load(
    reader: StateReader, states: Iterable[bytes | memoryview], model: Sketch[Any], partitioning: Partitioning
) -> Parts:
    """The parts in `states`, checked against the head in `reader`."""
    now, count = reader.array(b"HEAD", np.int64, (2,)).tolist()
    reader.finish()
    clock, found, held = Clock(partitioning), dict[Place, Part](), 0
    require(0 <= now < (_FARTHEST if clock.is_wall else 1), "its clock is out of range")
    # A journal is replayed whatever the limit, and a part may then grow a little sooner than it first did.
    room = 2 * partitioning.memory_bytes + most_part_bytes(model._parameters, model.nbytes)
    for state in states:
        place, part = _read_part(StateReader(state), model)
        require(found.setdefault(place, part) is part, "a part is there twice")
        require(abs(place[0]) * (clock.step or _FARTHEST) < _FARTHEST, "a step is out of range")
        require(partitioning.groups or not place[1], "it has a group, and takes none")
        require((held := held + part.nbytes) <= room, "its parts pass memory_bytes")
    require(len(found) == count, "a part is missing")
    parts = Parts(now=now).updated(found.items(), None)
    require(len(parts.groups) <= (partitioning.groups or 1), "it has too many groups")
    require(parts.since(clock.oldest_step(parts)) is parts, "it has a step that its window has left")
    return parts


def _read_part(reader: StateReader, model: Sketch[Any]) -> tuple[Place, Part]:
    require(not reader.parameters, "a part has parameters of its own")
    step = reader.array(b"STEP", np.int64, (1,)).item()
    group = reader.keys(most=1, room=MAX_KEY_BYTES, domain=None, tags=GROUP_TAGS).to_list()
    require(group, "a part has no group")
    (sketch := model._empty())._read(reader)
    return (step, str(group[0])), Part.of(sketch)
