"""`PartitionedSketch`, the public class of windows and groups."""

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
from sketch.partitioned.writes import PartWriter, Written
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
    """A sketch that keeps its rows apart by time, by group, or by both. Threads may share one.

    It holds a part for each step of time and each group that has rows. `PartitionedSketch.select` adds up any
    of them into an ordinary sketch. Its own queries answer for all that is kept.

    A duration is a `timedelta`, or a number with s, m, h or d, such as "5m". A time is a `datetime`, a date,
    a timestamp of NumPy or Arrow, text such as RFC 3339, or a Unix number, whose unit follows from its size.
    A time with no offset is in UTC. A group is written like a key.

    Args:
        window: The duration that is kept. Without it, rows have no time.
        step: The duration of each part, which must divide the window into at most 10,080 steps. Steps are
            aligned to the Unix epoch. The default is a round duration near a sixtieth of the window.
        clock: "wall" (the default) keeps the steps within `window` of the machine's time. "event" keeps the
            newest steps that have rows, however old they are.
        groups: The most groups held at a time, up to 2^20. Without it, rows have no group.
        memory_bytes: The most memory that all parts may hold together. The default is 256 MiB.
        **parameters: The kind and the parameters of each part, as for `sketch.create`.

    Attributes:
        kind: The kind of its parts, "cc" or "max".
        nbytes: The most memory that it grows to, in bytes.

    Raises:
        ParameterError: A parameter is not valid, neither `window` nor `groups` is given, or a window without
            groups could grow past `memory_bytes`.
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
        self._partitions = ("time",) * bool(partitioning.window) + ("group",) * bool(partitioning.groups)
        self._clock, self._writer = Clock(partitioning), PartWriter(self._model, partitioning)
        self._lock, self._parts, self._sums = threading.RLock(), Parts(), Sums(self._model)

    @property
    def parameters(self) -> dict[str, Any]:
        """The keywords with which `sketch.create` builds an empty sketch like this one."""
        return self._model.parameters | self._partitioning.as_dict()

    @property
    def updates(self) -> int:
        """How many updates went into the parts that are still kept."""
        return self._selected().updates

    @property
    def total(self) -> int | Decimal | None:
        """The exact sum of all counts that are kept, or None for the kind `max`."""
        return self._selected().total

    @property
    def digest(self) -> str:
        """The `Sketch.digest` that one ordinary sketch of all the kept rows would have."""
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
        """Apply a batch of updates, all or nothing. Rows that are too old for the window are left out.

        Args:
            keys: As for `Sketch.update`, but an iterator is read whole.
            values: As for `Sketch.update`.
            times: A column of times, or one time for all rows. On a wall clock, a row with no time counts
                now. To retract an insert, give its delete the insert's time.
            groups: A column of groups, or one group for all rows.

        Returns:
            A `PartitionedReceipt`, whose `late` counts the rows that were left out.

        Raises:
            InputError: A key, value, time or group is not valid or is missing, a time is over five minutes
                ahead of the machine's, or the sketch takes no times or no groups.
            LimitError: The batch would pass `groups` or `memory_bytes`, or a limit of `Sketch.update`.
        """
        return self._take(self._prepare(*unpacked(keys, values), times, groups))

    def add(
        self, key: KeyLike, value: Number = 1, *, time: Time | None = None, group: KeyLike | None = None
    ) -> None:
        """Apply one update.

        Args:
            key: The key, as for `Sketch.update`.
            value: Its value.
            time: Its time. On a wall clock, the default is now.
            group: Its group.

        Raises:
            InputError: As for `PartitionedSketch.update`.
            LimitError: As for `PartitionedSketch.update`.

        Warns:
            UserWarning: The value was rounded, or the update was too old for the window and was left out.
        """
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
        """Merge another sketch into this one, all or nothing.

        Args:
            other: An ordinary sketch goes into one part. A partitioned one merges part by part. It must have
                the same window and step, and groups only if this one has them.
            weight: As for `Sketch.merge`.
            time: A time in the step that an ordinary sketch goes into. On a wall clock, the default is now.
            group: The group that an ordinary sketch goes into.

        Returns:
            This sketch.

        Raises:
            MismatchError: The sketches differ in their window, step, having groups, or parts' parameters.
            InputError: The weight, time or group is not valid, is missing or does not apply, or a step is
                over five minutes ahead.
            LimitError: The merge would pass `groups` or `memory_bytes`, or a limit of `Sketch.merge`.

        Warns:
            UserWarning: Updates were too old for the window and were left out. That includes steps that have
                expired since `other` was last used or saved.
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
        """Add up a range of time, one group, or both. With no argument, it selects all that is kept.

        Args:
            last: A duration, rounded up to whole steps, of which the last is the step that holds now. On an
                event clock, now is the latest time in any row.
            start: The time at which the range begins. It is moved back to the start of its step.
            end: The time just after the range. It is moved on to the end of its step.
            group: One group, instead of all. A group that has no rows is empty.
            minus: "previous" subtracts the equally long range before, to show what rose and what fell. The
                result answers as with `signed=True`. If you save it or merge it into another sketch, you must
                pass that yourself.

        Returns:
            An ordinary sketch of those rows, which is independent of this one.

        Raises:
            InputError: An argument is not valid or does not apply to this sketch, `last` comes with `start`
                or `end`, or the range does not end after it starts. With `minus`, also if the previous range
                is not kept whole or the kind is `max`.
            LimitError: The parts' counts would overflow when added up.

        Warns:
            UserWarning: The range begins before the oldest step that is kept, so only part of it is covered.
        """
        return self._select(Selection.checked(last, start, end, group, minus)).sketch().copy()

    def span(
        self, *, last: Duration | None = None, start: Time | None = None, end: Time | None = None
    ) -> Span | None:
        """Tell what time a selection really covers, once it is widened to steps and cut to what is kept.

        Args:
            last: As for `PartitionedSketch.select`.
            start: Likewise.
            end: Likewise.

        Returns:
            A `Span`. It is None without a window, and on an event clock that has no rows yet unless both ends
            are given.

        Raises:
            InputError: As for `PartitionedSketch.select`.
        """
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
        """Give the total of each step, and some keys' counts in it.

        Args:
            keys: A column of keys to look up in each step.
            last: As for `PartitionedSketch.select`, which also says when it warns.
            start: Likewise.
            end: Likewise.
            group: Likewise.
            signed: As for `Sketch.point`.

        Returns:
            A `Timeline`, oldest step first. It has the empty steps too, unless the range is longer than the
            window.

        Raises:
            InputError: The sketch has no window, or a key or the selection is not valid.
        """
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
        """List the groups that have rows, in order of name.

        Args:
            k: Also list this many of each group's largest keys. No domain is scanned for them.
            limit: The most groups to list. By default, all are listed.
            after: List only the groups whose names sort after this. Pass the `next` of the page before.
            last: As for `PartitionedSketch.select`, which also says when it warns.
            start: Likewise.
            end: Likewise.
            minus: Likewise.
            signed: As for `Sketch.point`.

        Returns:
            A page of `Groups`.

        Raises:
            InputError: The sketch has no groups, or an argument is not valid.
        """
        k = None if k is None else check_top(k, None, signed).k
        limit = MAX_GROUPS if limit is None else whole_number("limit", limit, 1, MAX_GROUPS)
        selected = self._select(Selection.checked(last, start, end, None, minus))
        return selected.groups(k, limit, None if after is None else as_group(after), bool(signed))

    def point(self, key: KeyLike, *, signed: bool = False, confidence: float | None = None) -> Item:
        """Look up one key in all that is kept.

        Args:
            key: As for `Sketch.point`.
            signed: Likewise.
            confidence: Likewise.

        Returns:
            An `Item`, or with a `confidence` a `LikelyItem`.

        Raises:
            SketchError: Whatever `Sketch.point` or `PartitionedSketch.select` raises.
        """
        return self._selected().sketch().point(key, signed=signed, confidence=confidence)

    def points(self, keys: Column, *, signed: bool = False, confidence: float | None = None) -> Points:
        """Look up many keys in all that is kept.

        Args:
            keys: As for `Sketch.points`.
            signed: Likewise.
            confidence: Likewise.

        Returns:
            The `Points`.

        Raises:
            SketchError: Whatever `Sketch.points` or `PartitionedSketch.select` raises.
        """
        return self._selected().sketch().points(keys, signed=signed, confidence=confidence)

    def heavy_hitters(self, k: int | None = None, **options: Any) -> HeavyHitters:
        """List the largest keys of all that is kept.

        Args:
            k: The most keys to list.
            **options: The keywords of `Sketch.heavy_hitters`.

        Returns:
            The `HeavyHitters`.

        Raises:
            SketchError: Whatever `Sketch.heavy_hitters` or `PartitionedSketch.select` raises.
        """
        return self._selected().sketch().heavy_hitters(k, **options)

    def recover(self, method: str = "auto", **options: Any) -> Recovery:
        """List every key that can be found in all that is kept.

        Args:
            method: As for `Sketch.recover`.
            **options: Its keywords.

        Returns:
            A `Recovery`.

        Raises:
            SketchError: Whatever `Sketch.recover` or `PartitionedSketch.select` raises.
        """
        return self._selected().sketch().recover(method, **options)

    def norm(self, estimator: str | None = None, **options: Any) -> Norm:
        """Estimate the ℓα norm of all that is kept.

        Args:
            estimator: As for `CCSketch.norm` or `MaxSketch.norm`.
            **options: `r`, for the kind `max`.

        Returns:
            A `Norm`.

        Raises:
            SketchError: Whatever that kind's `norm` or `PartitionedSketch.select` raises.
        """
        return self._selected().sketch().norm(estimator, **options)

    # State

    def to_bytes(self) -> bytes:
        """Save the sketch. On a wall clock, its steps go on ageing while it is saved.

        Returns:
            Its whole state, with every part, which `sketch.from_bytes` opens on any machine.
        """
        return self._state_of(self._current())

    def copy(self) -> Self:
        """Copy the sketch. That is cheap, as the two share each part until one of them changes it.

        Returns:
            An independent sketch with the same state.
        """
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
        """Load a state. If the parts' `states` are given separately, the reader holds only the head."""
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
        """Whether `_prepare` is sure to accept these events, and to round none of their values."""
        return (
            self._partitioning.clock != "event"
            and (events.groups is None) == (self._partitioning.groups is None)
            and all(map(self._model._is_ordinary, events.values))
        )

    def _stamped(self, batch: Batch) -> Batch:
        """The batch with the wall clock's time. The caller keeps other writes out until it is applied."""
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
        """Like `_selected`, but it warns of a range that is cut, as its caller is not told the span."""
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
                oldest = next(iter(before.by_step), None)
                if oldest not in parts.by_step:  # Sums of expired steps must give their memory back.
                    self._sums.clear()
                self._sums.fit(self.nbytes - parts.nbytes)
            return late

    def _adopt(self, draft: Self) -> None:
        """Take the parts of a copy that was written to in this one's place."""
        self._write(lambda _: Written(draft._parts, 0))

    def _empty(self) -> Self:
        return type(self)(**self.parameters)
