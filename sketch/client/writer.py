"""Single events, gathered into batches that each apply once."""

import logging
import threading
from collections import deque
from collections.abc import Callable
from datetime import datetime
from http import HTTPStatus
from time import monotonic
from typing import NamedTuple, Self, TypeAlias

import pyarrow as pa

from sketch.client.clock import ServiceClock
from sketch.client.errors import ServiceError
from sketch.client.events import checked_event, checked_place
from sketch.client.marks import new_key
from sketch.client.places import INSTANT, Time
from sketch.errors import InputError, SketchError, quoted
from sketch.partitioned.clock import as_datetime
from sketch.partitioned.parameters import is_partitioned
from sketch.results import Description, PartitionedReceipt, Receipt
from sketch.scalars import KeyLike, Number
from sketch.validation import positive_number, whole_number
from sketch.warning import warn

_MAX_EVENTS = 10**8
_MAX_SECONDS = 1e6
_REST_SECONDS = 1  # After a failure, before the writer's thread tries again.
_LATE = "events were too old for the window and were left out; the writer's `late` counts them"

_Event: TypeAlias = tuple[str, Number, int | None, str | None]
"""A key, a value, microseconds since the epoch, and a group."""

_log = logging.getLogger("sketch.client")


class _Refusal(NamedTuple):
    key: str
    value: Number
    error: SketchError


class Rejected(_Refusal):
    """An event that the service refused, such as one that would overflow the total.

    It unpacks as `key, value, error`.

    Attributes:
        key: The event's key, as text.
        value: Its value.
        error: The exception that says why it was refused.
        time: Its time, or None if the sketch has no window.
        group: Its group, or None if the sketch has no groups.
    """

    time: datetime | None = None
    group: str | None = None


class _Batch(NamedTuple):
    """A batch is never changed, as the service may already have it under its idempotency key."""

    events: list[_Event]
    idempotency_key: str


class Writer:
    """A buffer of events for one sketch. `Client.writer` makes one, and threads may share it.

    Its own thread sends the buffer when it is full or old. A batch that fails is kept and sent again before
    any other, and applies once. The writer holds at most twice `max_events`, and then `Writer.add` waits.
    Close it, or the last events are lost.

    Attributes:
        name: The sketch's name.
        rejected: A list of the events that the service refused, each a `Rejected`. A refused batch is split
            until only the events to blame are left out.
        late: How many events were too old for the window when they arrived. They are also logged to the
            logger "sketch.client".
    """

    def __init__(
        self,
        sketch: Description,
        send: Callable[..., Receipt],
        on_close: Callable[["Writer"], None],
        max_events: int,
        max_seconds: float | None,
    ) -> None:
        self.name = sketch.name
        self.rejected: list[Rejected] = []
        self.late = self._reported_late = 0
        self._parameters, self._partitioned = sketch.parameters, is_partitioned(sketch.parameters)
        self._clock = ServiceClock()  # `Client.writer` replaces it with the one that its replies correct.
        self._kind, self._domain = sketch.kind, sketch.parameters.get("domain")
        self._send, self._on_close = send, on_close
        self._max_events = whole_number("max_events", max_events, 1, _MAX_EVENTS)
        self._max_seconds = (
            None if max_seconds is None else positive_number("max_seconds", max_seconds, _MAX_SECONDS)
        )
        self._sending = threading.Lock()  # Taken before `_changed`, never after.
        self._batches: deque[_Batch] = deque()
        self._unreported: list[Rejected] = []
        self._changed = threading.Condition()
        self._buffer: list[_Event] = []
        self._oldest = 0.0
        self._pending = 0
        self._closed = False
        self._thread = threading.Thread(target=self._run, name=f"writer of {self.name}", daemon=True)
        self._thread.start()

    @property
    def pending(self) -> int:
        """How many events have been added that the service has not yet taken or refused."""
        return self._pending

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def add(
        self, key: KeyLike, value: Number = 1, *, time: Time | None = None, group: KeyLike | None = None
    ) -> None:
        """Take one event. If this raises an error, the event was not taken, and the others are kept.

        Args:
            key: The key, as for `Sketch.update`.
            value: Its value.
            time: Its time, for a sketch with a window. On a wall clock the default is the time of this call,
                however late the event is sent. If this machine's clock disagrees with the service's, the
                writer follows the service's to within about two seconds.
            group: Its group, for a sketch with groups.

        Raises:
            InputError: The event is not valid for this sketch, or the writer is closed.
            ServiceError: The buffer is full and cannot be sent.

        Warns:
            UserWarning: The value will be rounded to six decimals.
        """
        place: tuple[int | None, str | None] = (None, None)
        if self._partitioned or time is not None or group is not None:
            place = checked_place(time, group, self._parameters, self._clock.now)
        event = checked_event(key, value, self._kind, self._domain) + place
        while True:
            with self._changed:
                if self._closed:
                    raise InputError("the writer is closed; make another")
                if len(self._buffer) < self._max_events:
                    self._buffer.append(event)
                    self._pending += 1
                    if len(self._buffer) == 1:
                        self._oldest = monotonic()
                    if len(self._buffer) in (1, self._max_events):
                        self._changed.notify()
                    return
            self._drain(only_if_due=True)

    def flush(self) -> None:
        """Send every event that was added so far, and wait for the service to take them.

        Raises:
            ServiceError: They could not be sent. They are kept, so call it again later.
            InputError: Events have gone into `rejected` since the last flush. All the others were taken.

        Warns:
            UserWarning: Events have been too old for the window since the last flush.
        """
        self._drain()
        with self._changed:
            unreported, self._unreported = self._unreported, []
            reported_late, self._reported_late = self._reported_late, self.late
        if self._reported_late > reported_late:
            warn(_LATE)
        if unreported:
            key, _, error = unreported[0]
            cause = error.cause if isinstance(error, InputError) else error
            raise InputError(
                f"the service refused {len(unreported):,} of the events, which are in `rejected`, and took "
                f"the rest. The first has the key {quoted(key)}: {cause}"
            )

    def close(self) -> None:
        """Stop taking events, and flush. Leaving a `with` block does the same.

        Raises:
            SketchError: Whatever `Writer.flush` raises. It can then be called again.
        """
        with self._changed:
            self._closed = True
            self._changed.notify()
        self._thread.join()
        self.flush()
        self._on_close(self)

    def _run(self) -> None:
        while self._wait_until_due():
            try:
                self._drain(only_if_due=True)
            except SketchError as error:
                _log.warning("%d events for %s are kept to send again: %s", self._pending, self.name, error)
                with self._changed:
                    self._changed.wait_for(lambda: self._closed, _REST_SECONDS)

    def _wait_until_due(self) -> bool:
        with self._changed:
            while not (self._closed or self._batches) and (seconds := self._seconds_left()) != 0:
                self._changed.wait(seconds)
            return not self._closed

    def _seconds_left(self) -> float | None:
        """Until the buffer is due, or None if only more events can make it so."""
        if len(self._buffer) >= self._max_events:
            return 0
        if not self._buffer or self._max_seconds is None:
            return None
        return max(self._oldest + self._max_seconds - monotonic(), 0)

    def _drain(self, *, only_if_due: bool = False) -> None:
        with self._sending:
            self._send_batches()
            with self._changed:
                if self._buffer and (not only_if_due or self._seconds_left() == 0):
                    self._batches.append(_Batch(self._buffer, new_key()))
                    self._buffer = []
                    self._changed.notify()  # If a caller's attempt fails, the thread takes over.
            self._send_batches()

    def _send_batches(self) -> None:
        while self._batches:
            events, idempotency_key = self._batches[0]
            try:
                self._send_batch(events, idempotency_key)
            except (InputError, ServiceError) as error:
                if isinstance(error, ServiceError) and error.status != HTTPStatus.REQUEST_ENTITY_TOO_LARGE:
                    raise
                if len(events) > 1:
                    self._halve()
                    continue
                self._reject(events[0], error)
            with self._changed:
                self._batches.popleft()
                self._pending -= len(events)

    def _send_batch(self, events: list[_Event], idempotency_key: str) -> None:
        keys, values, times, groups = map(list, zip(*events, strict=True))
        place = {} if times[0] is None else {"times": pa.array(times, INSTANT)}
        place |= {} if groups[0] is None else {"groups": groups}
        receipt = self._send(keys, values, idempotency_key=idempotency_key, **place)
        if isinstance(receipt, PartitionedReceipt) and receipt.late:
            _log.warning("%d events were too old for the window of %s", receipt.late, self.name)
            with self._changed:
                self.late += receipt.late

    def _halve(self) -> None:
        """Split a refused batch, which changed nothing, to find a size that fits or the event to blame."""
        events = self._batches[0].events
        middle = len(events) // 2
        halves = [_Batch(events[middle:], new_key()), _Batch(events[:middle], new_key())]
        with self._changed:
            self._batches.popleft()
            self._batches.extendleft(halves)

    def _reject(self, event: _Event, error: SketchError) -> None:
        key, value, micros, group = event
        rejected = Rejected(key, value, error)
        rejected.time, rejected.group = None if micros is None else as_datetime(micros), group
        with self._changed:
            self.rejected.append(rejected)
            self._unreported.append(rejected)
