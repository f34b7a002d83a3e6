"""The sketches' locks, and the queues of updates that wait for them.

No commit is delayed to collect more updates. Those that arrive while a commit is under way, or in one turn of
the event loop, share the next commit. Small ones share it across sketches too. A large batch gets a thread of
its own, so it delays no other sketch.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

from anyio.to_thread import run_sync

from ..storage.idempotency import UNMARKED
from .outcomes import Outcome
from .pending import PendingWrite
from .store import Store, WritesBySketch

_GROUP_ROWS = 2**20
_GROUP_WRITES = 64  # With the limit on a small write's rows, these fit a sketch's buffer.


class _Waiting(NamedTuple):
    pending: PendingWrite
    small: bool
    done: "asyncio.Future[None]"


class SketchLock(asyncio.Lock):
    """The whole queue waits for the lock as one task, so readers get the lock between its commits."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name
        self.queue: deque[_Waiting] = deque()
        self.is_queue_active = False  # Whether the queue holds the lock or waits for it.

    def next_group(self) -> list[_Waiting]:
        """The writes at the head of the queue that can be committed together."""
        queue, group, rows = self.queue, list[_Waiting](), 0
        marks: set[tuple[str, str]] = set()
        small, form = queue[0].small, type(queue[0].pending.updates)
        while queue and rows < _GROUP_ROWS and len(group) < _GROUP_WRITES:
            pending = queue[0].pending
            if queue[0].small != small or type(pending.updates) is not form:
                break
            if pending.retry is not UNMARKED:
                if not marks.isdisjoint(own := pending.retry.marks):
                    break
                marks |= own
            group.append(queue.popleft())
            rows += pending.updates.size
        return group


class GroupCommit:
    def __init__(self, store: Store, is_compiled: Callable[[], bool]) -> None:
        self._store, self._is_compiled = store, is_compiled
        self._locks: WeakValueDictionary[str, SketchLock] = WeakValueDictionary()
        self._ready: list[SketchLock] = []  # Locks that are held for small writes, until the next commit.
        self._committing = False
        self._thread = ThreadPoolExecutor(1, "commit")
        self._tasks: set[asyncio.Task[None]] = set()

    def lock(self, name: str) -> SketchLock:
        """The lock of a name. It lasts while anyone holds or awaits it, whether or not the sketch exists."""
        return self._locks.get(name) or self._locks.setdefault(name, SketchLock(name))

    async def post(self, name: str, pending: PendingWrite, *, small: bool) -> Outcome | None:
        """Queue the updates and wait for their outcome. It is None if the caller must read them again.

        `small` means that applying them takes less time than handing them to a thread.
        """
        lock, done = self.lock(name), asyncio.get_running_loop().create_future()
        lock.queue.append(_Waiting(pending, small, done))
        if not lock.is_queue_active:
            lock.is_queue_active = True
            if lock.locked():
                self._spawn(self._acquire_for_queue(lock))
            else:
                await self._acquire_for_queue(lock)
        await done
        if isinstance(pending.answer, Exception):
            raise pending.answer
        return pending.answer

    async def _acquire_for_queue(self, lock: SketchLock) -> None:
        await lock.acquire()
        if not lock.queue[0].small:
            self._spawn(self._commit([lock], small=False))
            return
        self._ready.append(lock)
        if not self._committing:
            self._committing = True
            self._spawn(self._commit_ready())

    async def _commit_ready(self) -> None:
        try:
            while locks := self._ready:
                self._ready = []
                await self._commit(locks, small=True)
                await asyncio.sleep(0)  # Replies go out, and other threads get their turn at the database.
        finally:
            self._committing = False

    async def _commit(self, locks: list[SketchLock], *, small: bool) -> None:
        groups = {lock.name: lock.next_group() for lock in locks}
        pending = {name: [each.pending for each in group] for name, group in groups.items()}
        if not small:
            await run_sync(self._apply_large, pending)
        elif not await self._apply_on_the_loop(pending):
            await self._in_thread(partial(self._store.apply, pending))
        for lock in locks:
            for waiting in groups[lock.name]:
                if not waiting.done.done():
                    waiting.done.set_result(None)
            if small and self._store.needs_maintenance(lock.name):
                self._spawn(self._maintain(lock))
            else:
                self._release(lock)

    def _apply_large(self, groups: WritesBySketch) -> None:
        """The writer also waits for any snapshot that is due, so the journal cannot grow without bound."""
        self._store.apply(groups)
        for name in filter(self._store.needs_maintenance, groups):
            self._store.maintain(name)

    async def _apply_on_the_loop(self, groups: WritesBySketch) -> bool:
        """Apply small writes on the event loop, and leave only the wait for the disk to a thread.

        Returns False, having done nothing, if the database is in use or a kernel may need compiling.
        """
        store = self._store
        with store.database.reserved() as is_free:
            if not (is_free and self._is_compiled()):
                return False
            with store.applying(groups) as statements:
                if statements and store.durable:
                    await self._in_thread(store.database.prepare(statements))
                else:
                    store.database.commit(statements)
        return True

    def _in_thread(self, work: Callable[[], None]) -> "asyncio.Future[None]":
        return asyncio.get_running_loop().run_in_executor(self._thread, work)

    async def _maintain(self, lock: SketchLock) -> None:
        try:
            await run_sync(self._store.maintain, lock.name)
        finally:
            self._release(lock)

    def _release(self, lock: SketchLock) -> None:
        lock.release()
        lock.is_queue_active = bool(lock.queue)
        if lock.is_queue_active:
            self._spawn(self._acquire_for_queue(lock))

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(self._tasks.discard)
