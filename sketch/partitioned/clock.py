"""Which steps a window keeps, by the wall clock or by the times of its events."""

import math
import time
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from sketch.durations import MICROSECONDS
from sketch.partitioned.parameters import Partitioning
from sketch.partitioned.parts import Parts

BEFORE_ALL = -(2**62)
"""Stands for the oldest step kept, while none has been dropped."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DATES = [(it.replace(tzinfo=UTC) - _EPOCH) // timedelta.resolution for it in (datetime.min, datetime.max)]


def machine_time() -> int:
    return int(time.time() * MICROSECONDS)


def as_datetime(instant: int) -> datetime:
    """The `datetime` nearest to an instant in microseconds, which may be outside the years that it holds."""
    return _EPOCH + timedelta(microseconds=min(max(instant, _DATES[0]), _DATES[1]))


class Clock:
    """Steps are numbered from the epoch. Without a window there is one step, 0, which is always kept."""

    def __init__(self, partitioning: Partitioning) -> None:
        self.is_wall = partitioning.clock == "wall"
        self.step = (partitioning.step or 0) * MICROSECONDS
        self.steps = partitioning.steps

    def open_step(self, parts: Parts) -> int:
        """The step that holds now."""
        return parts.now // self.step if self.is_wall else next(reversed([0, *parts.by_step]))

    def oldest_step(self, parts: Parts, coming: Iterable[int] = ()) -> int:
        """The oldest step that is kept, once the `coming` steps have rows too."""
        if self.is_wall:
            return self.open_step(parts) - self.steps + 1
        numbers = sorted({*parts.by_step, *coming})
        return numbers[-self.steps] if self.step and len(numbers) >= self.steps else BEFORE_ALL

    def expiry(self, parts: Parts) -> float:
        """The machine's time, in seconds, at which the oldest part expires."""
        oldest = next(iter(parts.by_step), None) if self.is_wall else None
        return math.inf if oldest is None else (oldest + self.steps) * self.step / MICROSECONDS

    def next_step(self, parts: Parts) -> float:
        """The machine's time, in seconds, at which the next step starts and a query selects other steps."""
        return (self.open_step(parts) + 1) * self.step / MICROSECONDS if self.is_wall else math.inf

    def advanced(self, parts: Parts, now: int | None = None) -> Parts:
        """The parts that a wall clock still keeps at `now`, which by default is the machine's time."""
        if not self.is_wall:
            return parts
        parts = parts._replace(now=max(parts.now, machine_time() if now is None else now))
        return parts.since(self.oldest_step(parts))
