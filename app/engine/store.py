"""The sketches in memory, kept equal to those on disk: a write is checked, then stored, then applied.

Every method blocks, and its caller holds the lock of the name that it is given.
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import NamedTuple, TypeAlias, cast

from sketch import PartitionedSketch, Sketch
from sketch.batch import Batch

from .. import logs, metrics
from ..errors import DamagedError, DiskError, KeyReusedError, Refusal, UnknownSketchError
from ..settings import Settings
from ..storage import journal
from ..storage.database import Database, Statement
from ..storage.idempotency import UNMARKED, Retries, Retry, StoredReceipt, StoredReply
from ..storage.journal import Stored
from .answer_cache import AnswerCache
from .outcomes import NO_PARTITIONED_UPDATES, NO_UPDATES, Deleted, Outcome, Repeated, Saved, Updated
from .pending import PendingWrite, acceptable, apply_to_draft, journal_entries, suits
from .quota import Quota
from .views import View

WritesBySketch: TypeAlias = Mapping[str, Sequence[PendingWrite]]
_Receipts: TypeAlias = Mapping[tuple[str, str | None], StoredReceipt]

_FRAME_BYTES = 2048
_BUFFERED_EVENTS = 1024  # Few enough that a query which finds them waiting is still quick.


class _Accepted(NamedTuple):
    """One sketch's writes that have passed every check."""

    group: list[PendingWrite]
    entries: Sequence[bytes]
    """For the journal: one for each batch, or one for all the events."""
    draft: PartitionedSketch | None = None
    """A copy of a partitioned sketch to which they are already applied. That took `seconds`."""
    seconds: float = 0


class Store:
    def __init__(
        self, database: Database, settings: Settings, reply_to: Callable[[Outcome], StoredReply]
    ) -> None:
        """`reply_to` encodes the reply that is stored with an idempotency key."""
        self._reply_to = reply_to
        self.sketches: dict[str, Stored] = {}
        self.damaged: dict[str, DamagedError] = {}
        self.answers = AnswerCache()
        self._backlogs: dict[str, journal.Backlog] = {}
        self._expiries: dict[str, float] = {}  # When each window's oldest step expires.
        self.database, self.durable = database, database.data_dir is not None
        self._retries, self._quota = Retries(database, settings), Quota(settings)
        metrics.damaged_sketches.set_function(lambda: len(self.damaged))
        metrics.journal_bytes.set_function(lambda: sum(it.nbytes for it in list(self._backlogs.values())))

    def restore(self) -> None:
        """Read everything from disk. A damaged sketch is marked as such, and the others are served."""
        for name, error in self._retries.damage():
            self._mark_damaged(name, error)
        for name in journal.names_in(self.database):
            if name not in self.damaged:
                try:
                    sketch, self._backlogs[name] = journal.restore(self.database, name)
                except DamagedError as error:
                    self._mark_damaged(name, error)
                    continue
                self.sketches[name] = sketch
                self._quota.assign(name, sketch.nbytes)
                if sketch._partitions:  # Steps may have expired in its journal, or since.
                    self._expiries[name] = 0
                small = sketch._small if isinstance(sketch, Sketch) else None
                if (
                    small is not None
                    and self._backlogs[name].snapshot_bytes > 2 * small.nbytes + _FRAME_BYTES
                ):
                    self._snapshot(name)  # Version 1 stored every sketch at its full size.
        self.database.shrink()

    def get(self, name: str) -> Stored | None:
        if error := self.damaged.get(name):
            raise error.with_traceback(None)
        return self.sketches.get(name)

    def find(self, name: str) -> Stored:
        if (sketch := self.get(name)) is None:
            raise UnknownSketchError(name)
        return sketch

    def sequence(self, name: str, producer: str) -> int | None:
        self.find(name)
        return self._retries.sequence(name, producer)

    def repeat(self, name: str, retry: Retry, skipped: Outcome | None) -> Outcome | None:
        """The outcome of this write if it was made before, and otherwise None.

        An idempotency key has a stored reply. A producer's sequence has none, so the outcome is `skipped`,
        or if that is None, the sketch's description.
        """
        return self._repeat(name, retry, skipped, self._retries.receipts([(name, retry)]))

    def require_room(self, nbytes: int) -> None:
        """Raise what `put` would, if one more sketch of this size does not fit."""
        self._quota.require_room(nbytes)

    def put(
        self,
        name: str,
        nbytes: int,
        build: Callable[[], tuple[Stored, int | None]],
        retry: Retry,
        *,
        merge: bool = False,
    ) -> Outcome:
        """Store a sketch under the name. `build` returns it, and how many updates were too old for it.

        A merge treats an absent target as an empty one, so it never reports a creation.
        """
        held, backlog = self.get(name), self._backlogs.get(name, journal.Backlog())
        with self._quota.claim(name, nbytes):
            sketch, late = build()
            outcome = Saved(View(sketch).description(name), held is None and not merge, late)
            saving: list[Statement] = []
            if self.durable and sketch is not held:
                saving, backlog = journal.saving(name, sketch, backlog)
            if sketch is not held and not merge:
                saving.append(self._retries.replacing(name))
            self.database.commit([*saving, *self._recording([(name, retry, outcome)])])
        if sketch is not held:
            self.sketches[name], self._backlogs[name] = sketch, backlog
            self.answers.forget(name)
            self._note_expiry(name)
        return outcome

    def delete(self, name: str, retry: Retry) -> Outcome:
        if not (damaged := name in self.damaged):
            self.find(name)
        forgetting = self._retries.forgetting(name, receipts=damaged)
        recording = self._recording([(name, retry._replace(producer=None), outcome := Deleted())])
        self.database.commit([*journal.erasing(name), *forgetting, *recording])
        for holder in (self.sketches, self.damaged, self._backlogs, self._expiries):
            holder.pop(name, None)
        self.answers.forget(name)
        self._quota.assign(name, 0)
        return outcome

    def apply(self, groups: WritesBySketch) -> None:
        """Apply writes to any number of sketches in one commit, and set the answer of each.

        No two writes to one sketch may share an idempotency key or a producer.
        """
        with self.applying(groups) as statements:
            self.database.commit(statements)

    @contextmanager
    def applying(self, groups: WritesBySketch) -> Iterator[list[Statement]]:
        """Like `apply`, but the caller commits. An error becomes the answer of the writes that it affects."""
        try:
            accepted, statements = self._check(groups)
        except Exception as error:
            _fail(chain.from_iterable(groups.values()), error)
            accepted, statements = {}, []
        try:
            yield statements
        except Exception as error:
            _fail(chain.from_iterable(it.group for it in accepted.values()), error)
        else:
            for name, writes in accepted.items():
                self._apply_in_memory(name, writes)
            answers = (pending.answer for writes in accepted.values() for pending in writes.group)
            metrics.updates.inc(sum(it.receipt.accepted for it in answers if isinstance(it, Updated)))

    def needs_maintenance(self, name: str) -> bool:
        sketch = self.sketches.get(name)
        is_waiting = isinstance(sketch, Sketch) and sketch._buffered >= _BUFFERED_EVENTS
        return is_waiting or (sketch is not None and self._backlogs[name].is_long)

    def maintain(self, name: str) -> None:
        """Apply the events that wait in the sketch's buffer, and shorten its journal if that is due."""
        try:
            if isinstance(sketch := self.sketches[name], Sketch):
                sketch._flush()
        except Exception as error:
            self._mark_out_of_date(name, error)
            return
        if self._backlogs[name].is_long:
            self._snapshot(name)

    def expiring(self) -> list[str]:
        """The sketches that hold an expired step. The caller needs no lock."""
        now = time.time()
        return [name for name, due in list(self._expiries.items()) if due <= now]

    def expire(self, name: str) -> None:
        """Remove a window's expired steps from memory and from the disk."""
        if isinstance(sketch := self.sketches.get(name), PartitionedSketch):
            sketch._current()
            if self.durable and not self._snapshot(name):
                return
            self.database.shrink()
        self._expiries.pop(name, None)
        self._note_expiry(name)

    def _note_expiry(self, name: str) -> None:
        if isinstance(sketch := self.sketches.get(name), PartitionedSketch):
            due = sketch._clock.expiry(sketch._parts)
            if due < self._expiries.get(name, math.inf):
                self._expiries[name] = due

    def _snapshot(self, name: str) -> bool:
        """Return whether it was written. If not, the journal has everything, and a later write retries."""
        try:
            statements, backlog = journal.saving(name, self.sketches[name], self._backlogs[name])
            self.database.commit(statements)
        except (DiskError, MemoryError):
            return False
        self._backlogs[name] = backlog
        metrics.snapshots.inc()
        return True

    def _repeat(
        self, name: str, retry: Retry, skipped: Outcome | None, receipts: _Receipts
    ) -> Outcome | None:
        if name in self.damaged:
            return None
        if receipt := receipts.get((name, retry.key)):
            if receipt.request != retry.request:
                raise KeyReusedError(retry.key)
            return Repeated(receipt.reply)
        if self._retries.has_reached(name, retry):
            if skipped is NO_UPDATES and isinstance(self.sketches.get(name), PartitionedSketch):
                skipped = NO_PARTITIONED_UPDATES
            return Repeated(skipped or Saved(View(self.find(name)).description(name)))
        return None

    def _check(self, groups: WritesBySketch) -> tuple[dict[str, _Accepted], list[Statement]]:
        """The writes that are accepted, and the statements that store them."""
        receipts = self._retries.receipts((name, it.retry) for name, group in groups.items() for it in group)
        accepted = {}
        for name, group in groups.items():
            if new := self._new_writes(name, group, receipts):
                try:
                    accepted[name] = self._accepted(self.sketches[name], new)
                except Exception as error:
                    _fail(new, error)
        entries = [(name, self._backlogs[name], it.entries) for name, it in accepted.items() if it.entries]
        writes = ((name, it.retry, it.answer) for name, each in accepted.items() for it in each.group)
        statements = [*journal.appending(entries), *self._recording(writes)]  # type: ignore[arg-type]
        return {name: it for name, it in accepted.items() if it.group}, statements

    def _new_writes(
        self, name: str, group: Sequence[PendingWrite], receipts: _Receipts
    ) -> list[PendingWrite]:
        """The writes that are new and suit the sketch. The others get an answer, or are read again."""
        new = []
        for pending in group:
            try:
                if pending.retry is not UNMARKED:
                    pending.answer = self._repeat(name, pending.retry, NO_UPDATES, receipts)
                if pending.answer is None and suits(self.find(name), pending):
                    new.append(pending)
            except Refusal as error:
                pending.answer = error
        return new

    def _accepted(self, sketch: Stored, group: list[PendingWrite]) -> _Accepted:
        """The writes that the sketch accepts, with their answers set. The others get an error."""
        if isinstance(sketch, PartitionedSketch):
            start, draft = time.perf_counter(), sketch.copy()
            batches = apply_to_draft(draft, group)
            entries = [batch.to_bytes() for batch in batches if self.durable]
            taken = [pending for pending in group if isinstance(pending.answer, Updated)]
            return _Accepted(taken, entries, draft, time.perf_counter() - start)
        group = acceptable(sketch, group)
        return _Accepted(group, journal_entries(sketch, group) if self.durable and group else ())

    def _apply_in_memory(self, name: str, writes: _Accepted) -> None:
        sketch, start = self.sketches[name], time.perf_counter()
        try:
            if isinstance(sketch, PartitionedSketch):
                sketch._adopt(cast(PartitionedSketch, writes.draft))
                self._note_expiry(name)
            else:
                for pending in writes.group:
                    updates = pending.updates
                    sketch._take(updates) if isinstance(updates, Batch) else sketch._buffer(updates)
        except Exception as error:
            self._mark_out_of_date(name, error)
            _fail(writes.group, error)
        self.answers.forget(name)
        if writes.entries:
            self._backlogs[name].add(writes.entries, writes.seconds + time.perf_counter() - start)

    def _recording(self, writes: Iterable[tuple[str, Retry, Outcome]]) -> Iterator[Statement]:
        return self._retries.recording(
            (name, retry, None if retry.key is None else self._reply_to(outcome))
            for name, retry, outcome in writes
            if retry is not UNMARKED
        )

    def _mark_out_of_date(self, name: str, error: Exception) -> None:
        """A stored write failed in memory, perhaps for lack of it. The sketch must no longer be served."""
        self._mark_damaged(
            name, DamagedError(name, "a stored batch was not applied; a restart will apply it"), error
        )

    def _mark_damaged(self, name: str, damage: DamagedError, error: Exception | None = None) -> None:
        self.damaged[name] = damage
        self.sketches.pop(name, None)
        self.answers.forget(name)
        logs.error("damaged sketch", sketch=name, detail=str(damage), error=error)


def _fail(group: Iterable[PendingWrite], error: Exception) -> None:
    for pending in group:
        pending.answer = error
