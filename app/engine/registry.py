"""The service's sketches by name: who may read or change one, and when.

Each name has a lock. Requests wait for it on the event loop and work in a thread, so a busy sketch holds
one thread and delays no other. Nothing waits for one lock while it holds another, so nothing can deadlock.
"""

import heapq
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, Protocol, TypeAlias, TypeVar

from anyio import CapacityLimiter
from anyio.to_thread import run_sync

from sketch import Sketch, create, from_bytes
from sketch.batch import Batch, Events
from sketch.formats.report import Report
from sketch.formats.updates import Updates
from sketch.kinds import describe, describe_state
from sketch.partitioned.selection import EVERYTHING, Selection
from sketch.results import Description, Receipt, Span
from sketch.scalars import Number

from ..errors import DamagedError, UnknownSketchError
from ..storage.idempotency import Retry
from ..storage.journal import Stored
from .group_commit import GroupCommit
from .limits import Limits
from .merging import Term, held_bytes, merge_work, merged
from .outcomes import NO_UPDATES, Deleted, Outcome
from .parameters import require_parameters
from .pending import PendingWrite
from .rehearsal import Rehearsal, displaced
from .store import Store
from .traffic import Allowance
from .views import View

Read: TypeAlias = Callable[[tuple[str, ...]], tuple[Updates, Report | None]]
"""Reads a body for a sketch with these partitions."""

_Answer = TypeVar("_Answer")

# Scans and large bodies each have a small pool of threads. So their memory is bounded, and others go on.
_SEARCH_THREADS = _BULK_THREADS = 4
_BULK_BYTES = 2**20
# Work within these limits runs on the event loop, as handing it to a thread would take longer.
SMALL_BYTES, SMALL_ROWS, _SMALL_SKETCH_WORK, _SMALL_SKETCH_BYTES = 2**11, 64, 2**16, 2**21


class Encoded(Protocol):
    def __len__(self) -> int:
        """The bytes that it holds."""


_Encoded = TypeVar("_Encoded", bound=Encoded)


class Registry:
    def __init__(self, store: Store, limits: Limits) -> None:
        self._store, self._limits = store, limits
        self._commits = GroupCommit(store, lambda: self.compiled)
        self._lock, self.cached = self._commits.lock, store.answers.get
        self.compiled = True
        """Whether every kernel is compiled. Until then none runs on the event loop, which it could stall."""
        self._searches, self._bulk = CapacityLimiter(_SEARCH_THREADS), CapacityLimiter(_BULK_THREADS)

    async def parse(self, nbytes: int | None, read: Callable[..., _Answer], *arguments: object) -> _Answer:
        """Call `read` on the event loop or in a thread, by the size of its body: None if it is compressed."""
        if nbytes is not None and nbytes <= SMALL_BYTES and self.compiled:
            return read(*arguments)
        bulk = nbytes is None or nbytes > _BULK_BYTES
        return await run_sync(read, *arguments, limiter=self._bulk if bulk else None)

    # Reading

    def is_partitioned(self, name: str) -> bool:
        sketch = self._store.sketches.get(name)
        return sketch is not None and bool(sketch._partitions)

    async def read(
        self, name: str, query: Callable[[View], _Answer], selection: Selection = EVERYTHING
    ) -> _Answer:
        """Run `query` in a thread, on a view that no write changes meanwhile."""
        async with self._lock(name):
            if not (view := View(self._store.find(name), selection)).selected:
                return await run_sync(query, view)
        return await run_sync(query, view)

    async def answer(
        self,
        name: str,
        question: bytes,
        selection: Selection,
        query: Callable[[View], _Encoded | Callable[[], _Encoded]],
        quick: Callable[[Sketch[Any]], _Encoded | None] | None = None,
    ) -> _Encoded:
        """Like `read`, and cache the answer to this `question` until the next write or the next step.

        `quick` is tried first, on the event loop. `query` may return a scan, which runs without the lock.
        """
        async with self._lock(name):
            answer: _Encoded | Callable[[], _Encoded] | None = self.cached(name, question)
            if answer is not None and not callable(answer):
                return answer
            view, cached = View(sketch := self._store.find(name), selection), self._store.answers.of(name)
            if isinstance(sketch, Sketch):
                answer = quick(sketch) if quick and self._is_small(sketch, 0) else None
                answer = await run_sync(query, view) if answer is None else answer
        answer = await run_sync(query, view) if answer is None else answer
        encoded = await self.scan(answer) if callable(answer) else answer
        self._store.answers.keep(cached, question, encoded, len(encoded), view.valid_until)
        return encoded

    async def search(self, name: str, query: Callable[[View], _Answer], selection: Selection) -> _Answer:
        """Like `read`, for a query that may scan. The sketch scans a snapshot, so its lock is not held."""
        async with self._lock(name):
            view = View(self._store.find(name), selection)
        return await self.scan(partial(query, view))

    async def scan(self, work: Callable[[], _Answer]) -> _Answer:
        return await run_sync(work, limiter=self._searches)

    async def state(self, name: str, selection: Selection, allowance: Allowance) -> tuple[bytes, Span | None]:
        """The state of the whole sketch, or of a selection of it as an ordinary sketch."""

        def save(view: View) -> tuple[bytes, Span | None]:
            allowance.take(held_bytes(view.stored) if view.is_whole else view.nbytes)
            return (view.stored if view.is_whole else view.sketch()).to_bytes(), view.span

        return await self.read(name, save, selection)

    async def copies(
        self, names: Sequence[str], allowance: Allowance, selection: Selection | None = None
    ) -> list[tuple[Stored, Span | None]]:
        """Private copies of the sketches, or of a selection of each. A repeated name is copied once."""

        def copy(view: View) -> tuple[Stored, Span | None]:
            allowance.take(held_bytes(view.stored) if selection is None else view.nbytes)
            return (view.stored if selection is None else view.sketch()).copy(), view.span

        self._limits.check_work(sum(merge_work(self._store.find(name)) for name in names), "name fewer")
        taken = {name: await self.read(name, copy, selection or EVERYTHING) for name in dict.fromkeys(names)}
        return [taken[name] for name in names]

    async def describe(self, name: str) -> Description:
        return await self.read(name, lambda view: view.description(name))

    async def sequence(self, name: str, producer: str) -> int | None:
        """The highest sequence that this producer has written, if any."""
        async with self._lock(name):
            return await run_sync(self._store.sequence, name, producer)

    async def page(self, after: str, limit: int) -> tuple[list[Description], str | None, list[str]]:
        """The first `limit` sketches whose names sort after `after`, the next `after`, and the damaged."""
        names = heapq.nsmallest(limit + 1, (name for name in list(self._store.sketches) if name > after))
        items = []
        for name in names[:limit]:
            with suppress(UnknownSketchError, DamagedError):  # Gone while the others were described.
                items.append(await self.describe(name))
        return items, names[limit - 1] if len(names) > limit else None, sorted(self._store.damaged)

    # Writing

    async def create(self, name: str, parameters: dict[str, Any], retry: Retry) -> Outcome:
        """Create the sketch, or check that the existing one has these parameters."""

        def write() -> Outcome:
            if (held := self._store.get(name)) is not None:
                require_parameters(name, held, parameters)
                return self._store.put(name, held.nbytes, lambda: (held, None), retry)
            nbytes = self._allowed_size(parameters)
            return self._store.put(name, nbytes, lambda: (create(**parameters), None), retry)

        return await self._write(name, retry, write)

    async def replace(self, name: str, sketch: Stored, retry: Retry) -> Outcome:
        return await self._write(
            name, retry, lambda: self._store.put(name, sketch.nbytes, lambda: (sketch, None), retry)
        )

    async def clear(self, name: str, retry: Retry) -> Outcome:
        """An empty sketch takes its place, so that a failed commit leaves it as it was."""

        def write() -> Outcome:
            held = self._store.find(name)
            return self._store.put(name, held.nbytes, lambda: (held._empty(), None), retry)

        return await self._write(name, retry, write)

    async def delete(self, name: str, retry: Retry) -> Outcome:
        return await self._write(name, retry, lambda: self._store.delete(name, retry), Deleted())

    async def update(self, name: str, read: Read, nbytes: int | None, retry: Retry) -> Outcome:
        """Apply one batch. It is read and checked without the lock, while the sketch serves others."""
        while True:
            expected = self._store.find(name)
            batch, report = await self.parse(nbytes, self._prepare, expected, read)
            pending = PendingWrite(batch, retry, expected.parameters, report)
            if outcome := await self._commits.post(name, pending, small=self._is_small(expected, batch.size)):
                return outcome

    async def draft(self, parameters: dict[str, Any], allowance: Allowance) -> Stored:
        """A new sketch that is the caller's own. It is refused as `create` would refuse it."""
        nbytes = self._allowed_size(parameters)
        self._store.require_room(nbytes)
        allowance.take(nbytes)
        draft: Stored = await run_sync(partial(create, **parameters))
        return draft

    async def rehearse(self, draft: Stored, read: Read) -> Rehearsal:
        """Do as `update` would, to a sketch that is the caller's own. Nothing is stored."""

        def apply() -> Rehearsal:
            batch, _ = self._prepare(draft, read)
            before = None if isinstance(draft, Sketch) else draft.copy()
            receipt = draft._take(batch) or Receipt(batch.size, batch.rounded)
            return Rehearsal(batch, receipt, displaced(before, draft))

        return await run_sync(apply, limiter=self._bulk)

    async def rehearse_merge(self, draft: Stored | None, term: Term) -> tuple[int, int]:
        """Do as `merge_uploaded` would, to a copy or to no sketch. Counts late and displaced updates."""
        self._check_merge(draft or term.sketch, [term])
        if draft is None:
            self._store.require_room(term.sketch.nbytes)
        result, late = await run_sync(merged, draft, [term], limiter=self._bulk)
        return late or 0, displaced(draft, result)

    async def add(self, name: str, events: Events, retry: Retry) -> Outcome | None:
        """Apply a few events that nothing could refuse. None if they must go through `update`."""
        sketch = self._store.sketches.get(name)
        if (
            sketch is None
            or events.size > SMALL_ROWS
            or sketch._parameters.domain
            or not self._limits.allow(sketch._parameters, events)
        ):
            return None
        # An ordinary sketch only buffers events. A partitioned one runs kernels on them.
        small = isinstance(sketch, Sketch) or self._is_small(sketch, events.size)
        return await self._commits.post(name, PendingWrite(events, retry), small=small)

    async def merge(
        self, name: str, sources: Sequence[str], weights: Sequence[Number], allowance: Allowance, retry: Retry
    ) -> Outcome:
        """Merge all the sources or none. If the target is among them, it counts as it stood before."""
        others = [source for source in sources if source != name]
        copies = {
            it: copy for it, (copy, _) in zip(others, await self.copies(others, allowance), strict=True)
        }

        def write() -> Outcome:
            terms = [
                Term(f"source {source!r}", copies.get(source) or self._store.find(name), weight)
                for source, weight in zip(sources, weights, strict=True)
            ]
            return self._merge(name, terms, retry)

        return await self._write(name, retry, write)

    async def merge_uploaded(self, name: str, term: Term, retry: Retry) -> Outcome:
        """Merge in a sketch that was uploaded."""
        return await self._write(name, retry, lambda: self._merge(name, [term], retry))

    async def expire(self) -> None:
        """Remove every window's expired steps, also from sketches that nobody is using."""
        for name in self._store.expiring():
            async with self._lock(name):
                await run_sync(self._store.expire, name)

    async def open_state(self, state: bytes, allowance: Allowance) -> Stored:
        """A few bytes can describe a huge empty table, so the parameters are checked first."""
        parameters, nbytes = await self.parse(len(state), describe_state, state)
        self._limits.check_sketch(parameters, nbytes)
        allowance.take(nbytes)
        return await self.parse(max(nbytes, _BULK_BYTES), from_bytes, state)

    async def repeat(self, name: str, retry: Retry, *, of_updates: bool) -> Outcome | None:
        """For a write that was just refused: its earlier outcome, if it is a retry of one that was made."""
        async with self._lock(name):
            return await run_sync(self._store.repeat, name, retry, NO_UPDATES if of_updates else None)

    def _is_small(self, sketch: Stored, keys: int) -> bool:
        return (
            self.compiled
            and keys <= SMALL_ROWS
            and (sketch if isinstance(sketch, Sketch) else sketch._model).nbytes <= _SMALL_SKETCH_BYTES
            and sketch._parameters.work(keys) <= _SMALL_SKETCH_WORK
        )

    async def _write(
        self, name: str, retry: Retry, write: Callable[[], Outcome], skipped: Outcome | None = None
    ) -> Outcome:
        async with self._lock(name):
            return await run_sync(lambda: self._store.repeat(name, retry, skipped) or write())

    def _merge(self, name: str, terms: list[Term], retry: Retry) -> Outcome:
        target = self._store.get(name)
        model = target or terms[0].sketch
        self._check_merge(model, terms)
        return self._store.put(name, model.nbytes, lambda: merged(target, terms), retry, merge=True)

    def _allowed_size(self, parameters: dict[str, Any]) -> int:
        """The bytes of a sketch with these parameters, which are refused if they pass a limit."""
        checked, nbytes = describe(parameters)
        self._limits.check_sketch(checked, nbytes)
        return nbytes

    def _check_merge(self, model: Stored, terms: list[Term]) -> None:
        self._limits.check_work(sum(merge_work(model, term.sketch) for term in terms), "name fewer sources")

    def _prepare(self, sketch: Stored, read: Read) -> tuple[Batch, Report | None]:
        updates, report = read(sketch._partitions)
        with updates.locating():
            if isinstance(sketch, Sketch):
                batch = sketch._prepare(updates.keys, updates.values)
            else:
                batch = sketch._prepare(updates.keys, updates.values, updates.times, updates.groups)
            self._limits.check_keys(batch.keys)
        self._limits.check_work(sketch._parameters.work(batch.size), "send smaller batches")
        if report and report.detected["format"] != "json":  # There `rounded` in the reply says it.
            updates.report_rounding(batch.rounded, report)
        return batch, report
