"""How updates get into a sketch: checked first, buffered if they come singly, and applied whole or not.

The service stores a batch between checking and applying it. So it takes the steps of `update` itself:
`_prepare`, `_surely_takes` and `_take`, or for single events `_can_buffer` and `_buffer`.
"""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any, ClassVar, Generic, Self, TypeVar

from sketch.batch import Batch, Events
from sketch.columns.arguments import Run, Values, is_lazy, one_each, runs, unequal, unpacked
from sketch.columns.convert import Column
from sketch.columns.keys import Keys, as_keys
from sketch.columns.values import Numerals
from sketch.errors import InputError, SketchError, StateError
from sketch.interrupts import interrupts_held
from sketch.parameters import Parameters
from sketch.results import Receipt
from sketch.scalars import MAX_KEY_BYTES, KeyLike, Number
from sketch.short_batches import MOST_ROWS, ShortBatches
from sketch.small import SmallForm
from sketch.warning import warn_if_rounded

SomeParameters = TypeVar("SomeParameters", bound=Parameters)

MAX_UPDATES = 2**63 - 1
_BUFFERED_EVENTS = 4096
_BUFFERED_KEY_LENGTH = MAX_KEY_BYTES // 16  # Keeps the buffer small beside the sketch.
_SURELY_VALID_LENGTH = MAX_KEY_BYTES // 4  # In characters.
_BUFFER_SHARE = 8  # Short batches are applied once they take an eighth of the sketch's size.
_LONG_WORK = 2**22  # In design entries: about as much as a person would want to interrupt.
_ONE = 1


class Ingest(ABC, Generic[SomeParameters]):
    _full_form: ClassVar[tuple[str, ...]]
    """The attributes that hold the contents once `_small` is None. Each has a `copy`."""

    def __init__(self, parameters: SomeParameters, nbytes: int) -> None:
        self._parameters, self._nbytes = parameters, nbytes
        self._small: SmallForm | None = SmallForm.empty(parameters)
        self._updates = 0
        self._changes = 0  # Tells whether a copy is still up to date.
        self._lock = threading.RLock()
        self._keys: list[str] = []  # Buffered, each with the value 1.
        self._pairs: list[Any] = []  # The other buffered keys and their values, in turn.
        self._short: ShortBatches | None = None
        self._is_writing = False  # True while no query has come since the last batch.
        self._longest_buffered = -1  # The longest key that `add` may buffer. If negative, it buffers none.
        self._spoiled_by: str | None = None
        self._memo: dict[object, Any] = {}  # What queries worked out since the last change.

    def update(self, keys: Column | Keys, values: Values = None) -> Receipt:
        """Apply a batch of updates, all or nothing.

        A key is UTF-8 text of up to 1,024 bytes, as `str` or `bytes`. An integer stands for its digits, so 42
        and "42" are one key. A boolean, a date, a UUID, and an address or a network of `ipaddress` stand for
        their usual text. A tuple or a struct stands for a row of CSV, so `("a", 80)` is "a,80". Floats,
        decimals, times and missing keys are refused.

        A column is a list, a tuple, an array or series of NumPy, Arrow, pandas or Polars, or an iterator. An
        iterator is read in bounded memory, and the batch takes effect when it ends.

        Args:
            keys: A column of keys, or a mapping from keys to values.
            values: A column with a value for each key, or one value for all. The default is 1. `CCSketch` and
                `MaxSketch` each say what a value may be.

        Returns:
            A `Receipt`, which counts the updates and the values that were rounded.

        Raises:
            InputError: A key or a value is not valid, and the error's `row` says which. Or the columns differ
                in length.
            LimitError: A key is too long, or a count would overflow.

        Warns:
            UserWarning: `keys` looks like a result of `value_counts()` or a mapping's `items()`, whose counts
                would be taken for keys. Pass the keys and the counts separately.
        """
        keys, values = unpacked(keys, values)
        if is_lazy(keys) or is_lazy(values):
            keys, values, _, full = first = next(rest := runs(keys, values))
            if full:
                return self._stream(chain([first], rest))
        self._take_or_defer(batch := self._prepare(keys, values))
        return Receipt(batch.size, batch.rounded)

    def add(self, key: KeyLike, value: Number = 1) -> None:
        """Apply one update. It is checked at once, and may wait in a small buffer until the next query.

        Args:
            key: The key, as for `Sketch.update`.
            value: Its value.

        Raises:
            InputError: The key or the value is not valid.
            LimitError: The key is too long, or a count would overflow.

        Warns:
            UserWarning: The value was rounded to six decimals. The warning says if it became 0.
        """
        # No lock is taken, as it would cost more than all the rest. Extending a list is one step.
        if type(key) is not str or len(key) > self._longest_buffered or not key.isascii():
            if type(key) is int and abs(key) < MAX_UPDATES and self._longest_buffered > 0:
                return self.add(str(key), value)
        elif value is _ONE:
            self._keys.append(key)
            return self._batch_events() if len(self._keys) >= _BUFFERED_EVENTS else None
        elif self._is_ordinary(value):
            self._pairs += key, value
            return self._batch_events() if len(self._pairs) >= _BUFFERED_EVENTS else None
        if (batch := self._prepare([key], [value])).rounded:
            warn_if_rounded(value)
        return self._take(batch)

    def clear(self) -> None:
        """Forget every update, and keep the parameters. This also makes a spoiled sketch usable again."""
        empty = self._empty()
        with self._lock, self._in_place():
            del self._keys[:], self._pairs[:]
            self._updates, self._spoiled_by, self._short = 0, None, None
            self._adopt(empty, 0)

    def _prepare(self, keys: Column | Keys, values: Values = None) -> Batch:
        """Parse and check columns. It needs no lock and changes nothing."""
        column = as_keys(keys, self._parameters.domain)
        batch = Batch(column) if values is None else self._batch(column, one_each(values, column.size))
        if batch.values is not None and len(batch.values) != column.size:
            raise unequal(column.size, len(batch.values))
        return batch

    def _take_or_defer(self, batch: Batch) -> None:
        """A write that follows a query is applied at once, or the next query would have to wait for it."""
        if not (self._is_writing and self._defers(batch)):
            self._take(batch)
        self._is_writing = True

    def _defers(self, batch: Batch) -> bool:
        """Buffer a batch if it is short, and sure to be accepted later. The small form needs no buffer."""
        room, offsets = self._nbytes // _BUFFER_SHARE, batch.keys.offsets
        if not 1 < len(offsets) <= MOST_ROWS // 2 or batch.decimals or offsets[-1] - offsets[0] > room // 2:
            return False
        if self._parameters.work(2 * MOST_ROWS) > _LONG_WORK:  # The buffer is applied with Ctrl-C held.
            return False
        ends = () if batch.values is None else (batch.values.min().item(), batch.values.max().item())
        with self._lock:
            if self._small is not None or self._longest_buffered < 0 or not all(map(self._is_ordinary, ends)):
                return False
            (short := self._short or ShortBatches()).append(batch)
            self._short = short
            if short.size >= MOST_ROWS or short.nbytes >= room:
                self._flush()
        return True

    def _stream(self, stream: Iterable[Run]) -> Receipt:
        """Apply runs of updates, all or nothing. The lock stays free, as their source may use this sketch.

        The runs go into a copy, whose contents this sketch then adopts. In case this sketch changes first,
        they also go into an empty one, which is then merged in. Always merging would be simpler, but leaves
        looser bounds.
        """
        with self._current():
            together, changes = self._copy(), self._changes
        alone = self._empty() if together._updates else together
        accepted = rounded = 0
        for keys, values, start, _ in stream:
            try:
                batch = self._prepare(keys, values)
                for draft in dict.fromkeys([together, alone]):
                    draft._apply_and_count(batch)
            except InputError as error:
                raise type(error)(error.cause, None if error.row is None else start + error.row) from None
            accepted, rounded = accepted + batch.size, rounded + batch.rounded
        with self._current():
            if self._changes == changes:
                self._adopt(together, accepted)
            else:
                self._change_on_copy(lambda twin: twin._merge(alone._full(), 1), accepted)
        return Receipt(accepted, rounded)

    def _take(self, batch: Batch) -> None:
        """Apply a batch that was prepared for a sketch with the same parameters, all or nothing."""
        with self._current():
            if self._is_long(batch) or (
                self._small is not None and batch.size > self._parameters.tracked_keys
            ):
                self._change_on_copy(lambda twin: twin._apply(batch), batch.size)
            else:
                with self._in_place():
                    self._apply_and_count(batch)

    def _surely_takes(self, batches: Sequence[Batch]) -> bool:
        """Whether `_take` is certain to accept these, one after another. If not, only trying tells."""
        return True

    def _surely_adds(self, small: SmallForm) -> bool:
        """Whether the updates of this small form are certain to be accepted."""
        return True

    def _can_buffer(self, events: Events) -> bool:
        """Whether these are sure to be accepted later, with a buffer's worth of others. It runs no kernel."""
        return (
            self._longest_buffered > 0
            and events.groups is None
            and max(map(len, events.keys)) <= _SURELY_VALID_LENGTH
            and all(map(self._is_ordinary, events.values))
        )

    def _buffer(self, events: Events) -> None:
        """Leave them for the next `_flush` or query."""
        self._pairs += [*chain.from_iterable(zip(events.keys, events.values, strict=True))]

    @property
    def _buffered(self) -> int:
        return len(self._keys) + len(self._pairs) // 2

    @contextmanager
    def _current(self) -> Iterator[None]:
        """Hold the lock, with every buffered update applied."""
        with self._lock:
            if self._spoiled_by:
                cause = (
                    f"a change was cut short by {self._spoiled_by}, so this sketch's answers could be false"
                )
                raise StateError(f"{cause}; build it again, or open a saved state")
            self._is_writing = False
            if self._short:
                with self._in_place():
                    short, self._short = self._short, None
                    self._apply_and_count(short.joined())
            if self._keys or self._pairs:
                with self._in_place():
                    self._apply_and_count(self._unbuffered())
            yield

    @contextmanager
    def _in_place(self) -> Iterator[None]:
        """Guard a change that cannot be undone.

        A `SketchError` is raised before anything changes. Any other exception may leave the change half made,
        so it spoils the sketch.
        """
        with interrupts_held():
            try:
                yield
            except BaseException as error:
                if not isinstance(error, SketchError):
                    self._spoiled_by, self._longest_buffered = type(error).__name__, -1
                raise

    def _change_on_copy(self, change: Callable[[Self], None], updates: int) -> None:
        """Make a change that may fail or be interrupted part way, and adopt the result if it does not."""
        change(twin := self._full_copy())
        if self._small is not None:
            twin._shrink()
        self._adopt(twin, updates)

    def _adopt(self, twin: Self, updates: int) -> None:
        with self._in_place():
            self._small = twin._small
            vars(self).update({name: vars(twin).get(name) for name in self._full_form})
            self._count(updates)

    def _empty(self) -> Self:
        twin = object.__new__(type(self))
        Ingest.__init__(twin, self._parameters, self._nbytes)
        return twin

    def _copy(self) -> Self:
        """The caller of this, `_full_copy` or `_full` holds the lock, and has applied the buffer."""
        twin = self._empty()
        twin._small, twin._updates = self._small, self._updates
        if self._small is None:
            vars(twin).update({name: getattr(self, name).copy() for name in self._full_form})
        return twin

    def _full_copy(self) -> Self:
        (twin := self._copy())._grow()
        return twin

    def _full(self) -> Self:
        """This sketch if it has the full form, and otherwise a copy that has."""
        return self if self._small is None else self._full_copy()

    def _grow(self) -> None:
        """Give a private sketch the full form."""
        if (small := self._small) is not None:
            self._small = None
            self._allocate()
            if small.size or small.decimals:
                self._apply(small.batch())

    def _shrink(self) -> None:
        """Give a private sketch the small form, if its table holds all that it has and has room to spare."""
        if self._small is None and (batch := self._exact_updates()) is not None:
            additive = SmallForm.empty(self._parameters).additive
            if (small := SmallForm.of_distinct(batch, additive).if_roomy(self._parameters)) is not None:
                self._small = small
                vars(self).update(dict.fromkeys(self._full_form))

    def _apply_and_count(self, batch: Batch) -> None:
        if self._small is None:
            self._apply(batch)
        elif (small := self._small.extended(batch, self._parameters)) is not None:
            self._small = small
        else:
            return self._change_on_copy(lambda twin: twin._apply(batch), batch.size)
        return self._count(batch.size)

    def _flush(self) -> None:
        with self._current():
            pass

    def _batch_events(self) -> None:
        """Make the buffered events a batch, which may then wait with other short ones."""
        with self._lock, self._in_place():
            self._take_or_defer(self._unbuffered())

    def _unbuffered(self) -> Batch:
        """Take the buffered events out. Other threads may be adding more."""
        keys, pairs = self._keys[:], self._pairs[:]
        batch = self._prepare(pairs[::2] + keys, pairs[1::2] + [1] * len(keys) if pairs else None)
        del self._keys[: len(keys)], self._pairs[: len(pairs)]
        return batch

    def _is_long(self, batch: Batch) -> bool:
        """Whether it is worth a copy of the sketch to let the batch be interrupted."""
        return batch.size > _BUFFERED_EVENTS and self._parameters.work(batch.size) > max(
            _LONG_WORK, self._nbytes
        )

    def _count(self, updates: int) -> None:
        self._memo.clear()
        self._changes += 1
        self._updates = min(self._updates + updates, MAX_UPDATES)
        may_buffer = self._parameters.domain is None and self._has_headroom()
        self._longest_buffered = _BUFFERED_KEY_LENGTH if may_buffer else -1

    def _has_headroom(self) -> bool:
        """Whether a full buffer of ordinary values is sure to be accepted."""
        return True

    @abstractmethod
    def _allocate(self) -> None:
        """Set the attributes of the full form, empty."""

    @abstractmethod
    def _exact_updates(self) -> Batch | None:
        """One update for each key, if the full form's table holds the whole vector."""

    @abstractmethod
    def _merge(self, source: Self, weight: Number) -> None:
        """Check the weight and merge. Both sketches are private copies in the full form, free to change."""

    @abstractmethod
    def _batch(self, keys: Keys, values: Column | Numerals) -> Batch: ...

    @abstractmethod
    def _is_ordinary(self, value: object) -> bool:
        """Whether a value is sure to be valid, and far from any limit."""

    @abstractmethod
    def _apply(self, batch: Batch) -> None: ...
