"""The public face of windows and groups."""

import threading
from collections.abc import Callable, Iterable
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, Self, TypeAlias

from sketch.base import Sketch
from sketch.batch import Batch, Events
from sketch.columns.arguments import Values, unpacked
from sketch.columns.convert import Column
from sketch.columns.keys import Keys, as_keys
from sketch.columns.times import NO_TIME
from sketch.durations import MICROSECONDS
from sketch.errors import InputError, ParameterError, StateError
from sketch.kinds import create
from sketch.parameters import Parameters
from sketch.partitioned import state
from sketch.partitioned.clock import Clock, machine_time
from sketch.partitioned.parameters import AHEAD_SECONDS, MAX_GROUPS, Partitioning
from sketch.partitioned.parts import Part, Parts, Place
from sketch.partitioned.reads import Selected
from sketch.partitioned.rows import as_group, checked_groups, checked_times, too_far_ahead
from sketch.partitioned.selection import EVERYTHING, Selection
from sketch.partitioned.sums import Sums
from sketch.partitioned.writes import Writer, Written
from sketch.query.arguments import check_top
from sketch.results import (
    Groups,
    HeavyHitters,
    Item,
    Norm,
    PartitionedReceipt,
    Points,
    Recovery,
    Span,
    Timeline,
)
from sketch.scalars import KeyLike, Number
from sketch.state import StateReader, require, write_state
from sketch.validation import whole_number
from sketch.warning import warn, warn_if_rounded

Time: TypeAlias = str | Number | date
Duration: TypeAlias = str | timedelta

_LATE = "updates were too old for the window, and were left out; a longer window would keep them"
_CUT = "the range begins before the oldest step that is kept, so it is covered in part; span() tells how far"


class PartitionedSketch:
    """A sketch of either kind for each step of time, each group, or both. Threads may share it.

    `select` adds up any range of steps and any group into an ordinary sketch. The queries of an ordinary
    sketch also work here, and answer for all that is kept.

    Args:
        window: How much time is kept, such as "1h". Without it there is no time.
        step: The window's resolution, which divides it. By default, a round one near a sixtieth.
        clock: "wall" (the default) keeps the steps up to the machine's time, and stamps rows that have no
            time. "event" keeps the newest steps that have rows, however old they are.
        groups: The most groups held at a time. Without it there are none.
        memory_bytes: The most that all parts may hold together. Default 256 MiB.
        **parameters: Those of each part, as `create` takes them.

    Raises:
        ParameterError: For a parameter out of range, or a window with no groups that could pass its memory.
    """

    def __init__(
        self,
        *,
        window: Duration | None = None,
        step: Duration | None = None,
        clock: str | None = None,
        groups: int | None = None,
        memory_bytes: int | None = None,
        **parameters: Any,
    ) -> None:
        given = {
            "window": window,
            "step": step,
            "clock": clock,
            "groups": groups,
            "memory_bytes": memory_bytes,
        }
        self._partitioning = partitioning = Partitioning.checked(given)
        self._model: Sketch[Any] = create(**parameters)
        self._parameters: Parameters = self._model._parameters
        self.kind = self._model.kind
        self.nbytes = partitioning.memory(self._parameters, self._model.nbytes)
        """The most memory that it holds."""
        self._partitions = ("time",) * bool(partitioning.window) + ("group",) * bool(partitioning.groups)
        """What its rows are told apart by, beside their keys."""
        self._clock, self._writer = Clock(partitioning), Writer(self._model, partitioning)
        self._lock, self._parts, self._sums = threading.RLock(), Parts(), Sums(self._model)

    @property
    def parameters(self) -> dict[str, Any]:
        """The keywords that build an empty sketch like this one."""
        return self._model.parameters | self._partitioning.as_dict()

    @property
    def updates(self) -> int:
        """How many updates the parts that are kept have had."""
        return self._selected().updates

    @property
    def total(self) -> int | Decimal | None:
        """The exact sum of all counts that are kept. None for the kind `max`."""
        return self._selected().total

    @property
    def digest(self) -> str:
        """That of one ordinary sketch of all the rows that are kept."""
        return self._selected().digest

    def __repr__(self) -> str:
        shown = (f"{name}={value!r}" for name, value in self.parameters.items())
        return f"{type(self).__name__}({', '.join(shown)})"

    # Writing

    def update(
        self,
        keys: Column | Keys,
        values: Values = None,
        *,
        times: Column | Time | None = None,
        groups: Column | Keys | KeyLike | None = None,
    ) -> PartitionedReceipt:
        """Apply a batch, all or nothing. Rows too old for the window are left out, and counted in `late`.

        `values`, `times` and `groups` are each a column, or one for all rows.

        Raises:
            InputError: Naming the row, for a cell that is wrong or missing, or a time far ahead.
            LimitError: If the batch would pass `groups` or `memory_bytes`.
        """
        return self._take(self._prepare(*unpacked(keys, values), times, groups))

    def add(
        self, key: KeyLike, value: Number = 1, *, time: Time | None = None, group: KeyLike | None = None
    ) -> None:
        """Apply one update. It warns if the value is rounded, or the update is too old for the window."""
        times, groups = (None if it is None else [it] for it in (time, group))
        receipt = self.update([key], [value], times=times, groups=groups)
        if receipt.rounded:
            warn_if_rounded(value)
        if receipt.late:
            warn(_LATE)

    def merge(
        self,
        other: "Sketch[Any] | PartitionedSketch",
        weight: Number = 1,
        *,
        time: Time | None = None,
        group: KeyLike | None = None,
    ) -> Self:
        """Bring `weight` times another sketch into this one, and return this one.

        A partitioned sketch merges part by part. An ordinary one goes into the part of `time` and `group`.
        It warns if updates are too old for the window. Raises `MismatchError`, or what `update` does.
        """
        if self._merge(other, weight, time, group):
            warn(_LATE)
        return self

    def clear(self) -> None:
        """Forget every update, and keep the parameters."""
        self._write(lambda _: Written(Parts(), 0))

    # Queries

    def select(
        self,
        *,
        last: Duration | None = None,
        start: Time | None = None,
        end: Time | None = None,
        group: KeyLike | None = None,
        minus: str | None = None,
    ) -> Sketch[Any]:
        """An ordinary sketch of some of the rows. It warns if the range reaches back past what is kept.

        Args:
            last: So much time in whole steps, the last being the one that holds now.
            start: The first instant. It is moved back to the start of its step.
            end: The instant after the last. It is moved on to the end of its step.
            group: One group, in place of all.
            minus: "previous" subtracts the equally long range before. Ask the result with `signed=True`.

        Raises:
            InputError: If the range is backwards, or the previous one is no longer kept whole.
        """
        return self._select(Selection.checked(last, start, end, group, minus)).sketch().copy()

    def span(
        self, *, last: Duration | None = None, start: Time | None = None, end: Time | None = None
    ) -> Span | None:
        """The time that such a selection really covers. None if there is no window, or no time yet."""
        return self._selected(Selection.checked(last, start, end)).span

    def timeline(
        self,
        keys: Column = (),
        *,
        last: Duration | None = None,
        start: Time | None = None,
        end: Time | None = None,
        group: KeyLike | None = None,
        signed: bool = False,
    ) -> Timeline:
        """Each step of a selection, oldest first, with its total and the counts of these keys."""
        column = as_keys(keys, self._parameters.domain)
        return self._select(Selection.checked(last, start, end, group)).timeline(column, bool(signed))

    def groups(
        self,
        k: int | None = None,
        *,
        limit: int | None = None,
        after: str | None = None,
        last: Duration | None = None,
        start: Time | None = None,
        end: Time | None = None,
        minus: str | None = None,
        signed: bool = False,
    ) -> Groups:
        """The groups that have rows in a selection, by name, each with its `k` largest keys if asked.

        With a `limit` it gives a page, whose `next` is the `after` of the following one.
        """
        k = None if k is None else check_top(k, None, signed).k
        limit = MAX_GROUPS if limit is None else whole_number("limit", limit, 1, MAX_GROUPS)
        selected = self._select(Selection.checked(last, start, end, None, minus))
        return selected.groups(k, limit, None if after is None else as_group(after), bool(signed))

    def point(self, key: KeyLike, *, signed: bool = False, confidence: float | None = None) -> Item:
        """`Sketch.point`, of all that is kept."""
        return self._selected().sketch().point(key, signed=signed, confidence=confidence)

    def points(self, keys: Column, *, signed: bool = False, confidence: float | None = None) -> Points:
        """`Sketch.points`, of all that is kept."""
        return self._selected().sketch().points(keys, signed=signed, confidence=confidence)

    def heavy_hitters(self, k: int | None = None, **options: Any) -> HeavyHitters:
        """`Sketch.heavy_hitters`, of all that is kept."""
        return self._selected().sketch().heavy_hitters(k, **options)

    def recover(self, method: str = "auto", **options: Any) -> Recovery:
        """`Sketch.recover`, of all that is kept."""
        return self._selected().sketch().recover(method, **options)

    def norm(self, estimator: str | None = None, **options: Any) -> Norm:
        """`Sketch.norm`, of all that is kept."""
        return self._selected().sketch().norm(estimator, **options)

    # State

    def to_bytes(self) -> bytes:
        """The whole state, with every part, which `from_bytes` opens on any machine."""
        return self._state_of(self._current())

    def copy(self) -> Self:
        """An independent sketch with the same state. The two share their parts until one changes them."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _lock=threading.RLock())
        return twin

    def __copy__(self) -> Self:
        return self.copy()

    def __getstate__(self) -> bytes:
        return self.to_bytes()

    def __setstate__(self, data: bytes) -> None:
        self._open(StateReader(data))

    def _state_of(self, parts: Parts) -> bytes:
        sections = state.head_sections(parts) | state.part_sections(parts, self._model)
        return write_state(self.parameters, sections)

    @property
    def _updates(self) -> int:
        """Unlike `updates`, this reads no clock. So a state that was just opened counts all that it saved."""
        return self._parts.updates

    def _open(self, reader: StateReader, states: Iterable[bytes | memoryview] | None = None) -> None:
        """With `states`, the reader has the head alone."""
        try:
            PartitionedSketch.__init__(self, **reader.parameters)
        except (ParameterError, TypeError) as error:
            raise StateError(f"the state is inconsistent: {error}") from None
        require(self.parameters == reader.parameters, "a parameter is missing")
        states = state.states_in(reader) if states is None else states
        loaded = state.load(reader, states, self._model, self._partitioning)
        self._write(lambda _: Written(loaded, 0))

    # The service takes these steps one by one, as it stores a write before it shows it.

    def _prepare(
        self, keys: Column | Keys, values: Values = None, times: object = None, groups: object = None
    ) -> Batch:
        """Parse and check columns. It needs no lock and changes nothing."""
        batch, now = self._model._prepare(keys, values), self._now()
        times, groups = (
            checked_times(times, batch.size, self._partitioning, now),
            checked_groups(groups, batch.size, self._partitioning),
        )
        return batch._replace(times=times, groups=groups)

    def _takes_events(self, events: Events) -> bool:
        """Whether they need no more than `_prepare`, which would round none and refuse none."""
        return (
            self._partitioning.clock != "event"
            and (events.groups is None) == (self._partitioning.groups is None)
            and all(map(self._model._is_ordinary, events.values))
        )

    def _stamped(self, batch: Batch) -> Batch:
        """With the time at which it is taken. The caller keeps other writes out until then."""
        return batch._replace(now=self._now()) if self._clock.is_wall else batch

    def _take(self, batch: Batch, *, within_memory: bool = True) -> PartitionedReceipt:
        def write(parts: Parts) -> Written:
            stamped = self._stamped(batch) if batch.now is None else batch
            return self._writer.apply(parts, stamped, within_memory=within_memory)

        late = self._write(write)
        return PartitionedReceipt(batch.size - late, batch.rounded, late)

    def _merge(self, other: object, weight: Number, time: object = None, group: object = None) -> int:
        """Return how many updates were too old to keep, by this sketch's clock or by the other's own."""
        expired = 0
        if isinstance(other, PartitionedSketch):
            if time is not None or group is not None:
                raise InputError("a partitioned sketch merges part by part, so it takes no time or group")
            self._partitioning.require_alike(other._partitioning)
            kept = other._clock.advanced(held := other._parts)
            model, sources = self._model._compatible(other._model), dict(kept.each())
            expired = held.updates - kept.updates
        else:
            source = self._model._compatible(other).copy()
            model, sources = source._empty(), {self._place_of(time, group): Part.of(source)}
        self._model._empty().merge(model, weight)  # It checks the weight, also where there are no parts.
        newest, now = max((step for step, _ in sources), default=0) * self._clock.step, self._now()
        if newest > now + AHEAD_SECONDS * MICROSECONDS:
            raise too_far_ahead(newest, now)
        return expired + self._write(
            lambda parts: self._writer.merge(self._clock.advanced(parts), sources, model, weight)
        )

    def _place_of(self, time: object, group: object) -> Place:
        try:
            row = self._stamped(
                self._prepare([0], None, *(None if it is None else [it] for it in (time, group)))
            )
        except InputError as error:
            raise type(error)(error.cause) from None
        instant = row.now or 0 if row.times is None or row.times[0] == NO_TIME else int(row.times[0])
        return instant // (self._clock.step or 1), "" if row.groups is None else str(row.groups.to_list()[0])

    def _selected(self, selection: Selection = EVERYTHING) -> Selected:
        selection.require_of(self._partitions)
        return Selected(self._current(), selection, self._model, self._partitioning, self._sums)

    def _select(self, selection: Selection) -> Selected:
        """The same for a caller who is not told the span."""
        if (selected := self._selected(selection)).is_cut:
            warn(_CUT)
        return selected

    def _now(self) -> int:
        """The machine's time, which is never taken to go back."""
        return max(machine_time(), self._parts.now)

    def _current(self) -> Parts:
        """The parts, without the steps that have expired."""
        with self._lock:
            self._write(lambda parts: Written(self._clock.advanced(parts), 0))
            return self._parts

    def _write(self, write: Callable[[Parts], Written]) -> int:
        with self._lock:
            parts, late = write(before := self._parts)
            self._parts = parts
            if parts.by_step is not before.by_step:
                if (
                    next(iter(before.by_step), None) not in parts.by_step
                ):  # Expired steps give their memory back.
                    self._sums.clear()
                self._sums.fit(self.nbytes - parts.nbytes)
            return late

    def _adopt(self, draft: Self) -> None:
        """Take the parts of a copy that was written to in this one's place."""
        self._write(lambda _: Written(draft._parts, 0))

    def _empty(self) -> Self:
        return type(self)(**self.parameters)
