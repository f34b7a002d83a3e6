"""The sketches in memory, kept equal to those on disk: a write is checked, then stored, then made.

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
from .answers import Answers
from .limits import Quota
from .outcomes import NO_PARTITIONED_UPDATES, NO_UPDATES, Deleted, Outcome, Repeated, Saved, Updated
from .posted import Posted, acceptable, draft_writes, journal_entries, suits
from .views import View

Groups: TypeAlias = Mapping[str, Sequence[Posted]]
_Receipts: TypeAlias = Mapping[tuple[str, str | None], StoredReceipt]

_FRAME_BYTES = 2048
_BUFFERED_EVENTS = 1024  # Few enough that a query which finds them waiting is still quick.


class _Accepted(NamedTuple):
    """One sketch's writes that are sure to be made."""

    group: list[Posted]
    entries: Sequence[bytes]
    """For the journal: one for each batch, or one for all the events."""
    draft: PartitionedSketch | None = None
    """A copy of a partitioned sketch that has them already, and how long that took."""
    seconds: float = 0


class Store:
    def __init__(
        self, database: Database, settings: Settings, reply_to: Callable[[Outcome], StoredReply]
    ) -> None:
        """`reply_to` words the reply that is stored with an idempotency key."""
        self._reply_to = reply_to
        self.sketches: dict[str, Stored] = {}
        self.damaged: dict[str, DamagedError] = {}
        self.answers = Answers()
        self._backlogs: dict[str, journal.Backlog] = {}
        self._expiries: dict[str, float] = {}  # When a window next has a step to take off the disk.
        self.database, self.durable = database, database.data_dir is not None
        self._retries, self._quota = Retries(database, settings), Quota(settings)
        metrics.damaged_sketches.set_function(lambda: len(self.damaged))
        metrics.journal_bytes.set_function(lambda: sum(it.nbytes for it in list(self._backlogs.values())))

    def restore(self) -> None:
        """Read everything from disk. A damaged sketch is set aside, and the others are served."""
        for name, error in self._retries.damage():
            self._set_aside(name, error)
        for name in journal.names_in(self.database):
            if name not in self.damaged:
                try:
                    sketch, self._backlogs[name] = journal.restore(self.database, name)
                except DamagedError as error:
                    self._set_aside(name, error)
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
        """The answer to a write that was made before: its own, or else `skipped`, or else a description."""
        return self._repeat(name, retry, skipped, self._retries.receipts([(name, retry)]))

    def put(
        self,
        name: str,
        nbytes: int,
        build: Callable[[], tuple[Stored, int | None]],
        retry: Retry,
        *,
        merge: bool = False,
    ) -> Outcome:
        """Give the name to the sketch that `build` returns, with the number of updates that were late.

        A merge treats an absent target as an empty one.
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

    def apply(self, groups: Groups) -> None:
        """Answer updates of any number of sketches, with one commit. No two of a sketch may share a mark."""
        with self.applying(groups) as statements:
            self.database.commit(statements)

    @contextmanager
    def applying(self, groups: Groups) -> Iterator[list[Statement]]:
        """The same, where the caller commits. Any failure becomes the answer of those that it befell."""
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
                self._make(name, writes)
            answers = (posted.answer for writes in accepted.values() for posted in writes.group)
            metrics.updates.inc(sum(it.receipt.accepted for it in answers if isinstance(it, Updated)))

    def needs_upkeep(self, name: str) -> bool:
        sketch = self.sketches.get(name)
        is_waiting = isinstance(sketch, Sketch) and sketch._buffered >= _BUFFERED_EVENTS
        return is_waiting or (sketch is not None and self._backlogs[name].is_long)

    def keep_up(self, name: str) -> None:
        """Apply the events that wait in the sketch's buffer, and shorten its journal if that is due."""
        try:
            if isinstance(sketch := self.sketches[name], Sketch):
                sketch._flush()
        except Exception as error:
            self._fall_behind(name, error)
            return
        if self._backlogs[name].is_long:
            self._snapshot(name)

    def expiring(self) -> list[str]:
        """The sketches that have a step to give back. It needs no lock."""
        now = time.time()
        return [name for name, due in list(self._expiries.items()) if due <= now]

    def expire(self, name: str) -> None:
        """Take the steps that a window has left out of memory, and off the disk."""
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
        """Whether it was written. If not, the journal has everything, and a later write tries again."""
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

    def _check(self, groups: Groups) -> tuple[dict[str, _Accepted], list[Statement]]:
        """The updates to be made, and the statements that store them."""
        receipts = self._retries.receipts((name, it.retry) for name, group in groups.items() for it in group)
        accepted = {}
        for name, group in groups.items():
            if fresh := self._fresh(name, group, receipts):
                try:
                    accepted[name] = self._accepted(self.sketches[name], fresh)
                except Exception as error:
                    _fail(fresh, error)
        entries = [(name, self._backlogs[name], it.entries) for name, it in accepted.items() if it.entries]
        writes = ((name, it.retry, it.answer) for name, each in accepted.items() for it in each.group)
        statements = [*journal.appending(entries), *self._recording(writes)]  # type: ignore[arg-type]
        return {name: it for name, it in accepted.items() if it.group}, statements

    def _fresh(self, name: str, group: Sequence[Posted], receipts: _Receipts) -> list[Posted]:
        """Those that are new and suit the sketch. The others are answered, or left to be read again."""
        fresh = []
        for posted in group:
            try:
                if posted.retry is not UNMARKED:
                    posted.answer = self._repeat(name, posted.retry, NO_UPDATES, receipts)
                if posted.answer is None and suits(self.find(name), posted):
                    fresh.append(posted)
            except Refusal as error:
                posted.answer = error
        return fresh

    def _accepted(self, sketch: Stored, group: list[Posted]) -> _Accepted:
        """Those that the sketch will take, with their outcomes. The others are refused."""
        if isinstance(sketch, PartitionedSketch):
            start, draft = time.perf_counter(), sketch.copy()
            batches = draft_writes(draft, group)
            entries = [batch.to_bytes() for batch in batches if self.durable]
            taken = [posted for posted in group if isinstance(posted.answer, Updated)]
            return _Accepted(taken, entries, draft, time.perf_counter() - start)
        group = acceptable(sketch, group)
        return _Accepted(group, journal_entries(sketch, group) if self.durable and group else ())

    def _make(self, name: str, writes: _Accepted) -> None:
        sketch, start = self.sketches[name], time.perf_counter()
        try:
            if isinstance(sketch, PartitionedSketch):
                sketch._adopt(cast(PartitionedSketch, writes.draft))
                self._note_expiry(name)
            else:
                for posted in writes.group:
                    updates = posted.updates
                    sketch._take(updates) if isinstance(updates, Batch) else sketch._buffer(updates)
        except Exception as error:
            self._fall_behind(name, error)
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

    def _fall_behind(self, name: str, error: Exception) -> None:
        """Out of memory, say. The disk is ahead now, so memory must not be served."""
        self._set_aside(name, DamagedError(name, "a stored batch was not applied; a restart will"), error)

    def _set_aside(self, name: str, damage: DamagedError, error: Exception | None = None) -> None:
        self.damaged[name] = damage
        self.sketches.pop(name, None)
        self.answers.forget(name)
        logs.error("damaged sketch", sketch=name, detail=str(damage), error=error)


def _fail(group: Iterable[Posted], error: Exception) -> None:
    for posted in group:
        posted.answer = error
