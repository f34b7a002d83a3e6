"""Local times as instants. In the hour that a zone repeats, the order of the rows tells which is meant."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta, tzinfo
from itertools import pairwise

import numpy as np
import pyarrow as pa

from sketch.columns.unix import EARLIEST, SECOND
from sketch.formats.report import Locate, Places, Report
from sketch.jit.kernel import Ints

_MINUTE = 60 * SECOND
_JITTER = _MINUTE  # A log is in order, though a slow request's line comes this late.
_MICROSECOND = timedelta(microseconds=1)
_ROWS_PER_DISORDER = 100


@dataclass
class _RepeatedHour:
    """The rows' way through a repeated hour. In order, they go through it once, turn back, and go again."""

    direction: int
    """1 if the oldest rows come first, and -1 if the newest do."""
    length: int
    wall: int
    """The local time of its latest row."""
    is_anchored: bool
    """Whether a row before or after the hour shows the direction."""
    instant: int | None = None
    has_turned: bool = False
    is_orderly: bool = True
    places: list[Places] = field(default_factory=list)

    def step(self, wall: int, earlier: int) -> int:
        """The instant of the next row: the first of its two that does not go against the order."""
        ways = (earlier, earlier + self.length)[:: self.direction]
        fitting = [
            it for it in ways if self.instant is None or self.direction * (it - self.instant) >= -_JITTER
        ]
        self.wall, self.instant = wall, fitting[0] if fitting else ways[1]
        self.is_orderly &= bool(fitting)
        self.has_turned |= self.instant == ways[1]
        return self.instant


class Zone:
    """For one file, whose runs it must be given in order."""

    def __init__(self, zone: tzinfo, report: Report) -> None:
        self._zone, self._report = zone, report
        self._hour: _RepeatedHour | None = None
        self._last: int | None = None
        self._rows = self._forwards = self._backwards = 0

    def instants(self, walls: Ints, locate: Locate, *, by_order: bool = True) -> Ints:
        """`walls` are local times, counted as if they were in UTC."""
        if (fixed := self._zone.utcoffset(None)) is not None:
            return walls - fixed // _MICROSECOND
        before, after = self._offsets(walls)
        reason = f"the clocks of {self._zone} skipped this time, so it is read as if they had not changed yet"
        self._report.count("filled", reason, locate(before < after))
        instants, repeated = walls - before, before > after
        if not by_order:
            reason = f"the clocks of {self._zone} showed this time twice, so it is read as the first"
            self._report.count("filled", reason, locate(repeated))
            return instants
        moves = np.diff(walls, prepend=walls[0] if self._last is None else self._last)[~repeated]
        self._rows += len(walls)
        self._forwards += int(np.count_nonzero(moves > _JITTER))
        self._backwards += int(np.count_nonzero(moves < -_JITTER))
        edges = [0, *(np.flatnonzero(np.diff(repeated)) + 1).tolist(), len(walls)]
        numbers, unit = locate(np.ones_like(repeated))
        for start, stop in pairwise(edges):
            if repeated[start]:
                places = Places(numbers[start:stop], unit)
                self._go_through(
                    walls[start:stop], instants[start:stop], int((before - after)[start]), places
                )
            else:
                self._leave(walls[start:stop])
            self._last = int(walls[stop - 1])
        return instants

    def finish(self) -> None:
        """Report the rows of the last repeated hour, unless their order showed which time each meant."""
        hour, self._hour = self._hour, None
        in_order = min(self._forwards, self._backwards) <= 1 + self._rows // _ROWS_PER_DISORDER
        if hour and not (in_order and hour.is_anchored and hour.has_turned and hour.is_orderly):
            reason = (
                f"the clocks of {self._zone} showed this time twice, and the order of the rows does not "
                "tell which is meant, so it may be an hour off"
            )
            for places in hour.places:
                self._report.count("filled", reason, places)

    def _offsets(self, walls: Ints) -> tuple[Ints, Ints]:
        """Those before and after a change of the clocks, which differ only in the hour that it affects."""
        coded = pa.array((walls - EARLIEST) // _MINUTE).dictionary_encode()
        minutes = [datetime.min + timedelta(minutes=it) for it in coded.dictionary.to_pylist()]
        before, after = (
            np.array([self._zone.utcoffset(it.replace(fold=fold)) for it in minutes], "timedelta64[us]")
            for fold in (0, 1)
        )
        return before.view(np.int64)[coded.indices], after.view(np.int64)[coded.indices]

    def _go_through(self, walls: Ints, instants: Ints, length: int, places: Places) -> None:
        """Corrects `instants`, which are the earlier of each row's two."""
        start = 0
        for row, (wall, earlier) in enumerate(zip(walls.tolist(), instants.tolist(), strict=True)):
            if self._hour and abs(wall - self._hour.wall) > length:  # It is another year's.
                self._hour.places.append(Places(places.numbers[start:row], places.unit))
                self.finish()
                start = row
            if not self._hour:
                direction = -1 if self._last is not None and self._last > wall else 1
                self._hour = _RepeatedHour(direction, length, wall, is_anchored=self._last is not None)
            instants[row], self._last = self._hour.step(wall, earlier), wall
        if self._hour:
            self._hour.places.append(Places(places.numbers[start:], places.unit))

    def _leave(self, walls: Ints) -> None:
        """Rows just outside the hour may be among those inside, so only a later one ends it."""
        if hour := self._hour:
            onwards = hour.direction * (walls - hour.wall)
            hour.is_anchored |= bool(onwards[0] > 0)
            if (far := np.abs(onwards) > _JITTER).any():
                hour.is_orderly &= bool(onwards[far.argmax()] > 0)
                self.finish()
