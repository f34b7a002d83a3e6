"""Writes to a partitioned sketch. Each takes its parts and gives new ones, or is refused whole."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from sketch.base import Sketch
from sketch.batch import Batch
from sketch.errors import InputError
from sketch.partitioned.clock import Clock
from sketch.partitioned.parameters import Partitioning
from sketch.partitioned.parts import Part, Parts, Place
from sketch.partitioned.rows import split
from sketch.scalars import Number


class Written(NamedTuple):
    parts: Parts
    late: int
    """How many updates were too old to be kept."""


class PartWriter:
    """Applies batches and merges. `model` is an empty sketch with the parameters of a part."""

    def __init__(self, model: Sketch[Any], partitioning: Partitioning) -> None:
        self._model, self._partitioning, self._clock = model, partitioning, Clock(partitioning)
        self._empty = Part.of(model)

    def apply(self, parts: Parts, batch: Batch, *, within_memory: bool = True) -> Written:
        """Apply a checked batch, as of the time in its `now`."""
        parts = self._clock.advanced(parts, batch.now)
        if not batch.size:
            return Written(parts, 0)
        rows = split(batch, self._clock.step)
        oldest = self._clock.oldest_step(parts, np.unique(rows.steps)[-self._clock.steps :].tolist())
        kept, parts = np.flatnonzero(rows.steps >= oldest), parts.since(oldest)
        parts.require_room(map(rows.names.__getitem__, rows.groups[kept].tolist()), self._partitioning)

        def changed() -> Iterator[tuple[Place, Part]]:
            for run, place, some in rows.runs(kept, self._empty.recent.additive):
                try:
                    yield place, (parts.get(place) or self._empty).plus(some, self._model)
                except InputError as error:
                    row = None if error.row is None else rows.given_row(run, error.row)
                    raise type(error)(error.cause, row) from None

        updated = parts.updated(changed(), self._partitioning.memory_bytes if within_memory else None)
        return Written(updated, batch.size - int(np.diff(rows.ends)[kept].sum()))

    def merge(
        self, parts: Parts, sources: Mapping[Place, Part], model: Sketch[Any], weight: Number
    ) -> Written:
        """Merge `weight` times each source, a part of the `model` given, into the part in its place."""
        oldest = self._clock.oldest_step(parts, (step for step, _ in sources))
        kept, parts = [place for place in sources if place[0] >= oldest], parts.since(oldest)
        parts.require_room((group for _, group in kept), self._partitioning)
        changed = (
            (
                place,
                (parts.get(place) or self._empty).merged(sources[place].sketch(model), weight, self._model),
            )
            for place in kept
        )
        late = sum(part.updates for (step, _), part in sources.items() if step < oldest)
        return Written(parts.updated(changed, self._partitioning.memory_bytes), late)
