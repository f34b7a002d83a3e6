"""Counting the rows of `top`, in a sketch that suits the times and the groups that are asked about."""

import math
from collections.abc import Iterator
from datetime import datetime, timedelta, tzinfo
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

import sketch
from sketch import InputError, PartitionedSketch
from sketch.columns.times import read_time
from sketch.durations import MICROSECONDS, seconds_of, spelled
from sketch.formats.options import Options
from sketch.formats.report import Report, too_old
from sketch.formats.updates import Updates
from sketch.partitioned.clock import as_datetime, machine_time
from sketch.partitioned.parameters import MAX_GROUPS, MAX_MEMORY_BYTES, Partitioning
from sketch.partitioned.selection import Selection

from .answers import Answer, AnySketch, Question, ask
from .input.reader import applied
from .input.remarks import no_group, no_time
from .printing import iso_time

_GROUPS_MEMORY_BYTES = 2**30
_MISSING_SHARE = 0.1  # Warn if the rows miss this much of a span. A smaller gap may be chance.
_TIME_RESOLUTION = timedelta(seconds=1)  # A time in whole seconds may be this much too early.


class RowCounter:
    """Rows go into one sketch, and those that are subtracted into another.

    A window is needed for `--last`, whose end is not known until the input's. `--from` and `--to` need
    none: rows outside them are skipped, so the range is exact and may be of any length.
    """

    def __init__(self, parameters: dict[str, Any], question: Question, options: Options) -> None:
        given = {
            name: _in_zone(it, options.timezone) if name in ("start", "end") else it
            for name, it in question.selection.items()
        }
        self._selection = selection = Selection.checked(**given)
        self._window_was_given = "window" in parameters
        parameters = _parameters_for(parameters, selection, grouped=bool(options.group))
        self._filters_by_time = bool(given) and "window" not in parameters
        if self._filters_by_time and selection.minus_previous and None in (selection.start, selection.end):
            raise InputError("--minus previous needs a span of known length; give --last, or --from and --to")
        self._question = question._replace(selection={} if self._filters_by_time else given)
        self._added: AnySketch = sketch.create(**parameters)
        self._subtracted: AnySketch | None = None
        self._needs_times = self._filters_by_time or parameters.get("clock") == "event"
        self._seen: tuple[int, int] | None = None
        self.partitions = tuple(dict.fromkeys(("time",) * self._filters_by_time + self._added._partitions))
        self.moves_with_time = parameters.get("clock") == "wall"
        self.rows = 0

    def take(self, updates: Updates, report: Report, *, subtract: bool = False) -> None:
        self.rows += updates.size
        if not updates.size:
            return
        with updates.locating():
            self._note_times(updates.times)
            if "group" in self.partitions and updates.groups is None:
                raise no_group()
            selected = [*self._selected_rows(updates, subtract)]
        for rows, is_subtracted in selected:
            self._apply(rows, report, is_subtracted)

    def result(self) -> AnySketch:
        if self._subtracted is None:
            return self._added
        if isinstance(difference := self._added.copy(), PartitionedSketch):
            difference._merge(self._subtracted, -1)  # Unlike `merge`, it does not warn of steps that expire.
            return difference
        return difference.merge(self._subtracted, -1)  # type: ignore[arg-type]

    def answer(self) -> Answer:
        answer = ask(held := self.result(), self._question)
        if self._filters_by_time:
            answer = answer._replace(span=self._filtered_span(), is_change=self._selection.minus_previous)
        # Rows that expired are counted with those that came late, as they differ only in their order.
        lost = self.rows - held.updates if self._window_was_given else 0
        return answer._replace(
            warnings=(*answer.warnings, *[too_old(lost)] * bool(lost), *self._gap_warnings(answer))
        )

    def _selected_rows(self, updates: Updates, subtract: bool) -> Iterator[tuple[Updates, bool]]:
        """The rows that count, and whether they are subtracted."""
        start, end = self._selection.start, self._selection.end
        yield _between(updates, start, end) if self._filters_by_time else updates, subtract
        if self._filters_by_time and self._selection.minus_previous and start is not None and end is not None:
            yield _between(updates, 2 * start - end, start), not subtract

    def _apply(self, updates: Updates, report: Report, subtract: bool) -> None:
        if subtract and self._subtracted is None:
            self._subtracted = self._added._empty()
        into = self._subtracted if subtract and self._subtracted is not None else self._added

        def apply(updates: Updates) -> int:
            if not isinstance(into, PartitionedSketch):
                return into.update(updates.keys, updates.values).rounded
            times = None if self._filters_by_time else updates.times
            return into.update(updates.keys, updates.values, times=times, groups=updates.groups).rounded

        applied(apply, updates, report)

    def _note_times(self, times: pa.Array | None) -> None:
        ends = [*(self._seen or ())]
        if times is None or times.null_count:
            if self._needs_times:
                row = 0 if times is None else times.is_null().index(True).as_py()
                raise no_time(row, may_stamp=not self._filters_by_time)
            ends.append(machine_time())
        if times is not None and times.null_count < len(times):
            ends += [it.as_py() for it in pc.min_max(times.view(pa.int64())).values()]
        self._seen = min(ends), max(ends)

    def _filtered_span(self) -> tuple[datetime | None, datetime | None]:
        """The range that was asked for. An open end is the first or last row's time, in whole seconds."""
        start, end = self._selection.start, self._selection.end
        if self._seen:
            first, after = (
                it // MICROSECONDS * MICROSECONDS for it in (self._seen[0], self._seen[1] + MICROSECONDS)
            )
            start = start if start is not None else first if end is None else min(first, end)
            end = end if end is not None else max(start, after)
        return None if start is None else as_datetime(start), None if end is None else as_datetime(end)

    def _gap_warnings(self, answer: Answer) -> Iterator[str]:
        """Warn if the rows' times do not cover the span of the answer."""
        start, end = answer.span or (None, None)
        if not (self._seen and start and end):
            return
        first, last = map(as_datetime, self._seen)
        enough = (end - start) * (1 - _MISSING_SHARE)
        if last < start or first >= end:
            yield f"no row is in this range; their times run from {iso_time(first)} to {iso_time(last)}"
        elif answer.is_change:
            if start - first < enough:
                yield f"the rows begin only at {iso_time(first)}, so keys may seem to rise when they do not"
            if last + _TIME_RESOLUTION - start < enough:
                yield f"the rows end already at {iso_time(last)}, so keys may seem to fall when they do not"


def _parameters_for(parameters: dict[str, Any], selection: Selection, *, grouped: bool) -> dict[str, Any]:
    """The user's parameters, and the window and groups that the question needs if none were given."""
    needed: dict[str, Any] = {}
    if selection.last is not None and "window" not in parameters:
        step = seconds_of("step", parameters["step"]) if "step" in parameters else _step_for(selection.last)
        steps = math.ceil(selection.last / step) * (1 + selection.minus_previous)
        needed |= {"window": spelled(steps * step), "step": spelled(step)}
    if "window" in parameters | needed:
        needed |= {"clock": "event", "memory_bytes": MAX_MEMORY_BYTES}  # The number of steps bounds it.
    if grouped or "groups" in parameters:
        needed |= {"groups": MAX_GROUPS, "memory_bytes": _GROUPS_MEMORY_BYTES}
    return needed | parameters


def _step_for(seconds: int) -> int:
    """A default step must divide its window, so for an odd length it can be far too long or too short."""
    step = Partitioning.checked({"window": spelled(seconds)}).step or 1
    return step if 20 <= seconds // step <= 180 else max(seconds // 60, 1)


def _in_zone(text: str, zone: tzinfo | None) -> str | datetime:
    """An end of the range is read as the rows' times are."""
    micros, local = read_time(text)
    return as_datetime(micros).replace(tzinfo=zone) if zone and local else text


def _between(updates: Updates, start: int | None, end: int | None) -> Updates:
    micros = updates.times.view(pa.int64())  # type: ignore[union-attr]
    early = pc.less(micros, -(2**63) if start is None else start)
    return updates.where(pc.and_not(pc.less(micros, 2**63 - 1 if end is None else end), early))
