"""Adding parts up into one ordinary sketch, and keeping the sums that later queries will want."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

from sketch.base import Sketch
from sketch.partitioned.parameters import KEPT_SUMS
from sketch.partitioned.parts import Part, StepParts


def parts_in(steps: Sequence[StepParts], group: str | None) -> list[Part]:
    """The parts of one group in these steps, or with None those of all groups."""
    if group is None:
        return [part for step in steps for part in step.by_group.values()]
    return [part for step in steps if (part := step.by_group.get(group))]


def added(parts: Sequence[Part], model: Sketch[Any]) -> Sketch[Any]:
    """The sum of these parts, as a new sketch that the caller may change."""
    if len(parts) == 1:
        return parts[0].sketch(model)
    grown, recent = [part.grown for part in parts if part.grown], [part.recent for part in parts]
    return model._sum_of(grown, recent, sum(part.updates for part in parts))


class Sums:
    """A cache of sums. Each is found by the serials of its steps, so it is never used once they change."""

    def __init__(self, model: Sketch[Any]) -> None:
        self._model, self._lock = model, threading.Lock()
        self._kept: dict[object, Sketch[Any]] = {}  # The most recently used is last.
        self._room = 0

    def fit(self, spare_bytes: int) -> None:
        """Keep no more than the parts leave room for."""
        with self._lock:
            self._room = min(KEPT_SUMS, max(spare_bytes, 0) // self._model.nbytes)
            self._trim()

    def clear(self) -> None:
        with self._lock:
            self._kept.clear()

    def of(self, closed: Sequence[StepParts], live: Sequence[StepParts], group: str | None) -> Sketch[Any]:
        """The sum of these steps, as a sketch that must not be changed.

        The `closed` steps are also summed by themselves, so that a write to the `live` ones costs one
        addition.
        """

        def both() -> Sketch[Any]:
            past, present = parts_in(closed, group), parts_in(live, group)
            if len(past) > 1 and present:
                past = [Part.of(self.of(closed, (), group))]
            return added(past + present, self._model)

        return self._remembered((group, len(live), *(step.serial for step in (*closed, *live))), both)

    def _remembered(self, key: object, build: Callable[[], Sketch[Any]]) -> Sketch[Any]:
        found = self._kept.get(key) or build()
        with self._lock:
            self._kept.pop(key, None)
            self._kept[key] = found
            self._trim()
        return found

    def _trim(self) -> None:
        while len(self._kept) > self._room:
            del self._kept[next(iter(self._kept))]
